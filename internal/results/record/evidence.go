package record

import (
	"cmp"
	"fmt"
	"math/bits"
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// evidence is what one journal's events say of whose it is. Its times are by the node's own clock.
// It keeps a sample of the packets and routes, so that it stays small however long the run.
type evidence struct {
	self  mesh.Addr
	bytes int64
	owner journal.Owner

	began, ended, amended bool
	last                  mesh.Time
	// wholeUntil is how long the journal lacks nothing. What follows is no evidence.
	wholeUntil mesh.Time
	broken     bool
	// misfit is the first thing in it that this node cannot have done in this run.
	misfit string

	broadcasts uint64
	frames     map[mesh.Addr]frameCounts
	// lastMessage is when it last sent a routing message. fresh are the destinations that it has learnt of since.
	lastMessage mesh.Time
	fresh       []mesh.Addr
	// advertised is when it can first have told a neighbour of each destination. learnt is its first path to each.
	advertised map[mesh.Addr]mesh.Time
	learnt     map[mesh.Addr]arrival
	made       map[journal.PacketID]mesh.Time
	forwarded  map[handover]mesh.Time
	delivered  []delivery
}

type frameCounts struct{ sent, received, heard uint64 }

// arrival is when something came, and from which neighbour.
type arrival struct {
	at   mesh.Time
	from mesh.Addr
}

type handover struct {
	packet journal.PacketID
	to     mesh.Addr
}

type delivery struct {
	arrival
	packet journal.PacketID
	stamp  mesh.Time
}

// anonymous reports whether the journal has events, and does not say whose they are.
func (e *evidence) anonymous() bool { return e.began && e.owner == journal.Owner{} }

// gather reads one journal.
func (r *Run) gather(node int) (e *evidence, err error) {
	self := r.Planned.Nodes[node].Addr
	e = &evidence{
		self: self, wholeUntil: -1, lastMessage: -1, frames: map[mesh.Addr]frameCounts{},
		advertised: map[mesh.Addr]mesh.Time{}, learnt: map[mesh.Addr]arrival{},
		made: map[journal.PacketID]mesh.Time{}, forwarded: map[handover]mesh.Time{},
	}
	role := r.roleOf(self)
	e.bytes, err = r.readJournal(node, func(event *journal.Event) {
		if e.misfit == "" {
			e.misfit = cmp.Or(role.cannot(event), role.didNotPlan(event, e))
		}
		if e.follow(event); !e.broken && event.At <= role.End {
			e.note(event, role)
		}
	})
	return e, err
}

// follow keeps track of the journal's state.
func (e *evidence) follow(event *journal.Event) {
	switch event.Kind {
	case journal.Began:
		e.broken, e.began = e.began || event.At > 0, true
		e.owner = cmp.Or(event.Owner, e.owner)
	case journal.Skipped:
		e.broken = true
	case journal.Ended:
		e.ended = true
	case journal.Amended:
		e.amended = true
	default:
	}
	if e.last = event.At; e.began && !e.broken {
		e.wholeUntil = event.At
	}
}

// note keeps what another journal may contradict.
func (e *evidence) note(event *journal.Event, role *role) {
	switch event.Kind {
	case journal.Tick:
		e.broadcasts += uint64(event.Broadcasts)
	case journal.Link:
		counts := e.frames[event.Peer]
		if counts.sent += uint64(event.Tally.Sent); event.At > role.leftovers.Add(time.Second) {
			counts.received += uint64(event.Tally.Received)
			counts.heard += uint64(event.Tally.Heard)
		}
		e.frames[event.Peer] = counts
	case journal.Control:
		for _, destination := range append(e.fresh, e.self) {
			keepFirst(e.advertised, destination, event.At)
		}
		e.lastMessage, e.fresh = event.At, e.fresh[:0]
	case journal.RouteChanged:
		if role.sampled[event.Route.Destination] {
			e.noteRoute(event.At, event.Route)
		}
	case journal.Sent, journal.Forwarded, journal.Delivered:
		e.notePacket(event)
	default:
	}
}

func (e *evidence) noteRoute(at mesh.Time, route mesh.Route) {
	if route.Valid() {
		keepFirst(e.learnt, route.Destination, arrival{at, route.Paths[0].NextHop})
	}
	if at == e.lastMessage { // a route is journalled after the messages of the same instant
		keepFirst(e.advertised, route.Destination, at)
	} else if _, known := e.advertised[route.Destination]; !known && !slices.Contains(e.fresh, route.Destination) {
		e.fresh = append(e.fresh, route.Destination)
	}
}

// notePacket samples a flow's first 64 packets, and then 32 each time that their number doubles.
func (e *evidence) notePacket(event *journal.Event) {
	if event.Kind == journal.Forwarded {
		keepFirst(e.advertised, e.self, event.At)
	}
	if n := event.Packet.Number; n>>bits.TrailingZeros32(n) >= 64 {
		return
	}
	switch event.Kind {
	case journal.Sent:
		keepFirst(e.made, event.Packet, event.At)
	case journal.Forwarded:
		keepFirst(e.forwarded, handover{event.Packet, event.Peer}, event.At)
	default:
		e.delivered = append(e.delivered, delivery{arrival{event.At, event.Peer}, event.Packet, event.Stamp})
	}
}

func keepFirst[Key comparable, Value any](m map[Key]Value, key Key, value Value) {
	if _, known := m[key]; !known {
		m[key] = value
	}
}

// role is what a run lets one node do.
type role struct {
	*scenario.Scenario
	self      mesh.Addr
	simulated bool
	stack     *protocols.Stack // nil for a protocol that this release does not know
	members   map[mesh.Addr]bool
	// inRange is nil unless the scenario says exactly whom the node can hear.
	inRange map[mesh.Addr]bool
	// sends and receives are the flows of which it is an end at some time.
	sends, receives map[scenario.FlowID]bool
	stops           bool
	// sampled are the destinations whose routes are followed.
	sampled map[mesh.Addr]bool
	// leftovers is until when frames of the run before may still come out of a radio's queue.
	leftovers mesh.Time
}

func (r *Run) roleOf(self mesh.Addr) *role {
	const sampledDestinations = 100
	s := r.Scenario()
	role := &role{
		Scenario: s, self: self, simulated: r.World == Sim, leftovers: r.leftovers(), members: map[mesh.Addr]bool{},
		sends: map[scenario.FlowID]bool{}, receives: map[scenario.FlowID]bool{}, sampled: map[mesh.Addr]bool{},
	}
	role.stack, _ = protocols.Configure(s.Protocol, nil)
	for i, n := range s.Nodes {
		role.members[n.Addr], role.sampled[n.Addr] = true, i%(len(s.Nodes)/sampledDestinations+1) == 0
	}
	flows, links := slices.Clone(s.Flows), slices.Clone(s.Topology.Links)
	for _, step := range s.Steps {
		role.stops = role.stops || step.Kind == scenario.StopNode && step.Node == self
		if step.ChangesFlow() {
			flows = append(flows, step.Flow)
		} else if step.Kind == scenario.SetLink {
			links = append(links, scenario.Link{From: step.Node, To: step.Peer})
		}
	}
	for _, flow := range flows {
		id := flow.Name.ID()
		role.sends[id], role.receives[id] = role.sends[id] || flow.From == self, role.receives[id] || flow.To == self
	}
	if role.simulated && s.Topology.Layout == scenario.Graph {
		role.inRange = map[mesh.Addr]bool{}
		for _, link := range links {
			if link.From == self || link.To == self {
				role.inRange[link.From], role.inRange[link.To] = true, true
			}
		}
	}
	return role
}

func (r *Run) leftovers() mesh.Time {
	if r.World == Sim {
		return mesh.Time(-time.Second)
	}
	return mesh.Time(900 * time.Millisecond)
}

// cannot says why no manual step could make the event this node's, or returns "".
func (r *role) cannot(e *journal.Event) string {
	name := r.Nodes.Name
	switch {
	case e.Kind == journal.Sent && e.Packet.Source != r.self:
		return fmt.Sprintf("it generates the packets of %s", name(e.Packet.Source))
	case e.Kind == journal.Link && e.Peer == r.self:
		return fmt.Sprintf("it has %s as a neighbour", name(r.self))
	case e.Kind == journal.Link && !r.members[e.Peer]:
		return fmt.Sprintf("it has the neighbour %s, which is not in this run", e.Peer)
	case e.Kind == journal.Link && e.Tally.Heard > 0 && r.inRange != nil && !r.inRange[e.Peer]:
		return fmt.Sprintf("it hears %s, with which %s has no link", name(e.Peer), name(r.self))
	case e.Kind == journal.Control && r.Capture != (len(e.Data) > 0):
		return "one of the two runs was made with --capture, and the other without"
	case r.stack != nil && !r.speaks(e):
		return fmt.Sprintf("its routing protocol is not %s", r.Protocol)
	}
	return ""
}

// speaks reports whether the run's protocol can give the event.
func (r *role) speaks(e *journal.Event) bool {
	multipath := r.stack.Disjoint != routing.SinglePath
	switch e.Kind {
	case journal.Control:
		isDump := e.Message == routing.FullDump || e.Message == routing.IncrementalDump
		return e.Message == routing.Hello || isDump == (r.stack.Port == mesh.PortDSDV)
	case journal.RouteChanged:
		return !slices.ContainsFunc(e.Route.Paths, func(p mesh.Path) bool { return (p.LastHop != 0) != multipath })
	default:
		return true
	}
}

// didNotPlan says how an event departs from the scenario, given the journal so far, or returns "".
// A manual step excuses that, since a controller that died may not have stored it.
func (r *role) didNotPlan(e *journal.Event, before *evidence) string {
	name := r.Nodes.Name(r.self)
	switch {
	case before.ended && e.At < before.last.Add(-time.Second):
		return "it starts again after its end"
	case before.amended || before.broken:
	case e.Kind == journal.Sent && !r.sends[e.Packet.Flow]:
		return fmt.Sprintf("it generates a flow that %s does not", name)
	case e.Kind == journal.Delivered && r.simulated && !r.receives[e.Packet.Flow]:
		return fmt.Sprintf("it is the end of a flow that does not go to %s", name)
	case e.Kind == journal.Stopped && !r.stops:
		return fmt.Sprintf("its node is stopped, and no step stops %s", name)
	case e.Kind == journal.Ended && e.At != r.End && !slices.ContainsFunc(r.Steps, isFinish):
		return fmt.Sprintf("it ends at %v, and the run at %v", e.At, r.End)
	}
	return ""
}

func isFinish(step scenario.Step) bool { return step.Kind == scenario.Finish }
