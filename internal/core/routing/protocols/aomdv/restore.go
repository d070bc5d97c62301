package aomdv

import (
	"cmp"
	"slices"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/ondemand"
	"github.com/meshctl/meshctl/internal/core/routing/wire"
	"github.com/meshctl/meshctl/internal/mesh"
)

// A newer sequence number clears a route's paths, and any flood by or for the destination can bring one.
// To get a cleared path back, a node sends a restore request down it: an upkeep message that asks for a number
// above any on the way. The destination's answer retraces it, and each relay takes that as an ordinary advertisement.
//
// The node that asked keeps its own number, and so its other paths. That closes no loop: its next hop
// holds a higher number, and numbers never fall along a path.

// maxSetbacks ends a contest between nodes that each restore a path through the other. Both cannot have one.
const maxSetbacks = 12

// restoration names one node's request for one path.
type restoration struct{ asker, destination, via mesh.Addr }

// requestSuspended asks for each claimed path, with exponential back-off, until the route has enough again.
func (r *router) requestSuspended(route *ondemand.Route) {
	s := route.Suspension
	if r.Now < s.Due() {
		return
	}
	if whole(route) || s.Attempts == r.Settings.RestoreAttempts {
		if slices.ContainsFunc(s.Paths, func(old ondemand.SuspendedPath) bool { return old.Claimed && old.Sought }) {
			for i := range min(len(route.Paths), s.Want) {
				route.Paths[i].Sought = true // it stands for one that was
			}
		}
		s.Release()
		return
	}
	for _, old := range s.Paths {
		if old.Claimed && r.usable(old) && r.Host.QueueLength() <= busyQueue {
			request := r.upkeepFor(route, old.Path)
			request.Restore = after(route.Sequence)
			r.Send(old.NextHop, r.Settings.NetDiameter, routing.Upkeep, request)
		}
	}
	s.AskAt = r.Now.Add(4 * r.Settings.NodeTraversalTime << s.Attempts)
	s.Attempts++
}

// whole reports whether a route has all that it lost. Any new spares will do for old ones. A lone path
// must keep its next hop, for by another it may have merged with the spare of a node upstream.
func whole(route *ondemand.Route) bool {
	s := route.Suspension
	moved := func(old ondemand.SuspendedPath) bool { return old.Claimed && route.Through(old.NextHop) == nil }
	return len(route.Paths) >= s.Want && (s.Want > 1 || !slices.ContainsFunc(s.Paths, moved))
}

func (r *router) usable(old ondemand.SuspendedPath) bool {
	return r.Now < old.Expires && !r.Suspects(old.NextHop)
}

// after returns a later number that an extension can carry, which 0 is not.
func after(sequence mesh.Sequence) mesh.Sequence { return max(sequence+1, 1) }

// follow returns the path by which a relay passes an upkeep message on, or nil if it goes no further.
// The path may be a suspended one.
func (r *router) follow(route *ondemand.Route, from mesh.Addr, upkeep *wire.Reply) *ondemand.Path {
	if upkeep.Restore != 0 {
		if r.contests(route, from, upkeep.Destination) {
			return nil
		}
		store(r.askers, restoration{upkeep.Destination, route.Destination, upkeep.Via}, from, r.Settings.MaxRoutes)
		if !upkeep.Restore.After(route.Sequence) {
			upkeep.Restore = after(route.Sequence)
		}
	}
	path, s := steer(route, upkeep.Via), route.Suspension
	if path.NextHop == from { // the sender's last hop may be out of date, and any way on is better than back
		path = cmp.Or(untried(route, nil, from), path)
	}
	if s == nil || path.LastHop == upkeep.Via && path.NextHop != from {
		return path
	}
	onward := func(old ondemand.SuspendedPath) bool { return old.NextHop != from && r.usable(old) }
	i := slices.IndexFunc(s.Paths, func(old ondemand.SuspendedPath) bool { return onward(old) && old.LastHop == upkeep.Via })
	if i < 0 && path.NextHop == from {
		i = slices.IndexFunc(s.Paths, onward)
	}
	if i < 0 {
		return path
	}
	if upkeep.Restore == 0 && !s.Asking() && r.Stable() { // the sender still counts on it, unaware that it is gone
		s.Paths[i].Claimed, s.Want, s.Attempts, s.AskAt = true, len(route.Paths)+1, 0, r.Now.Add(2*r.Settings.NodeTraversalTime)
		r.Schedule(route)
	}
	return &s.Paths[i].Path
}

// contests reports whether a request is for a path that would form a loop with a spare that this source sought.
func (r *router) contests(route *ondemand.Route, from, asker mesh.Addr) bool {
	against := func(p ondemand.Path) bool { return p.Sought && (p.NextHop == from || p.NextHop == asker) }
	claimedAgainst := func(old ondemand.SuspendedPath) bool { return old.Claimed && against(old.Path) }
	return route.Sourcing(r.Now) && (len(route.Paths) > 1 && slices.ContainsFunc(route.Paths, against) ||
		route.Suspension.Asking() && slices.ContainsFunc(route.Suspension.Paths, claimedAgainst))
}

// answerRestore gives each answer a number of its own, so that no relay's advertised hop count can refuse it.
func (r *router) answerRestore(from mesh.Addr, request *wire.Reply) {
	r.Sequence++
	r.CatchUp(request.Restore)
	r.Send(from, r.Settings.NetDiameter, routing.Upkeep, wire.Reply{
		Destination: r.Self, Sequence: r.Sequence, Originator: request.Destination, Lifetime: r.Settings.SpareLifetime,
		Extensions: wire.Extensions{Purpose: wire.Restored, Via: request.Via},
	})
}

func (r *router) receiveRestored(from mesh.Addr, ttl uint8, answer *wire.Reply) {
	switch route := r.Lookup(answer.Destination); {
	case answer.IsHello() || !route.Valid() || !answer.Sequence.After(route.Sequence) || answer.Hops >= r.Settings.NetDiameter:
	case answer.Originator == r.Self:
		r.restore(route, from, answer)
	case ttl > 1:
		r.passRestored(route, from, ttl-1, answer)
	}
}

// passRestored has a relay take the answer's number and path, and advertise them to the neighbour that asked.
func (r *router) passRestored(route *ondemand.Route, from mesh.Addr, ttl uint8, answer *wire.Reply) {
	key, setbacks := restoration{answer.Originator, answer.Destination, answer.Via}, 0
	if s := route.Suspension; s != nil {
		if setbacks = s.Setbacks; !s.Asking() {
			setbacks++
		}
	}
	previous, asked := r.askers[key]
	if !asked || r.LearnForward(from, answer) == nil {
		return
	}
	delete(r.askers, key)
	if s := route.Suspension; s != nil {
		s.Setbacks = setbacks
		// A path back through the asker would undo what it has asked for.
		s.Paths = slices.DeleteFunc(s.Paths, func(old ondemand.SuspendedPath) bool {
			return old.NextHop == previous || old.NextHop == answer.Originator || setbacks > maxSetbacks
		})
	}
	path := &route.Paths[0]
	r.Keep(route, path, previous, path.Assured)
	onward := r.replyFor(route, path, answer.Originator)
	onward.Purpose, onward.Via = wire.Restored, answer.Via
	r.Send(previous, ttl, routing.Upkeep, onward)
}

// restore puts a suspended path back, in place of any newer ones that are in its way.
func (r *router) restore(route *ondemand.Route, from mesh.Addr, answer *wire.Reply) {
	s := route.Suspension
	if s == nil {
		return
	}
	i := slices.IndexFunc(s.Paths, func(old ondemand.SuspendedPath) bool { return old.NextHop == from })
	if i < 0 {
		return
	}
	path := s.Paths[i].Path
	s.Paths = slices.Delete(s.Paths, i, i+1)
	if from != route.Destination {
		path.Hops, path.LastHop = answer.Hops+1, answer.LastHop
	}
	path.Assured = r.Now.Add(r.own.upkeepInterval + upkeepLead)
	path.Extend(path.Assured)
	route.Paths = slices.DeleteFunc(route.Paths, path.Overlaps)
	if len(route.Paths) == r.own.maxPaths {
		route.Paths = route.Paths[:r.own.maxPaths-1]
	}
	r.insert(route, path, path.Overlaps)
	r.Changed(route)
}
