// Package ondemand is what the AODV family shares: the table, discovery, errors,
// HELLOs and the blacklist of RFC 3561, whose sections the comments cite. Each
// protocol embeds a Router and gives it Rules.
//
// No loop forms because every message advertises a route that its sender holds, and
// a node that has advertised a route raises its number on losing it.
package ondemand

import (
	"errors"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/alarm"
	"github.com/meshctl/meshctl/internal/core/routing/wire"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/addrmap"
)

// Rules are where the protocols differ. A Router has do-nothing forms of the last five.
type Rules interface {
	// Admit is offered a path under the route's own number, and reports whether it changed the
	// route's paths. It must take any path for a route that has none.
	Admit(route *Route, path Path) bool
	// Request handles each copy of another node's request.
	Request(request *Copy)
	// Reply handles a reply that advertises another node, and is not a plain HELLO.
	Reply(from mesh.Addr, ttl uint8, reply *wire.Reply)
	// Warned handles a RERR that has the warning bit.
	Warned(from mesh.Addr, ttl uint8, warning *wire.Error)
	// Weak reports whether the link from a neighbour is fading. Requests for strong links
	// do not cross such a link, and hearing it displaces no route.
	Weak(neighbour mesh.Addr) bool
	// PathLost reports a break that left the route with other paths.
	PathLost(route *Route)
	// Due is when OnTimer next has work on the route. After moving it earlier, call Router.Schedule.
	Due(route *Route) mesh.Time
	// OnTimer does the protocol's own timed work on a route.
	OnTimer(route *Route)
}

// Router implements routing.Protocol, given Rules.
type Router struct {
	Host     routing.Host
	Self     mesh.Addr
	Now      mesh.Time // of the input being handled
	Settings *Settings
	Sequence mesh.Sequence // this node's own

	config routing.Config
	rules  Rules

	routes addrmap.Map[*Route]
	alarms alarm.Queue[*Route] // holds every route
	unused []*Route
	recent *Route // last looked up: Heard and Receive ask for the same neighbour

	floodID       wire.FloodID
	floods        floods // this node's own
	ignored       ignoredRequest
	requestLimit  rateLimit
	errorLimit    rateLimit
	hellos        hellos
	lastBreak     mesh.Time // of a path that was relied on
	rebootWaitEnd mesh.Time // the end of the wait after a restart

	// Scratch space, so that no message allocates.
	in       wire.Message
	copy     Copy
	out      []byte
	affected []*Route
	report   report
}

// New starts a router with an empty table.
func New(settings *Settings, config routing.Config, host routing.Host, rules Rules) *Router {
	r := &Router{
		Host: host, Self: config.Self, Now: config.Now, Settings: settings.resolved(), Sequence: settings.FirstSequence(config),
		config: config, rules: rules,
		requestLimit:  newRateLimit(settings.RequestRateLimit),
		errorLimit:    newRateLimit(settings.ErrorRateLimit),
		hellos:        hellos{next: mesh.Never, lastBroadcast: longAgo, activeUntil: longAgo},
		lastBreak:     longAgo,
		rebootWaitEnd: longAgo,
	}
	r.Settings.PreferFeedback = settings.PreferFeedback && config.LinkFeedback
	if config.Restarted {
		r.rebootWaitEnd = r.Now.Add(r.Settings.RebootWait)
		r.floodID = wire.FloodID(config.Rand.Uint32()) // neighbours remember those from before the restart
	}
	return r
}

// longAgo is before every instant of a run, and far enough from the limit to subtract.
const longAgo = -mesh.Never / 2

var errSender = errors.New("the AODV message cannot have come from its sender")

// Receive implements routing.Protocol.
func (r *Router) Receive(now mesh.Time, frame mesh.Frame) error {
	r.Now = now
	if err := r.in.Decode(frame.Payload); err != nil {
		return err
	}
	if !r.plausible(frame.From) {
		return errSender
	}
	sender := r.Entry(frame.From)
	if sender == nil {
		return nil
	}
	sender.link.heard = now
	switch r.in.Type {
	case wire.TypeRequest:
		r.receiveRequest(sender, frame.TTL, &r.in.Request)
	case wire.TypeReply:
		r.receiveReply(sender, frame, &r.in.Reply)
	case wire.TypeError:
		r.receiveError(frame.From, frame.TTL, &r.in.Error)
	case wire.TypeAck:
		r.receiveAck(sender)
	}
	return nil
}

// plausible checks that a node advertises itself, and only itself, at no distance.
func (r *Router) plausible(from mesh.Addr) bool {
	if !from.IsUnicast() || from == r.Self {
		return false
	}
	switch request, reply := &r.in.Request, &r.in.Reply; r.in.Type {
	case wire.TypeRequest:
		return (request.Hops == 0) == (request.Originator == from)
	case wire.TypeReply:
		return (reply.Hops == 0) == (reply.Destination == from) && (!reply.IsHello() || reply.Hops == 0)
	}
	return true
}

// Advance implements routing.Protocol.
func (r *Router) Advance(now mesh.Time) {
	r.Now = now
	for route, due := r.alarms.Pop(now); due; route, due = r.alarms.Pop(now) {
		r.onTimer(route)
	}
	if r.hellos.next <= now {
		r.sendHello()
	}
}

// Deadline implements routing.Protocol.
func (r *Router) Deadline() mesh.Time { return min(r.alarms.Next(), r.hellos.next) }

// InRebootWait reports whether the node is waiting after a restart (section 6.13). Neighbours may still
// use routes that it has forgotten, so it answers for itself but neither relays nor searches.
func (r *Router) InRebootWait() bool { return r.Now < r.rebootWaitEnd }

// Warned implements Rules.
func (*Router) Warned(mesh.Addr, uint8, *wire.Error) {}

// Weak implements Rules.
func (*Router) Weak(mesh.Addr) bool { return false }

// PathLost implements Rules.
func (*Router) PathLost(*Route) {}

// Due implements Rules.
func (*Router) Due(*Route) mesh.Time { return mesh.Never }

// OnTimer implements Rules.
func (*Router) OnTimer(*Route) {}

func (r *Router) send(to mesh.Addr, ttl uint8, kind routing.MessageKind, message []byte) {
	r.out = message[:0]
	if to == mesh.Broadcast {
		r.hellos.lastBroadcast = r.Now
	}
	r.Host.Send(to, ttl, kind, message)
}
