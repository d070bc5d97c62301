package ondemand

import (
	"math"
	"time"

	"github.com/meshctl/meshctl/internal/mesh"
)

// Lookup returns the entry for a node, or nil.
func (r *Router) Lookup(addr mesh.Addr) *Route {
	if r.recent != nil && r.recent.Destination == addr {
		return r.recent
	}
	route := r.routes.Get(addr)
	if route == nil {
		return nil
	}
	r.recent = *route
	return *route
}

// Entry returns the entry for a node, making it if need be. There is none for this node itself, and
// no new one in a full table: evicting an entry would forget a number that keeps loops out.
func (r *Router) Entry(addr mesh.Addr) *Route {
	route := r.Lookup(addr)
	if route != nil || addr == r.Self || r.routes.Len() >= r.Settings.MaxRoutes {
		return route
	}
	if last := len(r.unused) - 1; last >= 0 {
		route, r.unused = r.unused[last], r.unused[:last]
	} else {
		route = new(Route)
	}
	*route = Route{
		Destination: addr, link: newLink(), floods: floods{all: route.floods.all[:0]}, forgetAt: r.Now.Add(r.Settings.DeletePeriod),
		carrying: longAgo, sourcing: longAgo, wanted: longAgo, repairBy: longAgo, lastPacket: longAgo,
	}
	route.Paths, route.alarm.Owner = route.room[:0], route
	r.routes.Put(addr, route)
	r.alarms.SetBy(&route.alarm, route.forgetAt)
	return route
}

// Route implements routing.Protocol.
func (r *Router) Route(destination mesh.Addr, paths []mesh.Path) mesh.Route {
	route := r.Lookup(destination)
	if route == nil {
		return mesh.Route{Destination: destination, Paths: paths}
	}
	for _, path := range route.Paths {
		paths = append(paths, path.Path)
	}
	return mesh.Route{Destination: destination, Sequence: route.Sequence, Known: route.Known,
		Advertised: route.Advertised, Paths: paths}
}

// Destinations implements routing.Protocol.
func (r *Router) Destinations(into []mesh.Addr) []mesh.Addr {
	for route := range r.alarms.Owners() {
		if route.Valid() {
			into = append(into, route.Destination)
		}
	}
	return into
}

// Offer is a route as a neighbour advertised it.
type Offer struct {
	From     mesh.Addr
	Sequence mesh.Sequence
	Hops     uint8 // from the neighbour
	LastHop  mesh.Addr
	Lifetime time.Duration
	Sought   bool // it answers a search
}

// Learn applies an advertisement (section 6.2), and reports whether it changed the route's paths.
// The destination's own word gives a path under any number, for that path cannot be part of a loop.
func (r *Router) Learn(route *Route, offer Offer) bool {
	direct := offer.From == route.Destination
	stale := route.Known && route.Sequence.After(offer.Sequence)
	if !direct && (stale || r.InRebootWait()) || offer.Hops >= math.MaxUint8-1 {
		return false
	}
	path := Path{Sought: offer.Sought, Path: mesh.Path{NextHop: offer.From, LastHop: offer.LastHop, Hops: offer.Hops + 1,
		Expires: r.Now.Add(min(offer.Lifetime, r.Settings.longestLifetime()))}}
	path.Assured = min(path.Expires, r.Now.Add(r.Settings.SpareLifetime))
	held := route.Through(offer.From)
	switch {
	case !route.Known || offer.Sequence.After(route.Sequence):
		if held != nil {
			path.Extend(held.Expires)
		}
		r.suspend(route)
		route.renumber(offer.Sequence)
	case held != nil && held.Hops <= path.Hops:
		held.Extend(path.Expires)
		return false
	}
	path.Sought = path.Sought && !route.Suspension.Asking() // it may only stand in for another
	return r.admit(route, path)
}

func (r *Router) admit(route *Route, path Path) bool {
	if !r.rules.Admit(route, path) {
		return false
	}
	route.resume()
	r.found(route)
	r.Changed(route)
	return true
}

// Changed must follow each change to a route's number, advertised hop count or paths.
func (r *Router) Changed(route *Route) {
	r.Schedule(route)
	r.Host.RouteChanged(route.Destination)
}

// Schedule sets the route's alarm for the first thing that will fall due.
func (r *Router) Schedule(route *Route) {
	due := min(route.search.due(), route.link.due(r.Settings), r.rules.Due(route))
	for i := range route.Paths {
		due = min(due, route.Paths[i].Expires)
	}
	if due == mesh.Never {
		due = max(route.forgetAt, route.link.suspectUntil)
	}
	r.alarms.SetBy(&route.alarm, due)
}

// onTimer does whatever is due for a route whose alarm rang.
func (r *Router) onTimer(route *Route) {
	if route.remove(func(p Path) bool { return p.Expires <= r.Now }) {
		if !route.Valid() {
			r.invalidate(route, route.Announced)
		}
		r.Host.RouteChanged(route.Destination)
	}
	r.onLinkTimer(route)
	r.onSearchTimer(route)
	r.rules.OnTimer(route)
	if r.forgettable(route) {
		r.forget(route)
	} else {
		r.Schedule(route)
	}
}

// invalidate follows the loss of a route's last path (section 6.11).
func (r *Router) invalidate(route *Route, raise bool) {
	route.Suspension = nil
	if raise && route.Known {
		route.renumber(route.Sequence + 1)
	}
	if route.search.kind == refresh {
		route.search = search{}
	}
	r.retain(route)
}

// retain keeps an invalid route's number for as long as a neighbour may still be using this node for it.
func (r *Router) retain(route *Route) { route.forgetAt = r.Now.Add(r.Settings.RouteMemory) }

func (r *Router) forgettable(route *Route) bool {
	return !route.Valid() && r.Now >= max(route.forgetAt, route.link.suspectUntil) && !route.alarm.Set() &&
		min(route.search.due(), route.link.due(r.Settings), r.rules.Due(route)) == mesh.Never
}

func (r *Router) forget(route *Route) {
	r.routes.Delete(route.Destination)
	r.unused, r.recent = append(r.unused, route), nil
	if route.Known {
		r.Host.RouteChanged(route.Destination)
	}
}
