package scene

import (
	"slices"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Trail is where the nodes' tables lead, hop by hop.
type Trail struct {
	Nodes  []mesh.Addr // from the source on
	Ending Ending
}

// Ending is how a Trail ends at its last node.
type Ending uint8

// The endings.
const (
	Arrives Ending = iota
	NoRoute
	Loops  // the last node has come up before
	Broken // the last hop crosses a cut link, or reaches a stopped node
	Unseen // the last node's table is stale
)

// Last is the node where the trail ends.
func (t Trail) Last() mesh.Addr { return t.Nodes[len(t.Nodes)-1] }

// Trails follows each path that one node has to another, the one in use first. There is always at least one.
func (s *Scene) Trails(from, to mesh.Addr) []Trail {
	trails := []Trail{s.follow([]mesh.Addr{from}, to, 0)}
	if source := s.Node(from); !source.Stale {
		for i, path := range source.Route(to).Paths {
			if i > 0 {
				trails = append(trails, s.follow([]mesh.Addr{from, path.NextHop}, to, path.LastHop))
			}
		}
	}
	return trails
}

// follow takes each node's path in use, as packets do. A spare is known by its last hop, and keeps to that where it can.
func (s *Scene) follow(nodes []mesh.Addr, to, lastHop mesh.Addr) Trail {
	for {
		before, here := nodes[:len(nodes)-1], s.Node(nodes[len(nodes)-1])
		paths := here.Route(to).Paths
		switch {
		case len(before) > 0 && (here.State == Stopped || s.State.Cuts[scenario.PairOf(before[len(before)-1], here.Addr)]):
			return Trail{Nodes: nodes, Ending: Broken}
		case here.Addr == to:
			return Trail{Nodes: nodes, Ending: Arrives}
		case slices.Contains(before, here.Addr):
			return Trail{Nodes: nodes, Ending: Loops}
		case here.Stale:
			return Trail{Nodes: nodes, Ending: Unseen}
		case len(paths) == 0:
			return Trail{Nodes: nodes, Ending: NoRoute}
		}
		taken := slices.IndexFunc(paths, func(p mesh.Path) bool { return lastHop != 0 && p.LastHop == lastHop })
		nodes = append(nodes, paths[max(taken, 0)].NextHop)
	}
}
