package ondemand

import (
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Forward implements routing.Protocol.
func (r *Router) Forward(now mesh.Time, packet routing.Packet) routing.Decision {
	r.Now = now
	own := packet.Source == r.Self
	route := r.Lookup(packet.Destination)
	switch {
	case route.Valid() && (own || !r.InRebootWait()):
		r.carry(route, packet)
		return routing.Decision{NextHop: route.Paths[0].NextHop}
	case own:
		return routing.Decision{Hold: r.discover(packet.Destination)}
	case route != nil && r.repair(route, packet):
		return routing.Decision{Hold: true}
	case packet.Previous != 0:
		r.Refuse(packet.Previous, packet.Destination)
	}
	return routing.Decision{}
}

// Arrived implements routing.Protocol.
func (r *Router) Arrived(now mesh.Time, packet routing.Packet) {
	r.Now = now
	r.KeepBack(packet.Source, packet.Previous, now.Add(r.Settings.ActiveRouteTimeout))
}

// carry renews the routes that a packet uses (section 6.2).
func (r *Router) carry(route *Route, packet routing.Packet) {
	until := r.Now.Add(r.Settings.ActiveRouteTimeout)
	resumed := !route.Carrying(r.Now)
	if packet.Source == r.Self {
		route.sourcing = until
	}
	// Flows often move to other relays, which should soon stop paying for spares. So a relay counts the
	// route as carrying only until the flow's pace says that it has gone.
	gap := min(r.Now.Sub(route.lastPacket), r.Settings.ActiveRouteTimeout)
	route.carrying = max(route.sourcing, min(until, r.Now.Add(max(r.Settings.idleLifetime(), 2*gap))))
	route.lastPacket, route.travelled, route.carriedBy = r.Now, packet.Hops, route.Paths[0].NextHop
	r.Keep(route, &route.Paths[0], packet.Previous, until)
	r.KeepBack(packet.Source, packet.Previous, until)
	if resumed {
		r.Schedule(route)
	}
}

// Keep renews a path that traffic from the previous hop, or from this node if that is 0, is about to take.
func (r *Router) Keep(route *Route, path *Path, previous mesh.Addr, until mesh.Time) {
	path.Extend(until)
	path.Kept, path.Assured = true, max(path.Assured, until)
	if next := r.keepNeighbour(path.NextHop, until); next != nil && !r.config.LinkFeedback {
		r.watch(next) // nothing else would notice a break before its first HELLO (section 6.10)
	}
	r.relyOn(route, previous, until)
}

// KeepBack renews the way back to a source whose traffic came from the previous hop.
// A path through any other neighbour has shown nothing, and is left to expire.
func (r *Router) KeepBack(source, previous mesh.Addr, until mesh.Time) {
	r.stayActive(until)
	if back := r.Lookup(source); back != nil {
		r.retain(back)
		if path := back.Through(previous); path != nil {
			path.Extend(until)
		}
	}
	r.keepNeighbour(previous, until)
}

// keepNeighbour renews the direct path to a neighbour, and returns its entry, or nil.
func (r *Router) keepNeighbour(neighbour mesh.Addr, until mesh.Time) *Route {
	route := r.Lookup(neighbour)
	if route != nil {
		if path := route.Through(neighbour); path != nil {
			path.Extend(until)
		}
	}
	return route
}

// relyOn records that a neighbour, or this node if that is 0, counts on the route.
func (r *Router) relyOn(route *Route, neighbour mesh.Addr, until mesh.Time) {
	if route.wanted <= r.Now {
		route.precursor = 0
	}
	route.wanted = max(route.wanted, until)
	if neighbour != 0 {
		route.precursor = withPrecursor(route.precursor, neighbour)
	}
	r.stayActive(until)
}
