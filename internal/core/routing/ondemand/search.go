package ondemand

import (
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/wire"
	"github.com/meshctl/meshctl/internal/mesh"
)

type searchKind uint8

const (
	discovery   searchKind = iota + 1 // by a source with no route (sections 6.3 and 6.4)
	localRepair                       // by a relay: one ring (section 6.12)
	refresh                           // by a source that still has a route: two rings
)

// search is the state of looking for one destination. The zero search is none.
type search struct {
	kind    searchKind
	ttl     uint8 // of the next request; 0 when the last is out
	purpose wire.Purpose
	retries int // made at NET_DIAMETER, or by a refresh
	at      mesh.Time
	beyond  mesh.Sequence // the number that a refresh is to replace
}

func (s *search) due() mesh.Time {
	if s.kind == 0 {
		return mesh.Never
	}
	return s.at
}

// discover makes sure that a search is under way, and reports whether one is.
func (r *Router) discover(destination mesh.Addr) bool {
	if !destination.IsUnicast() {
		return false
	}
	route := r.Entry(destination)
	if route != nil && route.search.kind == 0 {
		ttl := r.ring(int(r.Settings.TTLStart))
		if route.lastHops > 0 {
			ttl = max(ttl, r.within(int(route.lastHops)+int(r.Settings.TTLIncrement)))
		}
		r.begin(route, routing.DiscoveryBegun, search{kind: discovery, ttl: ttl})
	}
	return route != nil
}

// Refresh looks for new paths while the valid route stays in use. It reports whether it began to.
func (r *Router) Refresh(route *Route, purpose wire.Purpose) bool {
	if route.search.kind != 0 || r.InRebootWait() {
		return false
	}
	ttl := r.within(int(route.Paths[0].Hops) + int(r.Settings.TTLIncrement))
	r.begin(route, routing.DiscoveryBegun, search{kind: refresh, purpose: purpose, ttl: ttl, beyond: route.Sequence})
	return true
}

// repairable reports whether this node may repair a route that has just broken, or must tell the source.
func (r *Router) repairable(route *Route) bool {
	s := r.Settings
	return s.LocalRepair && route.Carrying(r.Now) && !route.Sourcing(r.Now) && route.lastHops <= s.MaxRepairTTL &&
		(!s.RepairPastMidpoint || route.travelled > route.lastHops)
}

// repair reports whether a relay is repairing the route, which it begins to if it may.
func (r *Router) repair(route *Route, packet routing.Packet) bool {
	if route.search.kind == 0 && r.Now < route.repairBy {
		route.repairBy = longAgo
		ttl := r.within(int(max(route.lastHops, packet.Hops/2)) + int(r.Settings.LocalAddTTL))
		r.begin(route, routing.RepairBegun, search{kind: localRepair, ttl: ttl})
	}
	return route.search.kind == localRepair
}

func (r *Router) begin(route *Route, note routing.Note, s search) {
	r.Host.Note(note, route.Destination)
	s.at = r.Now
	route.search = s
	r.onSearchTimer(route)
	r.Schedule(route)
}

func (r *Router) within(ttl int) uint8 { return uint8(min(ttl, int(r.Settings.NetDiameter))) }

func (r *Router) ring(ttl int) uint8 {
	if ttl > int(r.Settings.TTLThreshold) {
		return r.Settings.NetDiameter
	}
	return r.within(ttl)
}

func (r *Router) onSearchTimer(route *Route) {
	s := &route.search
	switch allowed := max(r.rebootWaitEnd, r.requestLimit.next()); {
	case r.Now < s.due():
	case s.ttl == 0:
		r.giveUp(route)
	case r.Now < allowed:
		s.at = allowed
	default:
		r.originate(route)
		s.at = r.Now.Add(r.Settings.ringTraversalTime(s.ttl))
		switch {
		case s.kind == refresh && s.retries == 0:
			s.retries, s.ttl = 1, r.within(int(s.ttl)+int(r.Settings.TTLIncrement))
		case s.kind != discovery:
			s.ttl = 0
		case s.ttl < r.Settings.NetDiameter:
			s.ttl = r.ring(int(s.ttl) + int(r.Settings.TTLIncrement))
		default:
			s.at = r.Now.Add(r.Settings.netTraversalTime() << s.retries)
			if s.retries++; s.retries > r.Settings.RequestRetries {
				s.ttl = 0
			}
		}
	}
}

func (r *Router) originate(route *Route) {
	r.requestLimit.spend(r.Now)
	r.Sequence++
	r.floodID = max(r.floodID+1, 1) // an extension cannot carry 0
	request := wire.Request{
		Gratuitous: r.Settings.Gratuitous, DestinationOnly: r.Settings.DestinationOnly, UnknownSequence: !route.Known,
		ID: r.floodID, Destination: route.Destination, DestinationSequence: route.Sequence,
		Originator: r.Self, OriginatorSequence: r.Sequence,
	}
	if route.search.kind == refresh {
		request.DestinationSequence++
		request.DestinationOnly, request.Purpose = true, route.search.purpose
	}
	r.floods.add(&request, route.search.ttl, r.Now, r.Now.Add(r.Settings.floodMemory()))
	r.Host.Note(routing.RequestOriginated, route.Destination)
	r.send(mesh.Broadcast, route.search.ttl, routing.RouteRequest, request.Append(r.out))
}

func (r *Router) giveUp(route *Route) {
	kind := route.search.kind
	route.search = search{}
	if kind == refresh {
		return
	}
	if kind == localRepair {
		r.list(route)
		r.sendReport(false)
	} else {
		r.Host.Note(routing.DiscoveryFailed, route.Destination)
	}
	r.Host.Unreachable(route.Destination)
}

// found ends the search, if any, for a route that has gained a path.
func (r *Router) found(route *Route) {
	s := route.search
	if s.kind == refresh && route.Sequence == s.beyond {
		return
	}
	route.search, route.repairBy = search{}, longAgo
	if s.kind == localRepair && route.Paths[0].Hops > route.lastHops {
		r.list(route)
		r.sendReport(true)
	}
}
