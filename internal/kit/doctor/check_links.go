package doctor

import (
	"fmt"
	"slices"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/mesh"
)

const (
	oneWay    health.Check = "one_way_link"
	noUnicast health.Check = "no_unicast"
	weakLink  health.Check = "weak_link"
	isolated  health.Check = "isolated"
)

// A direction is clear from this share of its broadcasts up, and faint from the other down.
const clearShare, faintShare mesh.Chance = 0.75, 0.1

// checkLinks names each poor link once, by the most telling of its checks.
func (s *snapshot) checkLinks(f *findings, links []Link) {
	nodes, unnamed := tested(s.nodes), slices.Clone(links)
	for _, n := range nodes {
		unheard := checkOneWay(f, n, nodes)
		unreached := checkUnicasts(f, n, nodes)
		unnamed = slices.DeleteFunc(unnamed, func(l Link) bool {
			other := l.a
			if other == n {
				other = l.b
			}
			return (l.a == n || l.b == n) && (slices.Contains(unheard, other) || slices.Contains(unreached, other))
		})
	}
	checkWeakLinks(f, unnamed, joinedBy(links, Link.good))
	checkPartitions(f, joinedBy(links, Link.twoWay).partition(nodes))
}

// checkOneWay returns the nodes that hear n, and that n does not.
func checkOneWay(f *findings, n *nodeState, nodes []*nodeState) (unheard []*nodeState) {
	var in, out mesh.Chance
	for _, other := range nodes {
		if other.hears(n).chance() >= clearShare && n.hears(other).chance() <= faintShare {
			unheard, in, out = append(unheard, other), max(in, n.hears(other).chance()), max(out, other.hears(n).chance())
		}
	}
	if len(unheard) > 0 {
		f.warn(n.Name, oneWay,
			fmt.Sprintf("one-way link: it hears %s of the broadcasts from %s, which heard %s of its own", Percent(in), names(unheard), Percent(out)),
			fmt.Sprintf("level their transmit power, and check the antennas and any firewall on %s", n.Name))
	}
	return unheard
}

// checkUnicasts returns the nodes that n sent unicasts to, if it reached none of them.
func checkUnicasts(f *findings, n *nodeState, nodes []*nodeState) (unreached []*nodeState) {
	for _, other := range nodes {
		if other.tallies[n.Addr].Unicasts > 0 {
			return nil
		} else if n.unicasts[other.Addr] > 0 && min(n.hears(other).chance(), other.hears(n).chance()) >= clearShare {
			unreached = append(unreached, other)
		}
	}
	if len(unreached) > 0 {
		f.warn(n.Name, noUnicast, fmt.Sprintf("its broadcasts reach %s, but its full-size unicasts reach nobody", names(unreached)),
			"move them closer, or try another driver or mode")
	}
	return unreached
}

// checkWeakLinks tells the weak links that traffic has to cross from those that good links go round.
func checkWeakLinks(f *findings, links []Link, good components) {
	var needed, spare []Link
	for _, l := range bestFirst(links) {
		switch {
		case !l.Weak() || l.Distant:
		case good.together(l.a, l.b):
			spare = append(spare, l)
		case l.twoWay(): // checkPartitions tells of the rest
			needed = append(needed, l)
		}
	}
	warnOfWeak(f, needed, "no good links go round, so traffic has no better way", "move the nodes closer, check their antennas, or put a node between")
	warnOfWeak(f, spare, "good links go round, but a protocol that counts hops may take the short cut",
		"check their antennas, move them closer or further apart, or give the reference a survey with --survey")
}

// warnOfWeak gives each of a few links a finding, and many links one between them.
func warnOfWeak(f *findings, links []Link, meaning, remedy string) {
	const few = 3
	if len(links) > few {
		var ends []string
		for _, l := range links {
			ends = append(ends, fmt.Sprintf("%s to %s", l.a.Name, l.b.Name))
		}
		f.warn("", weakLink, fmt.Sprintf("%d links are weak (%s): %s", len(links), textfmt.List(ends), meaning), remedy)
		return
	}
	for _, l := range links {
		f.warn(l.a.Name, weakLink, fmt.Sprintf("its link to %s is weak, passing %s of transmissions there and %s back: %s",
			l.b.Name, Percent(l.Forward.Quality), Percent(l.Reverse.Quality), meaning), remedy)
	}
}

// checkPartitions finds the nodes that no chain of two-way links joins to the largest group.
func checkPartitions(f *findings, partitions [][]*nodeState) {
	for _, partition := range partitions[min(len(partitions), 1):] {
		if len(partition) == 1 {
			f.warn(partition[0].Name, isolated, "it has no two-way link to any node",
				"move it closer, and check its antenna, and that no firewall drops UDP on its radio")
		} else {
			f.warn("", isolated, fmt.Sprintf("%s have no two-way link to the other nodes", names(partition)),
				"move them closer, or put a node between")
		}
	}
}

func names(nodes []*nodeState) string {
	var all []mesh.Name
	for _, n := range nodes {
		all = append(all, n.Name)
	}
	return textfmt.List(all)
}

// Percent writes a chance as findings do.
func Percent(c mesh.Chance) string { return textfmt.Points(100*float64(c)) + "%" }
