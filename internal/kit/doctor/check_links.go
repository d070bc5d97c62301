package doctor

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/mesh"
)

const (
	oneWay    health.Check = "one_way_link"
	noUnicast health.Check = "no_unicast"
	isolated  health.Check = "isolated"
)

func (s *snapshot) checkLinks(f *findings) {
	nodes := tested(s.nodes)
	for _, n := range nodes {
		var unheard, unreached []mesh.Name
		var heard, lost int
		for _, other := range nodes {
			if other.hears(n) >= goodProbes && n.hears(other) <= deadProbes {
				unheard, heard, lost = append(unheard, other.Name), max(heard, n.hears(other)), max(lost, other.hears(n))
			}
			if slices.Contains(n.unicastTo, other.Addr) && other.tallies[n.Addr].Unicasts == 0 {
				unreached = append(unreached, other.Name)
			}
		}
		if len(unheard) > 0 {
			f.warn(n.Name, oneWay,
				fmt.Sprintf("one-way link: it hears %d of %d broadcasts from %s, which heard %d of its own",
					heard, broadcastProbes, textfmt.List(unheard), lost),
				fmt.Sprintf("level their transmit power, and check the antennas and any firewall on %s", n.Name))
		}
		if len(unreached) > 0 && len(unreached) == len(n.unicastTo) { // a few such links are the way of a field, and for a survey to find
			f.warn(n.Name, noUnicast, fmt.Sprintf("its broadcasts reach %s, but its full-size unicasts reach nobody", textfmt.List(unreached)),
				"move them closer, or try another driver or mode")
		}
	}
	checkPartitions(f, nodes)
}

// checkPartitions finds the nodes that no chain of two-way links joins to the largest group: connected
// components, by breadth-first search.
func checkPartitions(f *findings, nodes []*nodeState) {
	var partitions [][]mesh.Name
	for left := slices.Clone(nodes); len(left) > 0; {
		partition := []*nodeState{left[0]}
		var names []mesh.Name
		for left = left[1:]; len(partition) > 0; partition = partition[1:] {
			n := partition[0]
			names = append(names, n.Name)
			left = slices.DeleteFunc(left, func(other *nodeState) bool {
				linked := min(n.hears(other), other.hears(n)) > 0
				if linked {
					partition = append(partition, other)
				}
				return linked
			})
		}
		partitions = append(partitions, names)
	}
	slices.SortStableFunc(partitions, func(a, b []mesh.Name) int { return cmp.Compare(len(b), len(a)) })
	for _, partition := range partitions[min(len(partitions), 1):] {
		const remedy = "move it closer, and check its antenna, and that no firewall drops UDP on its radio"
		if len(partition) == 1 {
			f.warn(partition[0], isolated, "it has no two-way link to any node", remedy)
		} else {
			f.warn("", isolated, fmt.Sprintf("%s have no two-way link to the other nodes", textfmt.List(partition)),
				"move them closer, or put a node between")
		}
	}
}
