package compare

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/score"
)

// The weights of the causes that are not links. A link's is at most 1, and it outranks
// what usually follows from it: a full queue, another path, a longer delay.
const (
	restartWeight  = 2
	silenceWeight  = 1.5
	overflowWeight = 0.1
	slownessWeight = 0.02
	pathWeight     = 0.01
)

// analysis looks for the causes of a difference between a run and its reference.
type analysis struct {
	run *observation
	ref *reference
}

// causes returns what stands out, by falling weight. If d agrees, it asks for stronger evidence.
func (a analysis) causes(d *Diff) []Cause {
	candidates := a.candidates()
	if len(d.Doubts) == 0 {
		a.tightenDeliveryRanges(d, candidates)
	}
	causes := slices.Concat(a.downNodes(), a.links(candidates, d.Outside > 0), a.overflows())
	if d.Outside > 0 {
		causes = slices.Concat(causes, a.paths(), a.slowness(d))
	}
	rank(causes)
	return causes
}

// explain files what was found as causes or as remarks, and says when the run parted from its reference.
func (d *Diff) explain(found []Cause) {
	d.Causes = []Cause{}
	if d.Verdict == Agrees {
		d.Remarks = found
		return
	}
	d.Causes = append(d.Causes, found...)
	if i := slices.IndexFunc(d.Timeline, func(m Slot) bool { return m.Delivery.Differs || m.Delay.Differs }); i >= 0 && d.Verdict == Differs {
		d.Parted = new(d.Timeline[i].From)
	} else if len(found) > 0 {
		d.Parted = found[0].Since
	}
}

// downNodes are the nodes whose agents crashed or fell silent. A planned stop is neither.
func (a analysis) downNodes() []Cause {
	var causes []Cause
	for _, node := range a.run.scenario.Nodes {
		restarts := a.run.restarts[node.Addr]
		gaps := slices.DeleteFunc(slices.Clone(a.run.result.Gaps), func(g score.Gap) bool { return g.Node != node.Name })
		switch {
		case len(restarts) > 0:
			since := restarts[0]
			if i := slices.IndexFunc(gaps, func(g score.Gap) bool { return g.To >= since }); i >= 0 {
				since = gaps[i].From
			}
			causes = append(causes, Cause{Kind: NodeRestarted, Node: node.Name, Since: &since, Weight: restartWeight,
				Summary: fmt.Sprintf("%s restarted %s, which no step asked for: its log breaks off at %v and begins anew at %v, without its routes.",
					node.Name, textfmt.Count(len(restarts), "time"), since, restarts[0])})
		case len(gaps) > 0 && a.wasDown(node.Addr, gaps[0].Span):
			causes = append(causes, Cause{Kind: NodeSilent, Node: node.Name, Since: &gaps[0].From, Weight: silenceWeight,
				Summary: fmt.Sprintf("%s may have been down from %v to %v: its log has nothing of that time, and no other node heard it.",
					node.Name, gaps[0].From, gaps[0].To)})
		}
	}
	return causes
}

// wasDown tells a node that was down from one whose log was lost: others were listening, would have
// heard it in the reference, and did not. It leaves out the slots at the edges.
func (a analysis) wasDown(node mesh.Addr, span mesh.Span) bool {
	slots, expected := a.run.air.slots, 0
	for _, listener := range a.run.scenario.Nodes {
		h := hop{node, listener.Addr}
		measured, usual := a.run.air.of(h), a.ref.air.of(h)
		for i := slots.at(span.From) + 2; i < slots.at(span.To); i++ {
			if measured[i].arrived() > 0 {
				return false
			}
			if !a.run.hasLogGap(listener.Addr, slots.span(i)) {
				expected += usual[i].arrived()
			}
		}
	}
	return expected >= len(a.ref.samples)
}

func (a analysis) overflows() []Cause {
	var causes []Cause
	for _, node := range a.run.scenario.Nodes {
		dropped, most := a.run.overflows[node.Addr], 0
		for _, s := range a.ref.samples {
			most = max(most, s.overflows[node.Addr])
		}
		if float64(dropped) <= float64(most)*(1+relativeTolerance)+packetTolerance {
			continue
		}
		first := a.run.losses.firstOverflow[node.Addr]
		lost := a.run.losses.packets - int(a.run.result.Metrics[scenario.Delivered])
		causes = append(causes, Cause{Kind: QueueOverflow, Node: node.Name, Since: &first,
			Weight: overflowWeight * float64(dropped-most) / float64(max(lost, dropped)),
			Summary: fmt.Sprintf("The queue of %s overflowed from %v on: it had no room for %s, against at most %d in %s.",
				node.Name, first, textfmt.Count(dropped, "packet"), most, a.ref.name)})
	}
	return causes
}

func (a analysis) slowness(d *Diff) []Cause {
	delay, hops := Find(d.Metrics, scenario.DelayP50), Find(d.Metrics, scenario.HopsMean)
	if delay.Mark() != high || hops.Differs || hops.Measured == nil || hops.Reference == nil {
		return nil
	}
	return []Cause{{Kind: SlowerHops, Weight: slownessWeight, Summary: fmt.Sprintf(
		"Hops are slower, as with a busy channel, a lower bit rate or a loaded node: the median packet took %.1f ms for each, against %.1f ms in %s.",
		*delay.Measured / *hops.Measured, *delay.Reference / *hops.Reference, a.ref.name)}}
}

// flowShare is one flow's part in the difference in delivery.
type flowShare struct {
	flow  scenario.FlowID
	sent  float64
	share float64 // of all flows' together
}

// flowShares go by the packets that each flow lost or gained. Every flow has a little, for a difference in delay alone.
func (a analysis) flowShares() []flowShare {
	var parts []flowShare
	var total float64
	for _, flow := range a.run.result.Flows {
		sent := flow.Metrics[scenario.Sent]
		expected := a.ref.mean(func(s *sample) float64 { return s.metrics[flow.Name][scenario.PDR] })
		amount := sent * (math.Abs(expected-flow.Metrics[scenario.PDR]) + deliveryTolerance)
		parts, total = append(parts, flowShare{flow.Name.ID(), max(sent, 1), amount}), total+amount
	}
	for i := range parts {
		parts[i].share /= cmp.Or(total, 1)
	}
	return parts
}

// involvement is the share of the difference that lies with flows which use a link, here or in the reference.
func (a analysis) involvement(h hop, parts []flowShare) (share float64) {
	for _, part := range parts {
		carried := func(s *sample) float64 {
			return float64(s.carried[flowHop{part.flow, h}] + s.carried[flowHop{part.flow, h.back()}])
		}
		// The square root, because a link that fails is soon avoided, and so carries little.
		share += part.share * math.Sqrt(min(max(carried(a.run.sample), a.ref.mean(carried))/part.sent, 1))
	}
	return share
}

func (r *reference) mean(of func(*sample) float64) (sum float64) {
	for _, s := range r.samples {
		sum += of(s)
	}
	return sum / float64(len(r.samples))
}
