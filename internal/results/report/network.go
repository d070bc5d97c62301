package report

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

// network is who heard whom in a run. Nodes are places in the roster.
type network struct {
	*scenario.Scenario
	census *survey.Census
	// heard are the pairs between which any frame arrived, in order, the earlier node first.
	heard []pair
	// carried counts the test packets sent over each pair, either way.
	carried map[pair]int
}

type pair [2]int

func pairOf(a, b int) pair { return pair{min(a, b), max(a, b)} }

func (p pair) compare(q pair) int { return cmp.Or(p[0]-q[0], p[1]-q[1]) }

func networkOf(run *record.Run) (*network, error) {
	if err := run.EnsureEnd(); err != nil {
		return nil, err
	}
	s := run.Scenario()
	n := &network{Scenario: s, census: survey.NewCensus(s.Nodes), carried: map[pair]int{}}
	forwarded := map[scenario.Pair]int{}
	err := run.Replay(func(node int, e *journal.Event) {
		if n.census.Observe(node, e); e.Kind == journal.Forwarded {
			forwarded[scenario.PairOf(s.Nodes[node].Addr, e.Peer)]++
		}
	})
	for ends, packets := range forwarded {
		if p, ok := n.pair(ends[0], ends[1]); ok {
			n.carried[p] = packets
		}
	}
	heard := map[pair]bool{}
	for _, ends := range n.census.Arrivals() {
		heard[pairOf(ends[0], ends[1])] = true
	}
	n.heard = slices.SortedFunc(maps.Keys(heard), pair.compare)
	return n, err
}

func (n *network) pair(a, b mesh.Addr) (p pair, known bool) {
	p = pairOf(n.Nodes.Index(a), n.Nodes.Index(b))
	return p, p[0] >= 0
}

// delivery is the share of one node's broadcasts that another heard, or nil if it sent none.
func (n *network) delivery(from, to int) *mesh.Chance {
	if counts := n.census.Counts(from, to); counts.Broadcasts > 0 {
		return new(counts.BroadcastShare())
	}
	return nil
}
