package doctor

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/control/health"
)

// checkBSSIDs finds the nodes that are in another cell than most of their network. Nodes share a cell if they give the same
// BSSID, and also if a link joins them, since a radio takes no frame from another cell.
func (s *snapshot) checkBSSIDs(f *findings, links []Link) {
	for _, network := range s.networks() {
		cells := joinedBy(links, passesFrames)
		first := map[string]*nodeState{}
		for _, n := range network {
			first[n.bssid()] = cmp.Or(first[n.bssid()], n)
			cells.join(first[n.bssid()], n)
		}
		groups := cells.partition(network)
		// A tie goes to the cell that the inventory asks for.
		usual := cmp.Or(first[network[0].listed.Radio.BSSID], groups[0][0])
		if !slices.ContainsFunc(groups, func(g []*nodeState) bool { return len(g) == len(groups[0]) && slices.Contains(g, usual) }) {
			usual = groups[0][0]
		}
		linksTested := len(tested(network)) == len(network)
		for _, n := range network {
			if !cells.together(n, usual) {
				reportSplit(f, n, usual, linksTested)
			}
		}
	}
}

func reportSplit(f *findings, n, usual *nodeState, linksTested bool) {
	radio := n.facts.Radio
	report, remedy := cellVerdict(f, n.listed.Radio.Mode == inventory.Untouched)
	cause := fmt.Sprintf("%s is in cell %s, the others in %s", radio.Interface, n.bssid(), usual.bssid())
	if linksTested {
		cause += ", and no link joins it to them"
	} else if n.mayGiveStaleBSSID() || usual.mayGiveStaleBSSID() {
		f.warn(n.Name, splitCell, cause+", unless they have merged, which brcmfmac may not tell", "`meshctl doctor` decides when it can test every link")
		return
	}
	report(n.Name, splitCell, cause, fmt.Sprintf("%s, and if its driver (%s) ignores a fixed BSSID, bring it in range of the others or use a USB radio",
		remedy, cmp.Or(radio.Driver, "unknown")))
}

// networks groups the nodes that differ at most in their BSSID, both in what they were to join and in what they have joined.
func (s *snapshot) networks() [][]*nodeState {
	return groupBy(s.joined(), func(n *nodeState) [2]health.Cell {
		return [2]health.Cell{wantedCell(n.listed.Radio), withoutBSSID(n.facts.Radio.Cell)}
	})
}

// bssidsDiffer reports whether it takes a link test to know if the kit is split.
func (s *snapshot) bssidsDiffer() bool {
	return slices.ContainsFunc(s.networks(), func(network []*nodeState) bool { return len(groupBy(network, (*nodeState).bssid)) > 1 })
}

// passesFrames asks for unicasts too, where they were tried, since some drivers pass nothing but broadcasts.
func passesFrames(l Link) bool {
	return l.twoWay() && (!l.goodForBroadcasts() || min(l.Forward.Unicasts.chance(), l.Reverse.Unicasts.chance()) > 0)
}

func (n *nodeState) bssid() string { return n.facts.Radio.Cell.BSSID }

// mayGiveStaleBSSID is true of a Raspberry Pi's own radio. Its firmware makes a random cell if it finds none
// (Infineon/ifx-wireless-drivers#1), and brcmf_notify_connect_status tells the kernel the BSSID only when the link comes up.
func (n *nodeState) mayGiveStaleBSSID() bool { return n.facts.Radio.Driver == "brcmfmac" }
