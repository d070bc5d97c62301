package dsdv

import (
	"maps"
	"time"

	"github.com/meshctl/meshctl/internal/mesh"
)

// suspicion is held against a neighbour after its link has failed. Hearing the neighbour again does not show that it hears this node,
// and over a one-way link its dumps would otherwise bring the dead routes back for ever.
type suspicion struct{ until, nextProbe mesh.Time }

const probeInterval = time.Second

func (r *router) LinkFailed(now mesh.Time, neighbour mesh.Addr) {
	r.now = now
	maps.DeleteFunc(r.suspects, func(_ mesh.Addr, d suspicion) bool { return d.until <= now })
	if _, known := r.suspects[neighbour]; !known && len(r.suspects) < r.MaxRoutes {
		r.suspects[neighbour] = suspicion{until: now.Add(r.lifetime()), nextProbe: now}
	}
	r.breakLink(neighbour)
}

func (r *router) breakLink(neighbour mesh.Addr) {
	r.affected = r.affected[:0]
	for held := range r.alarms.Owners() {
		if held.candidate.nextHop == neighbour {
			held.settleBy = mesh.Never
		}
		if held.nextHop == neighbour {
			r.affected = append(r.affected, held)
		}
	}
	for _, held := range r.affected {
		r.lose(held, held.sequence+1, immediate)
	}
}

// massBreak is the fewest withdrawn routes that are worth containing. Fewer are soon renewed by their destinations.
const massBreak = 16

// noteFalseBreak looks in the dump just heard for a neighbour that has given up its link to this node, and most
// of its routes with it. The link evidently works, as after a collision. If the odd numbers spread, one leaf's
// mistake would cost a hub every route, and the dumps that renew them would cause the next collision.
func (r *router) noteFalseBreak(neighbour mesh.Addr) {
	broken, self := 0, false
	for _, a := range r.in.adverts {
		if a.broken() {
			broken, self = broken+1, self || a.destination == r.config.Self
		}
	}
	if r.containBreaks && self && broken >= max(massBreak, min(len(r.routes), maxAdverts)/2) {
		maps.DeleteFunc(r.mistaken, func(_ mesh.Addr, until mesh.Time) bool { return until <= r.now })
		if len(r.mistaken) < r.MaxRoutes {
			r.mistaken[neighbour] = r.now.Add(r.lifetime())
		}
	}
}

// trusts reports whether a dump may be used, and probes a sender that is suspect.
func (r *router) trusts(frame mesh.Frame) bool {
	d, suspects := r.suspects[frame.From]
	switch {
	case !suspects:
		return true
	case frame.To != mesh.Broadcast || d.until <= r.now:
		delete(r.suspects, frame.From)
		return true
	case d.nextProbe <= r.now:
		r.suspects[frame.From] = suspicion{until: r.now.Add(r.lifetime()), nextProbe: r.now.Add(probeInterval)}
		r.send(frame.From, probe)
	}
	return false
}
