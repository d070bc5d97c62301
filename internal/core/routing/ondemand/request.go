package ondemand

import (
	"time"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/wire"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Copy is a request as one neighbour passed it on.
type Copy struct {
	*wire.Request
	From  mesh.Addr
	TTL   uint8
	Back  *Route // to the originator; it may be invalid
	Flood *Flood // nil until a copy has been remembered
}

func (r *Router) receiveRequest(sender *Route, ttl uint8, request *wire.Request) {
	r.learnNeighbour(sender, r.Settings.idleLifetime())
	if sender.link.blacklists(r.Now) {
		r.ignored = ignoredRequest{Request: *request, from: sender.Destination, ttl: ttl, at: r.Now}
		return
	}
	if request.Purpose == wire.StrongLinks && r.rules.Weak(sender.Destination) {
		return
	}
	if request.Originator == sender.Destination && sender.Known && sender.Sequence.After(request.OriginatorSequence) {
		r.correctSequence(sender)
	}
	if request.Originator == r.Self {
		r.CatchUp(request.OriginatorSequence)
	} else if back := r.Entry(request.Originator); back != nil {
		r.copy = Copy{Request: request, From: sender.Destination, TTL: ttl, Back: back,
			Flood: back.floods.find(request.ID, r.Now)}
		r.rules.Request(&r.copy)
	}
}

// ignoredRequest is the last one that came from a blacklisted neighbour.
type ignoredRequest struct {
	wire.Request
	from mesh.Addr
	ttl  uint8
	at   mesh.Time
}

// receiveAck clears a neighbour of suspicion. The request that prompted the probe is then taken up
// after all, or one reply lost in a jam would cost its originator a second, longer wait.
func (r *Router) receiveAck(sender *Route) {
	sender.link.confirm()
	if i := &r.ignored; i.from == sender.Destination {
		i.from = 0
		if r.Now.Sub(i.at) < r.Settings.ringTraversalTime(i.ttl) {
			r.receiveRequest(sender, i.ttl, &i.Request)
		}
	}
}

// CatchUp raises this node's own number to one that others hold for it (section 6.1).
func (r *Router) CatchUp(sequence mesh.Sequence) {
	if sequence.After(r.Sequence) {
		r.Sequence = sequence
	}
}

// LearnBack takes a copy as an advertisement of its originator (section 6.5).
func (r *Router) LearnBack(c *Copy) bool {
	travelled := 2 * time.Duration(c.Hops+1) * r.Settings.NodeTraversalTime
	return r.Learn(c.Back, Offer{From: c.From, Sequence: c.OriginatorSequence, Hops: c.Hops, LastHop: c.LastHop,
		Lifetime: max(r.Settings.pathDiscoveryTime()-travelled, r.Settings.netTraversalTime(), r.Settings.SpareLifetime)})
}

// Answerable returns the route that lets a relay answer a request (section 6.6), or nil.
func (r *Router) Answerable(request *wire.Request) *Route {
	if request.DestinationOnly {
		return nil
	}
	route := r.Lookup(request.Destination)
	if !route.Valid() || !route.Known || !request.UnknownSequence && request.DestinationSequence.After(route.Sequence) {
		return nil
	}
	return route
}

// Relay passes a request on, asking for a route as fresh as the one known here (section 6.5).
func (r *Router) Relay(to mesh.Addr, ttl uint8, request wire.Request) {
	if known := r.Lookup(request.Destination); known != nil && known.Known &&
		(request.UnknownSequence || known.Sequence.After(request.DestinationSequence)) {
		request.DestinationSequence, request.UnknownSequence = known.Sequence, false
	}
	r.send(to, ttl, routing.RouteRequest, request.Append(r.out))
}
