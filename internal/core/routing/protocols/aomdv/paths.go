package aomdv

import (
	"slices"

	"github.com/meshctl/meshctl/internal/core/routing/ondemand"
	"github.com/meshctl/meshctl/internal/core/routing/wire"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Admit keeps the paths loop-free, disjoint, few and short. The path in use stays first unless a
// shorter one rules it out; the spares follow, shortest first. A claimed path is never dropped for its length.
func (r *router) Admit(route *ondemand.Route, path ondemand.Path) bool {
	if path.NextHop == route.Destination {
		path.LastHop = r.Self
	}
	if !r.downstream(route, path) {
		return false
	}
	displaces := func(held ondemand.Path) bool {
		return held.Overlaps(path) || r.tooLong(held, path) && !r.Claims(route, held)
	}
	staying, merged := 0, 0
	for _, held := range route.Paths {
		if held.Overlaps(path) && held.Hops <= path.Hops || r.tooLong(path, held) {
			return false
		}
		if !displaces(held) {
			staying++
		} else if held.Overlaps(path) && r.Claims(route, held) {
			merged++
		}
	}
	if merged > 1 || merged == 1 && route.Suspension.Blocks(path) { // a shortcut from one path to another is not worth a spare
		return false
	}
	if staying == r.own.maxPaths {
		if route.Paths[staying-1].Hops <= path.Hops {
			return false
		}
		route.Paths = route.Paths[:staying-1]
	}
	r.insert(route, path, displaces)
	return true
}

func (r *router) tooLong(path, beside ondemand.Path) bool {
	return int(path.Hops) > int(beside.Hops)+int(r.own.maxExtraHops)
}

// insert puts a path in place of those that it displaces.
func (r *router) insert(route *ondemand.Route, path ondemand.Path, displaces func(ondemand.Path) bool) {
	place := 0
	if route.Valid() && !displaces(route.Paths[0]) && !r.tooLong(route.Paths[0], path) {
		place = 1
	}
	route.Paths = slices.DeleteFunc(route.Paths, displaces)
	for place > 0 && place < len(route.Paths) && route.Paths[place].Hops <= path.Hops && !route.Paths[place].LastResort {
		place++
	}
	route.Paths = slices.Insert(route.Paths, place, path)
}

// downstream is the route acceptance rule: once this node has advertised a hop count, it takes
// paths only from neighbours whose (advertised count, address) is lower than its own.
func (r *router) downstream(route *ondemand.Route, path ondemand.Path) bool {
	theirs := path.Hops - 1
	return route.Advertised == 0 || theirs < route.Advertised || theirs == route.Advertised && path.NextHop < r.Self
}

// advertise is the route advertisement rule: the count is fixed, for as long as the
// number lasts, at the longest path held when the route is first advertised.
func (r *router) advertise(route *ondemand.Route) uint8 {
	if route.Advertised == 0 {
		for _, path := range route.Paths {
			route.Advertised = max(route.Advertised, path.Hops)
		}
		route.Announced = true
		r.Changed(route)
	}
	return route.Advertised
}

// replyFor advertises one of a route's paths.
func (r *router) replyFor(route *ondemand.Route, path *ondemand.Path, originator mesh.Addr) wire.Reply {
	path.Kept = true
	reply := r.ReplyFor(route, path, originator)
	reply.Hops, reply.LastHop = r.advertise(route), path.LastHop
	return reply
}

// steer returns the path that has the given last hop, or else the one in use.
func steer(route *ondemand.Route, lastHop mesh.Addr) *ondemand.Path {
	return &route.Paths[max(0, slices.IndexFunc(route.Paths, func(p ondemand.Path) bool { return p.LastHop == lastHop }))]
}

// untried returns the first path whose next hop is not listed, or nil.
func untried(route *ondemand.Route, tried []mesh.Addr, avoid ...mesh.Addr) *ondemand.Path {
	for i := range route.Paths {
		if hop := route.Paths[i].NextHop; !slices.Contains(tried, hop) && !slices.Contains(avoid, hop) {
			return &route.Paths[i]
		}
	}
	return nil
}
