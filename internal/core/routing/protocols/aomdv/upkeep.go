package aomdv

import (
	"time"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/ondemand"
	"github.com/meshctl/meshctl/internal/core/routing/wire"
	"github.com/meshctl/meshctl/internal/mesh"
)

// upkeepLead is how long before its end a spare is renewed. Relays keep it that much
// longer again, so that they wait for the source's message and send none of their own.
const upkeepLead = time.Second

// upkeepDue is when the first spare needs renewing. Spares are kept only while the route carries data.
func (r *router) upkeepDue(route *ondemand.Route) mesh.Time {
	due := mesh.Never
	if r.own.upkeepInterval > 0 && route.Carrying(r.Now) {
		for i := 1; i < len(route.Paths); i++ {
			due = min(due, renewalTime(&route.Paths[i]))
		}
	}
	return due
}

func renewalTime(spare *ondemand.Path) mesh.Time {
	switch {
	case spare.LastResort:
		return mesh.Never
	case spare.Hops == 1: // it has no relay
		return spare.Expires.Add(-upkeepLead)
	}
	return spare.Assured.Add(-upkeepLead)
}

// keepSpares sends a message down each spare that is near its end. It renews the path at every
// relay, and finds a dead one as data would: by a failed frame, or by drawing a RERR.
func (r *router) keepSpares(route *ondemand.Route) {
	if r.Now < r.upkeepDue(route) {
		return
	}
	for i := 1; i < len(route.Paths); i++ {
		if spare := &route.Paths[i]; renewalTime(spare) <= r.Now {
			r.Keep(route, spare, 0, r.Now.Add(r.own.upkeepInterval+upkeepLead))
			r.Send(spare.NextHop, r.Settings.NetDiameter, routing.Upkeep, r.upkeepFor(route, *spare))
		}
	}
}

func (r *router) upkeepFor(route *ondemand.Route, path ondemand.Path) wire.Reply {
	return wire.Reply{
		Destination: r.Self, Sequence: r.Sequence, Originator: route.Destination, Lifetime: r.Settings.SpareLifetime,
		Extensions: wire.Extensions{Purpose: wire.Upkeep, Via: path.LastHop},
	}
}

func (r *router) receiveUpkeep(from mesh.Addr, ttl uint8, upkeep *wire.Reply) {
	until := r.Now.Add(r.Settings.SpareLifetime)
	switch route := r.Lookup(upkeep.Originator); {
	case upkeep.IsHello():
	case upkeep.Originator == r.Self:
		r.KeepBack(upkeep.Destination, from, until)
		if upkeep.Restore != 0 {
			r.answerRestore(from, upkeep)
		}
	case !route.Valid() || r.InRebootWait():
		r.Refuse(from, upkeep.Originator)
	case ttl > 1 && upkeep.Hops < r.Settings.NetDiameter:
		path := r.follow(route, from, upkeep)
		if path == nil {
			return
		}
		r.Keep(route, path, from, until)
		r.KeepBack(upkeep.Destination, from, until)
		upkeep.Hops++
		r.Send(path.NextHop, ttl-1, routing.Upkeep, *upkeep)
	}
}
