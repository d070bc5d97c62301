package aomdv

import (
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/ondemand"
	"github.com/meshctl/meshctl/internal/core/routing/wire"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// NodeDisjoint returns the line of NDMP-AOMDV (Singla and Singh), in which each
// relay takes part in one path of a discovery.
func NodeDisjoint() routing.Definition {
	return routing.Definition{
		Name: "ndmp-aomdv", Summary: "AOMDV with node-disjoint paths that steps around congestion",
		Port: mesh.PortAODV, Disjoint: routing.NodeDisjoint,
		Defaults: func() routing.Settings {
			s := &ndmpSettings{settings: defaults(), maintenance: allGone,
				congestionThreshold: 25, congestionHold: 5 * time.Second, warningInterval: time.Second}
			s.DestinationOnly, s.Gratuitous, s.maxExtraHops = true, false, s.NetDiameter
			return s
		},
	}
}

// maintenance is the loss of paths at which a source searches again.
type maintenance string

const (
	allGone maintenance = "all_gone"
	oneLeft maintenance = "one_left"
	anyLost maintenance = "any_lost"
)

type ndmpSettings struct {
	*settings
	maintenance         maintenance
	congestionThreshold int
	congestionHold      time.Duration
	warningInterval     time.Duration
}

func (s *ndmpSettings) Parameters() param.List {
	// Only the destination replies, and to every copy.
	fixed := []param.Name{"destination_only", "gratuitous_rrep", "max_replies"}
	return append(slices.DeleteFunc(s.settings.Parameters(), func(p param.Parameter) bool { return slices.Contains(fixed, p.Name) }),
		param.Choice("maintenance", &s.maintenance, []maintenance{allGone, oneLeft, anyLost},
			"when a source searches again: all_gone, one_left or any_lost"),
		param.Int("congestion_threshold", &s.congestionThreshold, 0, 10000, "queued frames beyond which a relay warns the source; 0 never warns"),
		param.Duration("congestion_hold", &s.congestionHold, 0, time.Hour, "time a source holds still after changing paths"),
		warningInterval(&s.warningInterval),
	)
}

func (s *ndmpSettings) Start(config routing.Config, host routing.Host) routing.Protocol {
	r := &ndmp{warner: warner{interval: s.warningInterval, upstreams: map[flow]upstream{}}, rules: s, holds: map[mesh.Addr]mesh.Time{}}
	r.start(s.settings, config, host, r)
	return r
}

type ndmp struct {
	warner
	rules *ndmpSettings
	holds map[mesh.Addr]mesh.Time // by destination
}

// Request has relays drop later copies, so that the reverse paths form a tree.
func (r *ndmp) Request(c *ondemand.Copy) {
	switch {
	case c.Destination == r.Self:
		r.LearnBack(c)
		r.answerCopy(c)
	case c.Flood == nil && !r.InRebootWait():
		if !holds(c.Back, c.OriginatorSequence) {
			r.LearnBack(c)
		}
		if c.Back.Valid() {
			r.Remember(c)
			if c.TTL > 1 {
				r.relay(mesh.Broadcast, c.TTL-1, c.Back, *c.Request)
			}
		}
	}
}

// answerCopy gives each flood a number of its own. Under a shared number the replies
// to two sources would mix at the relays, and each source's paths could merge.
func (r *ndmp) answerCopy(c *ondemand.Copy) {
	fresh := c.Flood == nil || !c.UnknownSequence && c.DestinationSequence.After(c.Flood.Sequence)
	if fresh {
		r.Sequence++
	}
	reply := r.OwnReply(c.Request)
	r.awaitCopies(c)
	if fresh {
		c.Flood.Sequence = reply.Sequence
	}
	reply.Sequence = c.Flood.Sequence
	r.answer(c, reply)
}

// holds reports whether a relay has its one path under the number.
func holds(route *ondemand.Route, sequence mesh.Sequence) bool {
	return route.Valid() && route.Known && route.Sequence == sequence
}

// extend returns the hop count and last hop that a relay writes into a message. The last hop names
// the branch of the flood's tree, so it stays even if the relay has found a shortcut. So does a
// number older than the one held, which belongs to another tree.
func (r *ndmp) extend(route *ondemand.Route, sequence mesh.Sequence, hops uint8, lastHop mesh.Addr) (uint8, mesh.Addr) {
	if hops == 0 {
		lastHop = r.Self
	}
	if route.Sequence == sequence {
		return r.advertise(route), lastHop
	}
	return min(hops+1, r.Settings.NetDiameter), lastHop
}

func (r *ndmp) relay(to mesh.Addr, ttl uint8, back *ondemand.Route, request wire.Request) {
	request.Hops, request.LastHop = r.extend(back, request.OriginatorSequence, request.Hops, request.LastHop)
	r.Relay(to, ttl, request)
}

func (r *ndmp) Reply(from mesh.Addr, ttl uint8, reply *wire.Reply) {
	switch {
	case reply.Purpose == wire.CopyRequest:
		r.receiveCopyRequest(from, ttl, reply, r.relay)
	case reply.Purpose != 0 || reply.Originator == r.Self:
		r.router.Reply(from, ttl, reply)
	case ttl > 1 && !r.InRebootWait():
		r.passFirst(from, ttl-1, reply)
	}
}

// passFirst relays the first reply of a flood. Having answered is the paper's seen flag.
func (r *ndmp) passFirst(from mesh.Addr, ttl uint8, reply *wire.Reply) {
	back, flood := r.Lookup(reply.Originator), r.Flood(reply.Originator, reply.Flood)
	if flood == nil || len(flood.Answered) > 0 || !back.Valid() {
		return
	}
	route := r.Lookup(reply.Destination)
	if !holds(route, reply.Sequence) || from == reply.Destination {
		route = r.LearnForward(from, reply)
	}
	if route != nil {
		flood.Sequence, route.Paths[0].Kept = reply.Sequence, true
		reply.Hops, reply.LastHop = r.extend(route, reply.Sequence, reply.Hops, reply.LastHop)
		r.reply(back.Paths[0].NextHop, ttl, flood, *reply)
	}
}

func (r *ndmp) PathLost(route *ondemand.Route) {
	if route.Sourcing(r.Now) && (r.rules.maintenance == anyLost || r.rules.maintenance == oneLeft && len(route.Paths) == 1) {
		r.Refresh(route, 0)
	}
}

func (r *ndmp) Forward(now mesh.Time, packet routing.Packet) routing.Decision {
	decision := r.Router.Forward(now, packet)
	if threshold := r.rules.congestionThreshold; threshold > 0 && decision.NextHop != 0 &&
		r.track(packet, r.Host.QueueLength() > threshold) {
		r.Host.Note(routing.Congested, packet.Source)
	}
	return decision
}

// Warned moves to a secondary. The flow's own load may congest that too, so the source then holds still.
func (r *ndmp) Warned(from mesh.Addr, ttl uint8, warning *wire.Error) {
	if route := r.receiveWarning(from, ttl, warning); route != nil && r.Now >= r.holds[route.Destination] && r.leave(route) {
		store(r.holds, route.Destination, r.Now.Add(r.rules.congestionHold), r.Settings.MaxRoutes)
	}
}
