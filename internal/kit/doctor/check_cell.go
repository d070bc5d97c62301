package doctor

import (
	"cmp"
	"fmt"

	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/control/health"
)

const (
	splitCell    health.Check = "split_cell"
	wrongChannel health.Check = "wrong_channel"
)

// checkCells compares what each radio joined with the inventory, and with the others that were meant to join the same.
func (s *snapshot) checkCells(f *findings) {
	var order []health.Cell
	meant := map[health.Cell][]*nodeState{}
	for _, n := range s.nodes {
		if n.facts == nil || n.facts.Radio == nil || n.facts.Radio.Cell == (health.Cell{}) {
			continue
		}
		wanted := wantedCell(n.listed.Radio)
		if meant[wanted] == nil {
			order = append(order, wanted)
		}
		meant[wanted] = append(meant[wanted], n)
	}
	for _, wanted := range order {
		group := meant[wanted]
		usual := mostCommon(group, wanted)
		for _, n := range group {
			checkCell(f, n, wanted, usual)
		}
	}
}

// wantedCell is zero where the inventory leaves the radio alone.
func wantedCell(r inventory.Radio) health.Cell {
	switch r.Mode {
	case inventory.IBSS:
		return health.Cell{Mode: string(r.Mode), SSID: r.SSID, BSSID: r.BSSID, Channel: r.Channel}
	case inventory.MeshPoint:
		return health.Cell{Mode: string(r.Mode), SSID: r.SSID, Channel: r.Channel}
	default:
		return health.Cell{}
	}
}

// mostCommon returns the cell that most of a group are in. A tie goes to the one that was wanted.
func mostCommon(group []*nodeState, wanted health.Cell) health.Cell {
	count := map[health.Cell]int{}
	for _, n := range group {
		count[n.facts.Radio.Cell]++
	}
	usual := wanted
	for _, n := range group {
		if cell := n.facts.Radio.Cell; count[cell] > count[usual] {
			usual = cell
		}
	}
	return usual
}

func checkCell(f *findings, n *nodeState, wanted, usual health.Cell) {
	radio := n.facts.Radio
	cell, untouched := radio.Cell, wanted == health.Cell{}
	report, remedy := f.fatal, "provision it again, or restart meshagent on it"
	if untouched {
		// Whoever set these radios up may have meant them to differ, as an access point and its clients do.
		report, remedy = f.warn, "join it to theirs, since mode is none"
	}
	switch {
	case !untouched && cell.Channel != wanted.Channel:
		report(n.Name, wrongChannel, fmt.Sprintf("%s is on channel %d, and the inventory says %d", radio.Interface, cell.Channel, wanted.Channel),
			remedy)
	case untouched && cell.Channel != usual.Channel:
		report(n.Name, wrongChannel, fmt.Sprintf("%s is on channel %d, the others on %d", radio.Interface, cell.Channel, usual.Channel),
			remedy)
	case !untouched && (cell.Mode != wanted.Mode || cell.SSID != wanted.SSID):
		report(n.Name, splitCell, fmt.Sprintf("%s is in %s, and the inventory says %s", radio.Interface, network(cell), network(wanted)),
			remedy)
	case cell.Mode != usual.Mode || cell.SSID != usual.SSID || cell.Channel != usual.Channel:
		if untouched {
			report(n.Name, splitCell, fmt.Sprintf("%s is in %s, the others in %s", radio.Interface, network(cell), network(usual)),
				remedy)
		}
	case cell.BSSID != usual.BSSID:
		report(n.Name, splitCell, fmt.Sprintf("%s is in cell %s, the others in %s", radio.Interface, cell.BSSID, usual.BSSID),
			fmt.Sprintf("%s, and if its driver (%s) ignores a fixed BSSID, use a USB radio", remedy, cmp.Or(radio.Driver, "unknown")))
	}
}

func network(cell health.Cell) string { return fmt.Sprintf("the %s network %q", cell.Mode, cell.SSID) }
