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
// calls the roll, as does a relay where paths cross, and a neighbour that has had no reply hands its
// copy over by unicast.

const (
	// rollCallReach lets a neighbour that missed the flood itself ask its own neighbours.
	rollCallReach = 2
	// busyQueue is the backlog at which copies are more likely late than lost, and asking would add to the jam.
	busyQueue = 1
)

// await records a flood that has reached this node, its destination, and plans the first call.
func (r *router) await(c *ondemand.Copy) {
	if c.Flood == nil {
		r.Remember(c)
		r.planCalls(c.Back, c.Flood, r.own.maxPaths)
	}
}

// strand follows a reply that a relay could not pass on for want of another way back.
// Where it heard many copies, one more would hardly have been the missing way.
func (r *router) strand(seeker *ondemand.Route, flood *ondemand.Flood) {
	if flood.Wanted == 0 && flood.Copies <= r.own.maxPaths && !flood.Request.DestinationOnly {
		r.planCalls(seeker, flood, len(flood.Answered)+1)
	}
}

func (r *router) planCalls(seeker *ondemand.Route, flood *ondemand.Flood, wanted int) {
	flood.Wanted, flood.Calls, flood.NextCall = wanted, r.own.rollCalls, r.Now.Add(2*r.Settings.NodeTraversalTime)
	r.Schedule(seeker)
}

func rollCallDue(seeker *ondemand.Route) mesh.Time {
	due, floods := mesh.Never, seeker.Floods()
	for i := range floods {
		if floods[i].Calls > 0 {
			due = min(due, floods[i].NextCall)
		}
	}
	return due
}

func (r *router) callRoll(seeker *ondemand.Route) {
	floods := seeker.Floods()
	for i := range floods {
		switch flood := &floods[i]; {
		case flood.Calls == 0 || r.Now < flood.NextCall:
		case len(flood.Answered) >= flood.Wanted:
			flood.Calls = 0
		default:
			flood.Calls--
			// The gaps double, and are no round number, lest a steady flow collide with every call.
			flood.NextCall = r.Now.Add(r.Settings.NodeTraversalTime * 13 / 9 << (r.own.rollCalls - flood.Calls))
			r.call(rollCallReach, seeker.Destination, flood.Request.ID)
		}
	}
}

func (r *router) call(ttl uint8, seeker mesh.Addr, id wire.FloodID) {
	if r.Host.QueueLength() > busyQueue {
		return
	}
	hello := r.Hello()
	hello.Extensions = wire.Extensions{Purpose: wire.RollCall, Seeker: seeker, Flood: id}
	r.Send(mesh.Broadcast, ttl, routing.Hello, hello)
}

// relayFunc is a protocol's way of passing a request on.
type relayFunc func(to mesh.Addr, ttl uint8, back *ondemand.Route, request wire.Request)

func (r *router) receiveRollCall(from mesh.Addr, ttl uint8, call *wire.Reply, relay relayFunc) {
	if r.Quiet() || call.Seeker == 0 {
		return
	}
	flood := r.Flood(call.Seeker, call.Flood)
	if flood == nil {
		if ttl > 1 {
			r.call(min(ttl, rollCallReach)-1, call.Seeker, call.Flood)
		}
		return
	}
	request, back := flood.Request, r.Lookup(call.Seeker)
	outdated := from == request.Destination && call.Sequence.After(flood.Sequence)
	switch {
	case request.Destination == r.Self:
	case call.Seeker == r.Self:
		if route := r.Lookup(request.Destination); route != nil && route.Through(from) == nil {
			r.Relay(from, flood.TTL, request)
		}
	case flood.TTL > 1 && back.Valid() && back.Through(from) == nil && (len(flood.Answered) == 0 || outdated):
		relay(from, flood.TTL-1, back, request)
	}
}
