package aomdv

import (
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/ondemand"
	"github.com/meshctl/meshctl/internal/core/routing/wire"
	"github.com/meshctl/meshctl/internal/mesh"
)

// A flood is sent without retries, and the relays of disjoint paths are often hidden from each
// other, so the copy that would make the spare is the one most easily lost: it meets the first
// path's reply and the packets that were waiting. A destination that heard too few copies therefore
// broadcasts a copy request, as does a relay where paths cross, and a neighbour that has had no reply
// sends its copy again by unicast.

const (
	// copyRequestTTL lets a neighbour that missed the flood itself ask its own neighbours.
	copyRequestTTL = 2
	// busyQueue is the backlog at which copies are more likely late than lost, and asking would add to the jam.
	busyQueue = 1
)

// awaitCopies records a flood that has reached this node, its destination, and plans the first copy request.
func (r *router) awaitCopies(c *ondemand.Copy) {
	if c.Flood == nil {
		r.Remember(c)
		r.planCopyRequests(c.Back, c.Flood, r.own.maxPaths)
	}
}

// seekWayBack follows a reply that a relay could not pass on for want of another way back.
// Where it heard many copies, one more would hardly have been the missing way.
func (r *router) seekWayBack(originator *ondemand.Route, flood *ondemand.Flood) {
	if flood.Wanted == 0 && flood.Copies <= r.own.maxPaths && !flood.Request.DestinationOnly {
		r.planCopyRequests(originator, flood, len(flood.Answered)+1)
	}
}

func (r *router) planCopyRequests(originator *ondemand.Route, flood *ondemand.Flood, wanted int) {
	flood.Wanted, flood.CopyRequests, flood.NextCopyRequest = wanted, r.own.copyRequests, r.Now.Add(2*r.Settings.NodeTraversalTime)
	r.Schedule(originator)
}

func copyRequestDue(originator *ondemand.Route) mesh.Time {
	due, floods := mesh.Never, originator.Floods()
	for i := range floods {
		if floods[i].CopyRequests > 0 {
			due = min(due, floods[i].NextCopyRequest)
		}
	}
	return due
}

func (r *router) requestCopies(originator *ondemand.Route) {
	floods := originator.Floods()
	for i := range floods {
		switch flood := &floods[i]; {
		case flood.CopyRequests == 0 || r.Now < flood.NextCopyRequest:
		case len(flood.Answered) >= flood.Wanted:
			flood.CopyRequests = 0
		default:
			flood.CopyRequests--
			// Exponential back-off, from a gap that is no round number, so that a steady flow does not collide with every request.
			flood.NextCopyRequest = r.Now.Add(r.Settings.NodeTraversalTime * 13 / 9 << (r.own.copyRequests - flood.CopyRequests))
			r.sendCopyRequest(copyRequestTTL, originator.Destination, flood.Request.ID)
		}
	}
}

func (r *router) sendCopyRequest(ttl uint8, originator mesh.Addr, id wire.FloodID) {
	if r.Host.QueueLength() > busyQueue {
		return
	}
	hello := r.Hello()
	hello.Extensions = wire.Extensions{Purpose: wire.CopyRequest, FloodOriginator: originator, Flood: id}
	r.Send(mesh.Broadcast, ttl, routing.Hello, hello)
}

// relayFunc is a protocol's way of passing a request on.
type relayFunc func(to mesh.Addr, ttl uint8, back *ondemand.Route, request wire.Request)

func (r *router) receiveCopyRequest(from mesh.Addr, ttl uint8, ask *wire.Reply, relay relayFunc) {
	if r.InRebootWait() || ask.FloodOriginator == 0 {
		return
	}
	flood := r.Flood(ask.FloodOriginator, ask.Flood)
	if flood == nil {
		if ttl > 1 {
			r.sendCopyRequest(min(ttl, copyRequestTTL)-1, ask.FloodOriginator, ask.Flood)
		}
		return
	}
	request, back := flood.Request, r.Lookup(ask.FloodOriginator)
	outdated := from == request.Destination && ask.Sequence.After(flood.Sequence)
	switch {
	case request.Destination == r.Self:
	case ask.FloodOriginator == r.Self:
		if route := r.Lookup(request.Destination); route != nil && route.Through(from) == nil {
			r.Relay(from, flood.TTL, request)
		}
	case flood.TTL > 1 && back.Valid() && back.Through(from) == nil && (len(flood.Answered) == 0 || outdated):
		relay(from, flood.TTL-1, back, request)
	}
}
