package compare

import (
	"math"
	"time"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/score"
)

// sample is what is kept of one run, measured or simulated.
type sample struct {
	// metrics has each flow, and score.AllFlows.
	metrics map[scenario.FlowName]score.Metrics
	// perSlot has the few metrics that are followed over time.
	perSlot []score.Metrics
	// delays are at quantileShares; none if nothing arrived.
	delays []float64
	// totals have the whole run in one slot.
	totals *airLog
	// carried counts the packets that each flow sent over each hop.
	carried map[flowHop]int
	// overflows counts the packets that each node's queue had no room for.
	overflows map[mesh.Addr]int
	// work is about what it takes to simulate: an event logged or a frame heard is one unit.
	work int
	// changedDetector is set if a node found its driver's reports false, and took up hop acknowledgements.
	changedDetector bool
}

func pickEach(samples []*sample, pick func(*sample) score.Metrics) []score.Metrics {
	picked := make([]score.Metrics, len(samples))
	for i, s := range samples {
		picked[i] = pick(s)
	}
	return picked
}

// valuesOf has NaN where there is no data.
func valuesOf(all []score.Metrics, metric scenario.Metric) []float64 {
	values := make([]float64, len(all))
	for i, metrics := range all {
		values[i] = math.NaN()
		if value, ok := metrics[metric]; ok {
			values[i] = value
		}
	}
	return values
}

// delaysAt returns one quantile of each sample that has delays.
func delaysAt(samples []*sample, quantile int) []float64 {
	var delays []float64
	for _, s := range samples {
		if len(s.delays) > 0 {
			delays = append(delays, s.delays[quantile])
		}
	}
	return delays
}

type flowHop struct {
	flow scenario.FlowID
	hop
}

// sampler makes a sample from a run's events.
type sampler struct {
	scenario *scenario.Scenario
	air      *airLog
	carried  map[flowHop]int
	work     int

	changedDetector bool
}

func newSampler(s *scenario.Scenario) *sampler {
	return &sampler{scenario: s, air: newAirLog(slotsOf(s)), carried: map[flowHop]int{}, work: 1}
}

func (w *sampler) observe(node int, e *journal.Event) {
	self := w.scenario.Nodes[node].Addr
	w.air.observe(self, e)
	w.work += 1 + int(e.Tally.Heard)
	w.changedDetector = w.changedDetector || e.Kind == journal.Noted && e.Note == routing.ReportsFalse
	if e.Kind == journal.Forwarded {
		w.carried[flowHop{e.Packet.Flow, hop{self, e.Peer}}]++
	}
}

func (w *sampler) sample(m *score.Measurement) *sample {
	window := w.scenario.Measured()
	s := &sample{
		metrics: map[scenario.FlowName]score.Metrics{}, overflows: map[mesh.Addr]int{},
		totals: w.air.whole(), carried: w.carried, work: w.work, changedDetector: w.changedDetector,
	}
	for _, flow := range append(m.FlowNames(), score.AllFlows) {
		s.metrics[flow] = m.Metrics(flow, window)
	}
	for i := range w.air.slots.count {
		s.perSlot = append(s.perSlot, slotMetrics(m.Packets.SentIn(w.air.slots.span(i))))
	}
	if delays := m.Packets.SentIn(window).SortedDelays(); len(delays) > 0 {
		for _, share := range quantileShares() {
			s.delays = append(s.delays, quantile(delays, share))
		}
	}
	for p := range m.Packets.All() {
		if p.Reason == journal.QueueFull {
			s.overflows[p.Holder]++
		}
	}
	return s
}

// slotMetrics is a few of the metrics of some packets, at a cost that does not grow with the rest of the run.
func slotMetrics(packets score.Packets) score.Metrics {
	delays := packets.SortedDelays()
	slot := score.Metrics{scenario.Sent: float64(packets.Len()), scenario.Delivered: float64(len(delays))}
	if packets.Len() > 0 {
		slot[scenario.PDR] = float64(len(delays)) / float64(packets.Len())
	}
	if len(delays) > 0 {
		slot[scenario.DelayP50] = quantile(delays, 0.5)
	}
	return slot
}

// quantile is by nearest rank, in milliseconds.
func quantile(sorted []time.Duration, share float64) float64 {
	return score.Milliseconds(sorted[max(int(math.Ceil(share*float64(len(sorted))))-1, 0)])
}

// quantileShares are close together in the tail, where waiting for a route shows.
func quantileShares() []float64 {
	shares := []float64{0}
	for percent := 2; percent <= 94; percent += 4 {
		shares = append(shares, float64(percent)/100)
	}
	return append(shares, 0.95, 0.96, 0.97, 0.98, 0.99, 0.995, 0.999, 1)
}

// slots cut a run into intervals of whole seconds, which is how nodes count their frames.
type slots struct {
	width, end mesh.Time
	count      int
}

func slotsOf(s *scenario.Scenario) slots {
	const second, most = mesh.Time(time.Second), 60
	width := max((s.End+most*second-1)/(most*second), 1) * second
	return slots{width: width, end: s.End, count: max(int((s.End+width-1)/width), 1)}
}

func (s slots) at(t mesh.Time) int { return int(min(max(t/s.width, 0), mesh.Time(s.count-1))) }

func (s slots) span(i int) mesh.Span {
	return mesh.Span{From: mesh.Time(i) * s.width, To: min(mesh.Time(i+1)*s.width, s.end)}
}
