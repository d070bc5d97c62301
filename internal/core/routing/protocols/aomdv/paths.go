package aomdv

import (
	"slices"

	"github.com/meshctl/meshctl/internal/core/routing/ondemand"
	"github.com/meshctl/meshctl/internal/core/routing/wire"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Admit keeps the paths loop-free, disjoint, few and short. The path in use stays
// first unless a shorter one rules it out; the spares follow, shortest first.
func (r *router) Admit(route *ondemand.Route, path ondemand.Path) bool {
	if path.NextHop == route.Destination {
		path.LastHop = r.Self
	}
	if !r.downstream(route, path) {
		return false
	}
	extra := int(r.own.maxExtraHops)
	overlaps := func(held ondemand.Path) bool { return held.NextHop == path.NextHop || held.LastHop == path.LastHop }
	displaces := func(held ondemand.Path) bool { return overlaps(held) || int(held.Hops) > int(path.Hops)+extra }
	staying := 0
	for _, held := range route.Paths {
		if overlaps(held) && held.Hops <= path.Hops || int(path.Hops) > int(held.Hops)+extra {
			return false
		}
		if !displaces(held) {
			staying++
		}
	}
	if staying == r.own.maxPaths {
		if route.Paths[staying-1].Hops <= path.Hops {
			return false
		}
		route.Paths = route.Paths[:staying-1]
	}
	place := 0
	if route.Valid() && !displaces(route.Paths[0]) {
		place = 1
	}
	route.Paths = slices.DeleteFunc(route.Paths, displaces)
	for place > 0 && place < len(route.Paths) && route.Paths[place].Hops <= path.Hops && !route.Paths[place].LastResort {
		place++
	}
	route.Paths = slices.Insert(route.Paths, place, path)
	return true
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
