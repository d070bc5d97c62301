package aomdv

import (
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/wire"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Optimized returns the line of OAOMDV (Yuan, Chen and Jia). Where two paths cross, AOMDV's
// flood leaves the destination only one way back; the source's RREP_ACK builds the other.
func Optimized() routing.Definition {
	return routing.Definition{
		Name: "oaomdv", Summary: "AOMDV that also builds the reverse paths a flood cuts off",
		Port: mesh.PortAODV, Disjoint: routing.LinkDisjoint,
		Defaults: func() routing.Settings { return optimizedSettings{defaults()} },
	}
}

type optimizedSettings struct{ *settings }

func (s optimizedSettings) Start(config routing.Config, host routing.Host) routing.Protocol {
	r := &optimized{router{echoLastHop: true}}
	r.start(s.settings, config, host, r)
	return r
}

type optimized struct{ router }

func (r *optimized) Reply(from mesh.Addr, ttl uint8, reply *wire.Reply) {
	if reply.Purpose == wire.ReverseAck {
		r.receiveAck(from, ttl, reply)
		return
	}
	r.router.Reply(from, ttl, reply)
	if reply.Originator == r.Self && reply.AnsweredHop != 0 && reply.AnsweredHop != from {
		r.acknowledge(from, reply)
	}
}

// acknowledge sends the RREP_ACK down the path that a reply has just made. It has the form of a
// gratuitous reply, and carries the flood's number, since a newer one would wipe the other paths.
func (r *optimized) acknowledge(from mesh.Addr, reply *wire.Reply) {
	route, flood := r.Lookup(reply.Destination), r.Flood(r.Self, reply.Flood)
	if route == nil || flood == nil {
		return
	}
	if path := route.Through(from); path != nil {
		r.Send(from, r.Settings.NetDiameter, routing.ReverseAck, wire.Reply{
			Destination: r.Self, Sequence: flood.Request.OriginatorSequence, Originator: route.Destination,
			Lifetime:   max(r.Settings.MyRouteTimeout, r.Settings.SpareLifetime),
			Extensions: wire.Extensions{Purpose: wire.ReverseAck, LastHop: from, Via: path.LastHop},
		})
	}
}

// receiveAck treats the RREP_ACK as any advertisement, so it ends where the loop rule refuses it.
func (r *optimized) receiveAck(from mesh.Addr, ttl uint8, ack *wire.Reply) {
	back, route := r.LearnForward(from, ack), r.Lookup(ack.Originator)
	if back == nil || back.Sequence != ack.Sequence || back.Through(from) == nil || !route.Valid() || ttl <= 1 {
		return
	}
	ack.Hops = r.advertise(back)
	next := steer(route, ack.Via).NextHop
	r.Keep(back, back.Through(from), next, r.Now)
	r.Send(next, ttl-1, routing.ReverseAck, *ack)
}
