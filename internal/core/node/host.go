package node

import (
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// host is the face that a node shows its protocol.
type host struct{ n *Node }

func (h host) Send(to mesh.Addr, ttl uint8, kind routing.MessageKind, message []byte) {
	n := h.n
	frame := mesh.Frame{To: to, Port: n.stack.Port, TTL: ttl, Payload: message}
	if jitter := n.stack.Forwarding.BroadcastJitter; to == mesh.Broadcast && jitter > 0 {
		n.later.pushBroadcast(n.now.Add(time.Duration(n.rand.Int64N(int64(jitter)))), frame, kind)
	} else {
		n.sendMessage(frame, kind)
	}
}

func (h host) RouteChanged(destination mesh.Addr) {
	if !slices.Contains(h.n.changed, destination) {
		h.n.changed = append(h.n.changed, destination)
	}
}

func (h host) Unreachable(destination mesh.Addr) {
	for i := h.n.held.find(destination); i >= 0; i = h.n.held.find(destination) {
		h.n.dropHeld(i, journal.NoRoute)
	}
}

func (h host) Note(note routing.Note, subject mesh.Addr) { h.n.note(note, subject) }
func (h host) QueueLength() int                          { return h.n.queueLength() }

func (n *Node) sendMessage(frame mesh.Frame, kind routing.MessageKind) {
	event := journal.Event{Kind: journal.Control, Message: kind, Peer: frame.To, TTL: frame.TTL, Size: scenario.Bytes(len(frame.Payload))}
	if n.script.Scenario.Capture {
		event.Data = frame.Payload
	}
	n.log(event)
	n.transmit(frame)
	if frame.To != mesh.Broadcast && n.Detector() == mesh.ByHopAck {
		n.hops.Check(n.now, frame.To)
	}
}

// settleRoutes journals the routes that this input changed, and sends what waited for them.
// Doing so only now keeps the protocol's half-made changes out of the journal.
func (n *Node) settleRoutes() {
	for i := 0; i < len(n.changed); i++ { // sending may change further routes
		destination := n.changed[i]
		n.changed[i] = 0
		route := n.protocol.Route(destination, n.paths[:0])
		route.Destination = destination
		if cap(route.Paths) > cap(n.paths) {
			n.paths = route.Paths
		}
		n.revision++
		n.log(journal.Event{Kind: journal.RouteChanged, Route: route})
		if route.Valid() {
			n.releaseHeld(destination)
		}
	}
	n.changed = n.changed[:0]
}

// Routes returns the valid routes, in order of address.
func (n *Node) Routes() []mesh.Route {
	if n.Stopped() {
		return nil
	}
	destinations := n.protocol.Destinations(nil)
	slices.Sort(destinations)
	routes := make([]mesh.Route, len(destinations))
	for i, destination := range destinations {
		routes[i] = n.protocol.Route(destination, nil)
	}
	return routes
}

// Revision grows whenever Routes changes in more than its lifetimes.
func (n *Node) Revision() uint64 { return n.revision }
