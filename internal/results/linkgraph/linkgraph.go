// Package linkgraph works out from a run's journals which nodes heard each other, and what each link carried.
package linkgraph

import (
	"cmp"
	"maps"
	"slices"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/results/survey"
)

// Graph is who heard whom in a run. Nodes are places in the roster.
type Graph struct {
	*scenario.Scenario
	Census *survey.Census
	// Heard are the pairs between which any frame arrived, in order, the earlier node first.
	Heard []Pair
	// Carried counts the test packets sent over each pair, either way.
	Carried map[Pair]int
}

// Pair is two places in the roster, the earlier first.
type Pair [2]int

// PairOf takes the two places in either order.
func PairOf(a, b int) Pair { return Pair{min(a, b), max(a, b)} }

// Compare orders pairs by their first node, then their second.
func (p Pair) Compare(q Pair) int { return cmp.Or(p[0]-q[0], p[1]-q[1]) }

// Of reads a single run's journals.
func Of(run *record.Run) (*Graph, error) {
	if err := run.EnsureEnd(); err != nil {
		return nil, err
	}
	s := run.Scenario()
	g := &Graph{Scenario: s, Census: survey.NewCensus(s.Nodes), Carried: map[Pair]int{}}
	forwarded := map[scenario.Pair]int{}
	err := run.Replay(func(node int, e *journal.Event) {
		if g.Census.Observe(node, e); e.Kind == journal.Forwarded {
			forwarded[scenario.PairOf(s.Nodes[node].Addr, e.Peer)]++
		}
	})
	for ends, packets := range forwarded {
		if p, ok := g.Pair(ends[0], ends[1]); ok {
			g.Carried[p] = packets
		}
	}
	heard := map[Pair]bool{}
	for _, ends := range g.Census.Arrivals() {
		heard[PairOf(ends[0], ends[1])] = true
	}
	g.Heard = slices.SortedFunc(maps.Keys(heard), Pair.Compare)
	return g, err
}

// Pair finds two addresses in the roster.
func (g *Graph) Pair(a, b mesh.Addr) (p Pair, known bool) {
	p = PairOf(g.Nodes.Index(a), g.Nodes.Index(b))
	return p, p[0] >= 0
}

// Delivery is the share of one node's broadcasts that another heard, or nil if it sent none.
func (g *Graph) Delivery(from, to int) *mesh.Chance {
	if counts := g.Census.Counts(from, to); counts.Broadcasts > 0 {
		return new(counts.BroadcastShare())
	}
	return nil
}
