package live

import (
	"time"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/tui/internal/scene"
)

// meters turns the counters in one session's heartbeats into seconds of traffic.
//
// Heartbeats are not simultaneous, so the latest count sent less the latest count delivered means
// little. Each node's increase is therefore shared out over the time since its heartbeat before.
type meters struct {
	// first is the first second that was watched whole.
	first int
	nodes map[mesh.Addr]reading
	flows map[scenario.FlowID]*seconds
}

type reading struct {
	at     mesh.Time
	boot   control.Token
	meters []control.Meter
}

// seconds is a ring, with room for those that are not yet settled.
type seconds [scene.History + 8]second

type second struct {
	number int
	scene.Sample
}

func (s *seconds) at(n int) *scene.Sample {
	slot := &s[n%len(s)]
	if slot.number != n {
		*slot = second{number: n}
	}
	return &slot.Sample
}

// newMeters begins to watch a session at some time of it.
func newMeters(now mesh.Time) *meters {
	m := &meters{nodes: map[mesh.Addr]reading{}, flows: map[scenario.FlowID]*seconds{}}
	if now > mesh.Time(control.HeartbeatInterval) {
		m.first = scene.SecondOf(now) + 2
	}
	return m
}

func (m *meters) hear(node mesh.Addr, status control.Status) {
	before, known := m.nodes[node]
	now := reading{at: status.Progress.Time, boot: status.Boot, meters: status.Meters}
	if now.at <= before.at {
		return
	}
	if m.nodes[node] = now; !known && m.first > 0 {
		return // there is no telling when it counted these
	}
	span := mesh.Span{From: before.at, To: now.at}
	for i, meter := range now.meters {
		var old control.Meter
		if before.boot == now.boot && i < len(before.meters) && before.meters[i].Flow == meter.Flow { // a node only ever appends meters
			old = before.meters[i]
		}
		if meter != old && meter.Sent >= old.Sent && meter.Delivered >= old.Delivered && meter.Dropped >= old.Dropped {
			m.share(span, old, meter)
		}
	}
}

func (m *meters) share(span mesh.Span, old, now control.Meter) {
	flow := m.flows[now.Flow]
	if flow == nil {
		flow = &seconds{}
		m.flows[now.Flow] = flow
	}
	last := scene.SecondOf(span.To)
	for n := max(scene.SecondOf(span.From), last-scene.History); n <= last; n++ {
		share := float64(scene.Second(n).Intersect(span).Length()) / float64(span.Length())
		flow.at(n).Add(scene.Sample{
			Sent: share * float64(now.Sent-old.Sent), Delivered: share * float64(now.Delivered-old.Delivered),
			Lost:  share * float64(now.Dropped-old.Dropped),
			Delay: time.Duration(share * float64(now.Delay-old.Delay)), Hops: share * float64(now.Hops-old.Hops),
		})
	}
}

// series returns a flow's seconds up to a time. Those that one of its ends has not reported on are unknown.
//
// A packet is lost if a node says that it dropped it. Others vanish without a word, and those count
// once more are missing than the sharing out can explain.
func (m *meters) series(flow scenario.Flow, now mesh.Time) []scene.Sample {
	const longestWait = 2 * control.HeartbeatInterval
	settled := scene.SecondOf(min(m.nodes[flow.From].at, m.nodes[flow.To].at, now))
	end := max(settled, scene.SecondOf(now.Add(-longestWait)))
	counted := m.flows[flow.Name.ID()]
	if counted == nil {
		counted = &seconds{}
	}
	tolerance := 2 + float64(flow.Rate)/4
	var (
		series                 []scene.Sample
		missing, dropped, lost float64
	)
	for n := max(m.first, end-scene.History, scene.FirstWholeSecond(flow.Start)); n < end; n++ {
		var sample scene.Sample
		if n < settled {
			sample = *counted.at(n)
			missing, dropped = missing+sample.Sent-sample.Delivered, dropped+sample.Lost
			total := max(dropped, missing-tolerance, lost)
			sample.Seconds, sample.Lost, lost = 1, total-lost, total
		}
		series = append(series, sample)
	}
	return series
}
