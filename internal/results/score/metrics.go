package score

import (
	"math"
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// AllFlows stands for a run's whole traffic.
const AllFlows scenario.FlowName = ""

// Metrics works out every metric of one flow, or of AllFlows, for the packets sent in window.
func (m *Measurement) Metrics(flow scenario.FlowName, window mesh.Span) Metrics {
	var chosen []*flowActivity
	packets := 0
	for i := range m.flows {
		if activity := &m.flows[i]; flow == AllFlows || activity.name == flow {
			chosen, packets = append(chosen, activity), packets+len(activity.rows)
		}
	}
	sum := sums{delays: make([]time.Duration, 0, min(packets, m.Packets.SentIn(window).Len()))}
	for _, activity := range chosen {
		sum.addFlow(m.Packets.table, activity, window)
	}
	metrics := sum.metrics()
	m.addRouting(metrics, flow, window)
	return metrics
}

// Drops counts the undelivered packets of one flow, or of AllFlows, that were sent in window.
func (m *Measurement) Drops(flow scenario.FlowName, window mesh.Span) Drops {
	drops, id := Drops{}, flow.ID()
	for p := range m.Packets.SentIn(window).All() {
		if !p.Delivered() && (flow == AllFlows || p.ID.Flow == id) {
			drops[p.Reason]++
		}
	}
	return drops
}

// Drops counts packets by why they were not delivered. Over several runs it holds means.
type Drops map[journal.Reason]float64

func (m *Measurement) addRouting(metrics Metrics, flow scenario.FlowName, window mesh.Span) {
	i := slices.IndexFunc(m.flows, func(l flowActivity) bool { return l.name == flow })
	counts := map[routing.Note]float64{}
	for s, times := range m.routing.searches {
		for at := range times.all() {
			if window.Contains(at) && (flow == AllFlows || i >= 0 && m.flows[i].concerns(s, at)) {
				counts[s.note]++
			}
		}
	}
	metrics[scenario.Discoveries] = counts[routing.DiscoveryBegun]
	metrics[scenario.RouteRequests] = counts[routing.RequestOriginated]
	if flow != AllFlows {
		return
	}
	metrics[scenario.ControlPackets], metrics[scenario.ControlBytes] = m.routing.messages.within(window)
	_, metrics[scenario.HopAcks] = m.routing.hopAcks.within(window)
	metrics.setRatio(scenario.RoutingLoad, metrics[scenario.ControlPackets], metrics[scenario.Delivered])
}

// concerns reports whether a search was between the flow's two ends, once it had begun.
func (l *flowActivity) concerns(s search, at mesh.Time) bool {
	if len(l.segments) == 0 || at < l.segments[0].From {
		return false
	}
	flow := l.at(at)
	return flow.From == s.from && flow.To == s.to
}

// sums are the totals that the metrics are made from.
type sums struct {
	sent, duplicates, hops, bytes float64
	delays                        []time.Duration
	jitter, jitterSamples         float64
	outage                        time.Duration
	observed                      spans
}

func (s *sums) addFlow(table *packetTable, activity *flowActivity, window mesh.Span) {
	before := len(s.delays)
	for _, r := range activity.rows {
		p := table.packet(r)
		if !window.Contains(p.Sent) {
			continue
		}
		s.sent++
		if p.Delivered() {
			s.duplicates += float64(p.Copies - 1)
			s.hops += float64(p.Hops)
			s.bytes += float64(p.Size)
			s.delays = append(s.delays, p.Delay())
		}
	}
	s.addJitter(s.delays[before:])
	s.outage = max(s.outage, activity.outage(table, window))
	s.observed = append(s.observed, activity.observed.within(window)...)
}

// addJitter runs the estimator of RFC 3550, section 6.4.1, over a flow's delays in order of arrival.
// Its last value would tell only of the last few packets, so the metric is its mean.
func (s *sums) addJitter(delays []time.Duration) {
	var estimate float64
	for i := 1; i < len(delays); i++ {
		estimate += (Milliseconds((delays[i] - delays[i-1]).Abs()) - estimate) / 16
		s.jitter += estimate
		s.jitterSamples++
	}
}

func (s *sums) metrics() Metrics {
	delivered := float64(len(s.delays))
	metrics := Metrics{scenario.Sent: s.sent, scenario.Delivered: delivered, scenario.Duplicates: s.duplicates}
	metrics.setRatio(scenario.PDR, delivered, s.sent)
	metrics.setRatio(scenario.HopsMean, s.hops, delivered)
	metrics.setRatio(scenario.Jitter, s.jitter, s.jitterSamples)
	metrics.setRatio(scenario.Throughput, s.bytes*8/1000, s.observed.length().Seconds())
	if len(s.observed) > 0 {
		metrics[scenario.OutageMax] = Milliseconds(s.outage)
	}
	if delivered > 0 {
		slices.Sort(s.delays)
		var total float64
		for _, delay := range s.delays {
			total += Milliseconds(delay)
		}
		metrics[scenario.DelayMean] = total / delivered
		metrics[scenario.DelayP50] = Milliseconds(nearestRank(s.delays, 0.50))
		metrics[scenario.DelayP95] = Milliseconds(nearestRank(s.delays, 0.95))
	}
	return metrics
}

func nearestRank(sorted []time.Duration, share float64) time.Duration {
	return sorted[int(math.Ceil(share*float64(len(sorted))))-1]
}

// Milliseconds is the unit of every metric that is a time.
func Milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }
