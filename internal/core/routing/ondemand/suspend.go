package ondemand

import (
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/mesh"
)

// Suspension holds the paths that a newer sequence number cleared while they were relied on. They could
// close a loop, so they carry no data. A multipath protocol asks their next hops to advertise them again.
type Suspension struct {
	Paths    []SuspendedPath
	Want     int       // paths that the route is to have again; 0 while this node asks for none
	Attempts int       // to ask for them, made under the route's number
	AskAt    mesh.Time // of the next attempt
	Setbacks int       // times in a row that another node's restoration has made this one ask
}

// SuspendedPath is one of them. One that is not claimed is kept only for other nodes' requests to follow.
type SuspendedPath struct {
	Path
	Claimed bool
}

// Asking reports whether this node is trying to get paths back.
func (s *Suspension) Asking() bool { return s != nil && s.Want > 0 }

// Due is when the claimed paths are next asked for.
func (s *Suspension) Due() mesh.Time {
	if !s.Asking() {
		return mesh.Never
	}
	return s.AskAt
}

// Blocks reports whether a new path is in the way of one that this node is asking for.
func (s *Suspension) Blocks(path Path) bool {
	return s.Asking() && slices.ContainsFunc(s.Paths, func(old SuspendedPath) bool {
		return old.Claimed && old.NextHop == path.NextHop && old.LastHop != path.LastHop
	})
}

// Release stops the asking.
func (s *Suspension) Release() {
	s.Want = 0
	for i := range s.Paths {
		s.Paths[i].Claimed = false
	}
}

// breakMemory is how long after a break a node takes its surroundings to be moving.
const breakMemory = 30 * time.Second

// Demote makes a path a last resort because it is about to break, which counts as a break.
func (r *Router) Demote(path *Path) {
	if !path.LastResort {
		path.LastResort = true
		r.lastBreak = r.Now
	}
}

// Stable reports whether this node's paths have all held lately. Where they break, as under
// mobility, an old path is no better than those that a flood has just made, and asking for it only crowds the air.
func (r *Router) Stable() bool { return r.Now.Sub(r.lastBreak) > breakMemory }

// reliedOn reports whether a path is in use, or is this node's or another's spare.
func (r *Router) reliedOn(route *Route, path Path) bool {
	return r.Settings.RestoreAttempts > 0 && !path.LastResort && (route.Carrying(r.Now) || path.Kept && r.Now < path.Assured)
}

// Claims reports whether this node would itself ask for a path if a newer number cleared it. A relay
// does not for a spare that it never sought: each flood leaves many, and nobody counts on them.
func (r *Router) Claims(route *Route, path Path) bool {
	return r.reliedOn(route, path) && r.Stable() &&
		(route.Sourcing(r.Now) || route.Carrying(r.Now) && (path.Sought || path.NextHop == route.carriedBy))
}

// needsIndirectPath reports whether a route to a neighbour has more to lose than its direct path.
func (r *Router) needsIndirectPath(route *Route) bool {
	indirect := func(p Path) bool { return p.NextHop != route.Destination && r.reliedOn(route, p) }
	return route.Suspension.Asking() || slices.ContainsFunc(route.Paths, indirect)
}

// suspend records the paths that are relied on, just before a newer number clears them.
func (r *Router) suspend(route *Route) {
	if route.search.kind == refresh { // it is meant to replace them
		route.Suspension = nil
		return
	}
	claimed := 0
	for _, path := range route.Paths {
		if r.reliedOn(route, path) {
			if route.Suspension == nil {
				route.Suspension = new(Suspension)
			}
			claims := r.Claims(route, path)
			if route.Suspension.add(SuspendedPath{path, claims}, r.Now) && claims {
				claimed++
			}
		}
	}
	if s := route.Suspension; claimed > 0 || s.Asking() {
		// The flood that brought the number is given time to pass. Its other copies bring most paths back.
		s.Want, s.Attempts, s.Setbacks = max(s.Want, claimed), 0, 0
		s.AskAt = r.Now.Add(2*r.Settings.NodeTraversalTime + r.upTo(r.Settings.NodeTraversalTime))
	}
}

// add records a path in place of those that it overlaps, unless it only stood in for a claimed one.
func (s *Suspension) add(path SuspendedPath, now mesh.Time) bool {
	if slices.ContainsFunc(s.Paths, func(old SuspendedPath) bool { return old.Claimed && old.Overlaps(path.Path) }) {
		return false
	}
	s.Paths = slices.DeleteFunc(s.Paths, func(old SuspendedPath) bool { return old.Overlaps(path.Path) || old.Expires <= now })
	s.Paths = append(s.Paths, path)
	return true
}

// resume ends the suspension of each path that the route holds again.
func (route *Route) resume() {
	if route.Suspension == nil {
		return
	}
	route.Suspension.Paths = slices.DeleteFunc(route.Suspension.Paths, func(old SuspendedPath) bool {
		path := route.Through(old.NextHop)
		if path == nil || path.LastHop != old.LastHop {
			route.Paths[0].Extend(old.Expires) // or the record would expire with the route
			return false
		}
		path.Extend(old.Expires)
		path.Kept, path.Sought, path.Assured = old.Kept, old.Sought || path.Sought, old.Assured
		return true
	})
}
