package doctor

import (
	"fmt"
	"slices"

	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/mesh"
)

const (
	splitCell    health.Check = "split_cell"
	wrongChannel health.Check = "wrong_channel"
)

// checkCells compares what each radio joined with the inventory, and with the others that were meant to join the same.
func (s *snapshot) checkCells(f *findings) {
	for _, group := range groupBy(s.joined(), func(n *nodeState) health.Cell { return wantedCell(n.listed.Radio) }) {
		wanted := wantedCell(group[0].listed.Radio)
		usual := mostCommon(group, wanted)
		for _, n := range group {
			checkCell(f, n, wanted, usual)
		}
	}
}

// joined returns the nodes whose radios are in a cell.
func (s *snapshot) joined() []*nodeState {
	return slices.DeleteFunc(slices.Clone(s.nodes), func(n *nodeState) bool {
		return n.facts == nil || n.facts.Radio == nil || n.facts.Radio.Cell == health.Cell{}
	})
}

// groupBy keeps the nodes' order.
func groupBy[Key comparable](nodes []*nodeState, keyOf func(*nodeState) Key) (groups [][]*nodeState) {
	index := map[Key]int{}
	for _, n := range nodes {
		key := keyOf(n)
		if _, known := index[key]; !known {
			index[key], groups = len(groups), append(groups, nil)
		}
		groups[index[key]] = append(groups[index[key]], n)
	}
	return groups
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

// mostCommon returns the network that most of a group are in. A tie goes to the one that was wanted.
func mostCommon(group []*nodeState, wanted health.Cell) health.Cell {
	count := map[health.Cell]int{}
	for _, n := range group {
		count[withoutBSSID(n.facts.Radio.Cell)]++
	}
	usual := withoutBSSID(wanted)
	for _, n := range group {
		if cell := withoutBSSID(n.facts.Radio.Cell); count[cell] > count[usual] {
			usual = cell
		}
	}
	return usual
}

func withoutBSSID(cell health.Cell) health.Cell {
	cell.BSSID = ""
	return cell
}

// cellVerdict says how to report a radio that has joined the wrong thing.
func cellVerdict(f *findings, untouched bool) (report func(node mesh.Name, check health.Check, cause, remedy string), remedy string) {
	if untouched {
		// Whoever set these radios up may have meant them to differ, as an access point and its clients do.
		return f.warn, "join it to theirs, since mode is none"
	}
	return f.fatal, "provision it again, or restart meshagent on it"
}

func checkCell(f *findings, n *nodeState, wanted, usual health.Cell) {
	radio := n.facts.Radio
	cell, untouched := radio.Cell, wanted == health.Cell{}
	report, remedy := cellVerdict(f, untouched)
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
	case untouched && (cell.Mode != usual.Mode || cell.SSID != usual.SSID):
		report(n.Name, splitCell, fmt.Sprintf("%s is in %s, the others in %s", radio.Interface, network(cell), network(usual)),
			remedy)
	}
}

func network(cell health.Cell) string { return fmt.Sprintf("the %s network %q", cell.Mode, cell.SSID) }
