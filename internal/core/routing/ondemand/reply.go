package ondemand

import (
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/wire"
	"github.com/meshctl/meshctl/internal/mesh"
)

func (r *Router) receiveReply(sender *Route, frame mesh.Frame, reply *wire.Reply) {
	if reply.AckRequired && frame.To != mesh.Broadcast {
		r.send(frame.From, 1, routing.ReplyAck, wire.AppendAck(r.out))
		reply.AckRequired = false // it was for this hop alone
	}
	if frame.To == mesh.Broadcast && reply.Hops == 0 { // a HELLO, whatever its originator (section 6.9)
		reply.Originator = reply.Destination
	}
	if reply.IsHello() {
		r.receiveHello(sender, frame, reply)
		if reply.Purpose == 0 {
			return
		}
	} else {
		sender.link.confirm() // it has a route through this node, so it hears it
		r.learnNeighbour(sender, r.Settings.idleLifetime())
	}
	if reply.Destination == r.Self {
		r.CatchUp(reply.Sequence)
		return
	}
	if back := r.Lookup(reply.Originator); back != nil {
		r.retain(back)
	}
	// Each hop sends a reply anew (section 6.7), and some programs give every one a TTL of 1.
	if frame.TTL <= 1 && reply.Purpose == 0 {
		frame.TTL = r.Settings.NetDiameter + 1
	}
	reply.HelloInterval = 0 // it was about this hop alone
	r.rules.Reply(frame.From, frame.TTL, reply)
}

// LearnForward takes a reply as an advertisement (section 6.7). It returns the route if this node now
// holds one as fresh, even unchanged: another source may be waiting for that very reply.
func (r *Router) LearnForward(from mesh.Addr, reply *wire.Reply) *Route {
	route := r.Entry(reply.Destination)
	if route == nil {
		return nil
	}
	r.Learn(route, Offer{From: from, Sequence: reply.Sequence, Hops: reply.Hops, LastHop: reply.LastHop, Lifetime: reply.Lifetime, Sought: reply.Flood != 0})
	if !route.Valid() || r.InRebootWait() {
		return nil
	}
	return route
}

// OwnReply is the destination's answer to a request (section 6.6.1).
func (r *Router) OwnReply(request *wire.Request) wire.Reply {
	if !request.UnknownSequence {
		r.CatchUp(request.DestinationSequence)
	}
	return wire.Reply{Destination: r.Self, Sequence: r.Sequence, Originator: request.Originator, Lifetime: r.Settings.MyRouteTimeout}
}

// ReplyFor advertises one of a route's paths (section 6.6.2).
func (r *Router) ReplyFor(route *Route, path *Path, originator mesh.Addr) wire.Reply {
	route.Announced = true
	return wire.Reply{Hops: path.Hops, Destination: route.Destination, Sequence: route.Sequence,
		Originator: originator, Lifetime: path.Expires.Sub(r.Now)}
}

// SendReply sends a reply one hop towards its originator, and records who will depend on whom (section 6.7).
func (r *Router) SendReply(to mesh.Addr, ttl uint8, reply wire.Reply) {
	until := r.Now.Add(reply.Lifetime)
	r.stayActive(until)
	route, back := r.Lookup(reply.Destination), r.Lookup(reply.Originator)
	if route.Valid() {
		r.relyOn(route, to, until)
	}
	if back.Valid() {
		if path := back.Through(to); path != nil {
			path.Extend(r.Now.Add(max(r.Settings.ActiveRouteTimeout, r.Settings.SpareLifetime)))
		}
		if route.Valid() {
			r.relyOn(back, route.Paths[0].NextHop, r.Now.Add(r.Settings.ActiveRouteTimeout))
		}
	}
	reply.AckRequired = r.Settings.AckReplies
	if neighbour := r.Lookup(to); neighbour != nil && reply.AckRequired {
		neighbour.link.ackBy = min(neighbour.link.ackBy, r.Now.Add(r.Settings.nextHopWait()))
		r.Schedule(neighbour)
	}
	r.Send(to, ttl, routing.RouteReply, reply)
}

// Send transmits a message in the form of a reply, and does nothing more.
func (r *Router) Send(to mesh.Addr, ttl uint8, kind routing.MessageKind, reply wire.Reply) {
	r.send(to, ttl, kind, reply.Append(r.out))
}
