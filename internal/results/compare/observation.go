package compare

import (
	"context"
	"fmt"
	"slices"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/results/score"
)

// observation is a recorded run: a sample, and the detail that causes are drawn from.
type observation struct {
	*sample
	subject  Subject
	scenario *scenario.Scenario
	air      *airLog
	losses   losses
	result   score.Result
	// restarts are when each node's agent came back from a crash.
	restarts map[mesh.Addr][]mesh.Time
}

// losses is what causes need of a run's packets, which are too many to keep while its reference is simulated.
type losses struct {
	packets int // delivered or not
	// onLink counts the packets that ended between two nodes.
	onLink map[scenario.Pair]int
	// firstOverflow is when the first packet was sent for which a node's queue had no room.
	firstOverflow map[mesh.Addr]mesh.Time
}

func lossesOf(packets score.Packets) losses {
	l := losses{packets: packets.Len(), onLink: map[scenario.Pair]int{}, firstOverflow: map[mesh.Addr]mesh.Time{}}
	for p := range packets.All() {
		if !p.Delivered() {
			l.onLink[scenario.PairOf(p.Holder, p.NextHop)]++
		}
		if _, known := l.firstOverflow[p.Holder]; p.Reason == journal.QueueFull && !known {
			l.firstOverflow[p.Holder] = p.Sent
		}
	}
	return l
}

func observe(ctx context.Context, run *record.Run) (*observation, error) {
	if err := run.EnsureEnd(); err != nil {
		return nil, err
	}
	s := run.Scenario()
	w := newSampler(s)
	begun, restarts := map[int]bool{}, map[mesh.Addr][]mesh.Time{}
	m, err := score.MeasureObserving(ctx, run, func(node int, e *journal.Event) {
		w.observe(node, e)
		if addr := s.Nodes[node].Addr; e.Kind == journal.Began && begun[node] {
			restarts[addr] = append(restarts[addr], e.At)
		}
		begun[node] = true
	})
	if err != nil {
		return nil, err
	}
	return &observation{
		sample: w.sample(m), subject: subjectOf(run), scenario: s, air: w.air,
		losses: lossesOf(m.Packets), result: score.Grade(run, m), restarts: restarts,
	}, nil
}

// doubts are the reasons why no verdict can be drawn from the run.
func (o *observation) doubts() []string {
	var doubts []string
	if o.result.Interrupted {
		doubts = append(doubts, fmt.Sprintf("the run was cut short at %v", o.scenario.End))
	}
	for _, gap := range o.result.Gaps {
		doubt := fmt.Sprintf("the log of %s has nothing from %v to %v", gap.Node, gap.From, gap.To)
		if gap.Why != "" {
			doubt += " (" + gap.Why + ")"
		}
		doubts = append(doubts, doubt)
	}
	var lost float64
	for reason, count := range o.result.Drops {
		if reason.ByTestbed() {
			lost += count
		}
	}
	if lost > 0 {
		doubts = append(doubts, fmt.Sprintf("the testbed itself lost %s; lower the rates, or use a less busy machine", textfmt.Count(int(lost), "packet")))
	}
	for _, overflow := range o.result.Overflows { // a routing message that was dropped changes what follows, too
		doubts = append(doubts, fmt.Sprintf("the kernel of %s dropped %s that its agent was too slow to read",
			overflow.Node, textfmt.Count(int(overflow.Data+overflow.Routing), "frame")))
	}
	if len(o.result.Gaps) == 0 && o.result.Metrics[scenario.Sent]+o.result.Metrics[scenario.ControlPackets] == 0 {
		doubts = append(doubts, "nothing was sent, so there is nothing to compare; add a flow")
	}
	return doubts
}

// hasLogGap reports whether a node's log misses a part of span.
func (o *observation) hasLogGap(node mesh.Addr, span mesh.Span) bool {
	return slices.ContainsFunc(o.result.Gaps, func(gap score.Gap) bool {
		return gap.Intersect(span).Length() > 0 && gap.Node == o.name(node)
	})
}

func (o *observation) name(addr mesh.Addr) mesh.Name { return o.scenario.Nodes.Name(addr) }
