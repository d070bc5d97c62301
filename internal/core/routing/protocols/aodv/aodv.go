// Package aodv is RFC 3561: one path to each destination.
package aodv

import (
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/ondemand"
	"github.com/meshctl/meshctl/internal/core/routing/wire"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// Definition returns the protocol's line in the list.
func Definition() routing.Definition {
	return routing.Definition{
		Name: "aodv", Summary: "on demand, one path (RFC 3561)", Port: mesh.PortAODV, Disjoint: routing.SinglePath,
		Defaults: func() routing.Settings { return &settings{ondemand.Defaults()} },
	}
}

type settings struct{ ondemand.Settings }

func (s *settings) Parameters() param.List {
	return append(s.Settings.Parameters(),
		param.Bool("local_repair", &s.LocalRepair, "a relay searches for itself before it reports a break"),
		param.Bool("repair_past_midpoint", &s.RepairPastMidpoint, "only a relay nearer to the destination than to the source repairs").
			AddedIn(param.SecondRevision, "false"),
		param.Int("local_add_ttl", &s.LocalAddTTL, 0, 250, "hops that a repair looks beyond the old path"),
		param.Int("max_repair_ttl", &s.MaxRepairTTL, 1, 250, "farthest destination that a relay repairs"),
	)
}

func (s *settings) Start(config routing.Config, host routing.Host) routing.Protocol {
	r := new(router)
	r.Router = ondemand.New(&s.Settings, config, host, r)
	return r
}

type router struct{ *ondemand.Router }

// Admit takes only a shorter path (section 6.2).
func (r *router) Admit(route *ondemand.Route, path ondemand.Path) bool {
	if route.Valid() && route.Paths[0].Hops <= path.Hops {
		return false
	}
	path.LastHop = 0
	route.Paths = append(route.Paths[:0], path)
	return true
}

// Request acts on the first copy that gives a way back (sections 6.5 and 6.6).
func (r *router) Request(c *ondemand.Copy) {
	if c.Flood != nil {
		return
	}
	r.LearnBack(c)
	if c.Destination == r.Self {
		r.Remember(c)
		r.SendReply(c.From, r.Settings.NetDiameter, r.OwnReply(c.Request))
		return
	}
	if !c.Back.Valid() || r.InRebootWait() {
		return
	}
	r.Remember(c)
	if route := r.Answerable(c.Request); route != nil && route.Through(c.From) == nil && route.Through(c.Originator) == nil {
		r.advertise(route, c.Back, r.Settings.NetDiameter)
		if c.Gratuitous {
			r.advertise(c.Back, route, r.Settings.NetDiameter)
		}
	} else if c.TTL > 1 {
		request := *c.Request
		request.Hops, request.OriginatorSequence, c.Back.Announced = c.Back.Paths[0].Hops, c.Back.Sequence, true
		r.Relay(mesh.Broadcast, c.TTL-1, request)
	}
}

// Reply learns the route and passes it on (section 6.7).
func (r *router) Reply(from mesh.Addr, ttl uint8, reply *wire.Reply) {
	if reply.Purpose != 0 {
		return
	}
	if route, back := r.LearnForward(from, reply), r.Lookup(reply.Originator); route != nil && back.Valid() && ttl > 1 {
		r.advertise(route, back, ttl-1)
	}
}

// advertise sends a reply for one route along another.
func (r *router) advertise(route, towards *ondemand.Route, ttl uint8) {
	r.SendReply(towards.Paths[0].NextHop, ttl, r.ReplyFor(route, &route.Paths[0], towards.Destination))
}
