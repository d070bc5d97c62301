package stall

import (
	"fmt"
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
)

// Stall is a time for which something was overdue that no routing protocol can delay.
type Stall struct {
	mesh.Span
	Sign Sign
	Node mesh.Name // that was late, or that a slow hop led to
}

func (s Stall) String() string {
	return fmt.Sprintf("%s at %s, %v from %.3fs", s.Sign, s.Node, s.Length().Round(time.Millisecond), s.From.Seconds())
}

// Sign is how a stall shows in a record.
type Sign string

// The signs. Missing data is not among them, nor is loss: a fault of the product looks the same.
const (
	AirPause   Sign = "a pause"       // of a virtual kit's air, as run.json has it
	LateStart  Sign = "a late start"  // a node begins at time zero
	LateTick   Sign = "a late tick"   // it ticks on every second of its own clock
	LatePacket Sign = "a late packet" // its generators keep to the scenario's schedule
	// SlowHop is a frame's time from one node's radio to the next node's journal. It shows the short stalls of
	// relays and of the air, which fall between ticks. It means nothing in a plan that saturates a link.
	SlowHop Sign = "a slow hop"
)

// shortest is the lateness that an idle machine stays within. A diff allows each hop as much.
const shortest = 5 * time.Millisecond

// find returns the stalls that a single run's record shows.
func find(run *record.Run) ([]Stall, error) {
	if err := run.EnsureEnd(); err != nil {
		return nil, err
	}
	f := &finder{
		run: run, due: dueTimes(run.Scenario()),
		handed: map[hop]reading{}, arrived: map[hop]reading{}, sent: map[link][]reading{}, met: map[link]reading{},
	}
	for _, pause := range run.AirStalls {
		f.add(AirPause, control.AirName, pause)
	}
	for node := range run.Planned.Nodes {
		if err := f.readJournal(node); err != nil {
			return nil, err
		}
	}
	for h, arrival := range f.arrived {
		if handover, ok := f.handed[h]; ok {
			f.addHop(h.to, handover, arrival)
		}
	}
	for l, arrival := range f.met {
		if handover, ok := f.lastFrame(l, arrival); ok {
			f.addHop(l.to, handover, arrival)
		}
	}
	return f.stalls, nil
}

type finder struct {
	run    *record.Run
	due    map[scenario.FlowID][]mesh.Time // by packet number
	stalls []Stall
	// The last time that a packet was handed to a radio for a node, and the first time that the node had it.
	handed, arrived map[hop]reading
	// A journal does not say when a routing message arrived, but a node's first route by a neighbour marks one.
	sent map[link][]reading
	met  map[link]reading
}

// link leads from a node to a neighbour, or to mesh.Broadcast.
type link struct{ from, to mesh.Addr }

// hop is one packet's step to one node.
type hop struct {
	packet journal.PacketID
	to     mesh.Addr
}

// reading is a time by the controller's clock, give or take bound.
type reading struct {
	at    mesh.Time
	bound time.Duration
}

func (f *finder) add(sign Sign, node mesh.Name, span mesh.Span) {
	if span.Length() >= shortest {
		f.stalls = append(f.stalls, Stall{Span: span, Sign: sign, Node: node})
	}
}

func (f *finder) addHop(to mesh.Addr, handover, arrival reading) {
	nodes := f.run.Planned.Nodes
	f.add(SlowHop, nodes[nodes.Index(to)].Name, mesh.Span{From: handover.at.Add(handover.bound), To: arrival.at.Add(-arrival.bound)})
}

// lastFrame returns the latest frame that can have crossed a link by then, so that a lost one never looks slow.
func (f *finder) lastFrame(l link, by reading) (last reading, found bool) {
	for _, frame := range slices.Concat(f.sent[l], f.sent[link{l.from, mesh.Broadcast}]) {
		if frame.at.Sub(by.at) <= frame.bound+by.bound && frame.at >= last.at {
			last, found = frame, true
		}
	}
	return last, found
}

func (f *finder) readJournal(node int) error {
	const second = mesh.Time(time.Second)
	self := f.run.Planned.Nodes[node]
	nextTick, begun := mesh.Never, false
	relayed, rerouted := map[hop]reading{}, map[mesh.Time]bool{}
	err := f.run.ReplayNode(node, func(e *journal.Event) {
		own := e.At.Add(e.Ahead)
		_, bound := f.run.Clock(node).Correct(own)
		now, out := reading{e.At, bound}, link{self.Addr, e.Peer}
		late := func(sign Sign, due mesh.Time) { f.add(sign, self.Name, mesh.Span{From: due, To: max(due, own)}) }
		switch e.Kind {
		case journal.Began:
			if !begun { // otherwise the agent had died, which is no stall
				late(LateStart, 0)
			}
			nextTick, begun = (own/second+1)*second, true
		case journal.Skipped: // the ticks may have been on time
			nextTick = mesh.Never
		case journal.Tick:
			late(LateTick, nextTick)
			nextTick = (own/second + 1) * second
		case journal.Sent:
			if due := f.due[e.Packet.Flow]; int(e.Packet.Number) < len(due) {
				late(LatePacket, due[e.Packet.Number])
			}
		case journal.RouteChanged:
			rerouted[e.At] = true
			for _, path := range e.Route.Paths {
				keepFirst(f.met, link{path.NextHop, self.Addr}, now)
			}
		case journal.Control:
			f.sent[out] = append(f.sent[out], now)
		case journal.Forwarded:
			f.sent[out] = append(f.sent[out], now)
			if next := (hop{e.Packet, e.Peer}); now.at >= f.handed[next].at {
				f.handed[next] = now
			}
			keepFirst(relayed, hop{e.Packet, self.Addr}, now)
		case journal.Delivered:
			keepFirst(f.arrived, hop{e.Packet, self.Addr}, now)
		default:
		}
	})
	for h, when := range relayed {
		if !rerouted[when.at] { // or the node may have been holding the packet for want of that route
			keepFirst(f.arrived, h, when)
		}
	}
	return err
}

func keepFirst[K comparable](times map[K]reading, key K, when reading) {
	if _, again := times[key]; !again {
		times[key] = when
	}
}

// dueTimes plays each planned flow's schedule to the end of the run.
func dueTimes(s *scenario.Scenario) map[scenario.FlowID][]mesh.Time {
	due := map[scenario.FlowID][]mesh.Time{}
	for _, flow := range s.Flows {
		schedule := scenario.NewSchedule(flow, s.Seed)
		playTo := func(t mesh.Time) {
			for ; schedule.Due < min(t, s.End); schedule.Next() {
				due[schedule.ID] = append(due[schedule.ID], schedule.Due)
			}
		}
		for _, step := range s.Steps {
			if step.ChangesFlow() && step.Flow.Name == flow.Name {
				playTo(step.At)
				schedule.Take(step)
			}
		}
		playTo(s.End)
	}
	return due
}
