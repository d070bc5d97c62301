package dsdv

import (
	"time"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/alarm"
	"github.com/meshctl/meshctl/internal/mesh"
)

// offer is an advert as it would stand in this node's table.
type offer struct {
	advert
	nextHop mesh.Addr
	expires mesh.Time // for a broken route, when it is forgotten
}

// beats is the selection rule: newer wins, then shorter.
func (o offer) beats(other offer) bool {
	return o.sequence.After(other.sequence) || o.sequence == other.sequence && o.hops < other.hops
}

type route struct {
	offer
	changed bool // since the last full dump

	// A newer but longer route waits as the candidate until settleBy, for the best may still be on its way.
	candidate offer
	settleBy  mesh.Time // mesh.Never without a candidate
	// settling is an EWMA of the time from a number's first route to its best. The rest measure that time for the newest number.
	settling            time.Duration
	newest              mesh.Sequence
	firstAt, improvedAt mesh.Time

	alarm alarm.Alarm[*route]
}

func (r *router) hear(from mesh.Addr, a advert) {
	if r.now < r.floorUntil && !a.sequence.After(r.floor) || a.hops == infinity-1 {
		return
	}
	o := offer{advert: a, nextHop: from, expires: r.now.Add(r.lifetime())}
	if !a.broken() {
		o.hops++
	}
	held := r.routes[a.destination]
	if held == nil {
		r.add(o)
		return
	}
	if from == held.nextHop && !held.broken() && !a.broken() && !held.sequence.After(a.sequence) {
		held.expires = o.expires
	}
	switch {
	case !o.beats(held.offer):
		if a.broken() && !held.broken() { // the neighbour has missed the repair
			held.changed = true
			r.trigger(routine)
		}
	case a.broken() && !held.broken() && from != held.nextHop && r.now < r.mistaken[from]:
	case a.broken():
		r.lose(held, a.sequence, urgent)
	default:
		r.consider(held, o)
	}
}

func (r *router) add(o offer) {
	if o.broken() || len(r.routes) >= r.MaxRoutes {
		return
	}
	added := &route{settleBy: mesh.Never, settling: r.settlingTime, newest: o.sequence, firstAt: r.now, improvedAt: r.now}
	added.alarm.Owner, r.routes[o.destination] = added, added
	r.adopt(added, o, urgent)
}

// consider takes a route that beats the one held, at once unless it is longer.
func (r *router) consider(held *route, o offer) {
	if held.settleBy != mesh.Never && !o.beats(held.candidate) && o.hops > held.hops {
		return
	}
	r.timeSettling(held, o.sequence)
	switch {
	case held.broken():
		r.adopt(held, o, urgent)
	case o.hops <= held.hops || r.settlingTime == 0:
		r.adopt(held, o, routine)
	default:
		// Even a route that has always come first may be held up by a dump or two.
		wait := min(2*held.settling+2*r.routineGap(), r.period)
		held.candidate, held.settleBy = o, min(held.settleBy, r.now.Add(wait))
		r.alarms.SetBy(&held.alarm, held.settleBy)
	}
}

// timeSettling notes the best route so far of a number, and closes the previous number's measurement.
func (r *router) timeSettling(held *route, sequence mesh.Sequence) {
	if sequence.After(held.newest) {
		measured := held.improvedAt.Sub(held.firstAt)
		held.settling = measured + time.Duration(r.settlingWeight*float64(held.settling-measured))
		held.newest, held.firstAt = sequence, r.now
	}
	held.improvedAt = r.now
}

func (r *router) adopt(held *route, o offer, priority urgency) {
	held.offer, held.changed = o, true
	if !held.candidate.sequence.After(o.sequence) {
		held.settleBy = mesh.Never
	}
	r.alarms.SetBy(&held.alarm, min(held.expires, held.settleBy))
	r.host.RouteChanged(held.destination)
	r.trigger(priority)
}

// lose breaks a route under an odd number, unless its candidate is newer still.
func (r *router) lose(held *route, odd mesh.Sequence, priority urgency) {
	if held.settleBy != mesh.Never && held.candidate.sequence.After(odd) {
		r.adopt(held, held.candidate, routine)
		return
	}
	r.adopt(held, offer{advert: advert{held.destination, odd, infinity}, expires: r.now.Add(r.memory())}, priority)
}

// onTimer does whatever is due for a route whose alarm rang.
func (r *router) onTimer(held *route) {
	switch {
	case held.settleBy <= r.now:
		r.adopt(held, held.candidate, routine)
	case r.now < held.expires:
		r.alarms.SetBy(&held.alarm, min(held.expires, held.settleBy))
	case held.broken():
		delete(r.routes, held.destination)
		r.host.RouteChanged(held.destination)
	default:
		silent := held.nextHop == held.destination
		r.lose(held, held.sequence+1, immediate)
		if silent {
			r.host.Note(routing.LinkSilent, held.destination)
			r.breakLink(held.destination)
		}
	}
}
