package node

import (
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// maxLateness is how far behind a generator may fall and still send what it owes. Beyond it, a burst
// would test the queues rather than the protocol, so the packets are put down to the testbed.
const maxLateness = time.Second

// traffic is the generators that run on this node.
type traffic struct {
	self     mesh.Addr
	scenario *scenario.Scenario
	history  []scenario.Step // the flow steps taken so far
	sources  []*scenario.Schedule
	floor    mesh.Time // packets due before it are not, or no longer, this node's to send
}

func newTraffic(script Script, now mesh.Time) traffic {
	t := traffic{self: script.Self, scenario: script.Scenario, floor: now}
	for _, flow := range t.scenario.Flows {
		if flow.From == t.self {
			t.adopt(flow.Name)
		}
	}
	return t
}

func (t *traffic) take(step scenario.Step) {
	t.history = append(t.history, step)
	if step.Flow.From == t.self || t.index(step.Flow.Name) >= 0 {
		t.adopt(step.Flow.Name)
	}
}

func (t *traffic) index(name scenario.FlowName) int {
	return slices.IndexFunc(t.sources, func(s *scenario.Schedule) bool { return s.Flow.Name == name })
}

// adopt works the named flow's schedule out afresh, and keeps it if this node is its source.
func (t *traffic) adopt(name scenario.FlowName) {
	flow := scenario.Flow{Name: name}
	if i := slices.IndexFunc(t.scenario.Flows, func(f scenario.Flow) bool { return f.Name == name }); i >= 0 {
		flow = t.scenario.Flows[i]
	}
	s := scenario.NewSchedule(flow, t.scenario.Seed)
	for _, step := range t.history {
		if step.Flow.Name == name {
			s.Take(step)
		}
	}
	s.SkipTo(t.floor)
	if i := t.index(name); i >= 0 {
		s.Number = max(s.Number, t.sources[i].Number) // a step that came late must not reuse numbers
		t.sources = slices.Delete(t.sources, i, i+1)
	}
	if s.Flow.From == t.self {
		t.sources = append(t.sources, s)
	}
}

func (t *traffic) due() mesh.Time {
	due := mesh.Never
	for _, s := range t.sources {
		due = min(due, s.Due)
	}
	return due
}

// generate makes the packet that is due first. A stopped node makes none, and its numbers go unused.
func (n *Node) generate() {
	due := n.traffic.due()
	s := n.traffic.sources[slices.IndexFunc(n.traffic.sources, func(s *scenario.Schedule) bool { return s.Due == due })]
	id := journal.PacketID{Flow: s.ID, Source: n.script.Self, Number: s.Number}
	n.traffic.floor = due + 1
	s.Next()
	if n.Stopped() {
		return
	}
	p := newTestPacket(n.packet[:], id, &s.Flow, n.now)
	n.log(journal.Event{Kind: journal.Sent, Packet: id, Peer: s.Flow.To, Size: s.Flow.Size})
	switch {
	case n.now.Sub(due) > maxLateness:
		n.drop(p, journal.GeneratorLate, 0)
	case s.Flow.To == n.script.Self: // for an instant, while a flow's two ends are swapped
		n.deliver(p, 0)
	default:
		n.route(p, 0, 0)
	}
}
