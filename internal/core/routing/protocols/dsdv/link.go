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
