package ondemand

import (
	"cmp"
	"slices"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/wire"
	"github.com/meshctl/meshctl/internal/mesh"
)

// report is a RERR in the making (section 6.11).
type report struct {
	to   mesh.Addr
	lost []wire.Lost
}

// list adds a route to the report if a neighbour still depends on it.
func (r *Router) list(route *Route) {
	if route.precursor != 0 && r.Now < route.wanted {
		r.report.to = withPrecursor(r.report.to, route.precursor)
		r.report.lost = append(r.report.lost, wire.Lost{Destination: route.Destination, Sequence: route.Sequence})
	}
}

// sendReport sends what has been listed, within RERR_RATELIMIT. If that suppresses it,
// the next packet for a lost destination is refused instead.
func (r *Router) sendReport(noDelete bool) {
	if r.rules.Weak(r.report.to) { // it may be gone by now, and retries would be wasted on it
		r.report.to = mesh.Broadcast
	}
	for lost := range slices.Chunk(r.report.lost, wire.MaxLost) {
		if r.Now >= r.errorLimit.next() {
			r.errorLimit.spend(r.Now)
			message := wire.Error{NoDelete: noDelete, Lost: lost}
			r.send(r.report.to, 1, routing.RouteError, message.Append(r.out))
		}
	}
	r.report = report{lost: r.report.lost[:0]}
}

// SendWarning sends a RERR that has the warning bit.
func (r *Router) SendWarning(to mesh.Addr, ttl uint8, source, destination mesh.Addr) {
	warning := wire.Error{Warning: true, Lost: []wire.Lost{{Destination: destination}, {Destination: source}}}
	r.send(to, ttl, routing.Warning, warning.Append(r.out))
}

// Refuse tells a neighbour that it sent traffic that this node cannot pass on: case (ii).
func (r *Router) Refuse(neighbour, destination mesh.Addr) {
	lost := wire.Lost{Destination: destination}
	if route := r.Lookup(destination); route != nil {
		r.retain(route)
		lost.Sequence = route.Sequence
	}
	if r.InRebootWait() {
		r.rebootWaitEnd, neighbour = r.Now.Add(r.Settings.RebootWait), mesh.Broadcast
	}
	r.report.to, r.report.lost = neighbour, append(r.report.lost, lost)
	r.sendReport(false)
}

// correctSequence tells a neighbour that its own number is behind the one held for it, as after a
// restart with a wrong clock. Others would ignore its requests until they forgot it.
func (r *Router) correctSequence(neighbour *Route) {
	r.report.to = neighbour.Destination
	r.report.lost = append(r.report.lost, wire.Lost{Destination: neighbour.Destination, Sequence: neighbour.Sequence})
	r.sendReport(true)
}

// routesThrough lists the routes that have a path through the neighbour. It is the one
// scan of the table, and is made only when a link is lost or suspect.
func (r *Router) routesThrough(neighbour *Route) []*Route {
	r.affected = r.affected[:0]
	for route := range r.alarms.Owners() {
		if route != neighbour && route.Through(neighbour.Destination) != nil {
			r.affected = append(r.affected, route)
		}
	}
	if neighbour.Through(neighbour.Destination) != nil { // its alarm is unset while onTimer runs
		r.affected = append(r.affected, neighbour)
	}
	slices.SortFunc(r.affected, func(a, b *Route) int { return cmp.Compare(a.Destination, b.Destination) })
	return r.affected
}

// breakLink drops every path through a neighbour: case (i).
func (r *Router) breakLink(neighbour *Route) {
	neighbour.link.watched, neighbour.link.askedAt = false, mesh.Never
	for _, route := range r.routesThrough(neighbour) {
		if !r.cut(route, neighbour.Destination) {
			continue
		}
		// Raising the number of a route that nobody used would only outrun its owner's.
		r.invalidate(route, route.Announced || r.Now < route.wanted)
		if r.repairable(route) {
			route.repairBy = r.Now.Add(r.Settings.ActiveRouteTimeout)
		} else {
			r.list(route)
			route.precursor = 0
		}
	}
	r.sendReport(false)
}

// receiveError is case (iii).
func (r *Router) receiveError(from mesh.Addr, ttl uint8, message *wire.Error) {
	if message.Warning {
		r.rules.Warned(from, ttl, message)
		return
	}
	for _, lost := range message.Lost {
		switch route := r.Lookup(lost.Destination); {
		case lost.Destination == r.Self && message.NoDelete:
			r.CatchUp(lost.Sequence)
		case route == nil || route.Through(from) == nil || from == lost.Destination:
		case message.NoDelete:
			r.list(route)
		case r.cut(route, from):
			if route.Carrying(r.Now) {
				r.lastBreak = r.Now
			}
			r.invalidate(route, true)
			// A sender that knows no number writes 0, which must not pass for a fresh one.
			if lost.Sequence != 0 && lost.Sequence.After(route.Sequence) {
				route.renumber(lost.Sequence)
			}
			r.list(route)
			route.precursor = 0
		}
	}
	r.sendReport(message.NoDelete)
}

// cut drops a route's path through a neighbour, and reports whether that was its last.
func (r *Router) cut(route *Route, neighbour mesh.Addr) (last bool) {
	route.remove(func(p Path) bool { return p.NextHop == neighbour })
	r.Host.RouteChanged(route.Destination)
	if route.Valid() {
		r.rules.PathLost(route)
	}
	return !route.Valid()
}
