package ondemand

import (
	"slices"

	"github.com/meshctl/meshctl/internal/core/routing/alarm"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Route is all that a node knows about one other node: as a destination, as the
// originator of floods, and as a neighbour.
//
// It is 384 bytes, which Go aligns with the cache. Every request heard reads the lines from Destination on.
type Route struct {
	floods floods
	// Until when the route counts as carrying any data, as carrying this node's own,
	// and as one that somebody relies on.
	carrying, sourcing, wanted mesh.Time

	forgetAt mesh.Time // for an invalid route
	repairBy mesh.Time // until when a packet may start a local repair
	search   search
	alarm    alarm.Alarm[*Route]

	Destination mesh.Addr
	Sequence    mesh.Sequence
	Known       bool
	Announced   bool      // whether this node has advertised the route under this number
	Advertised  uint8     // AOMDV's advertised hop count; 0 until fixed
	lastHops    uint8     // of the path that was lost last
	precursor   mesh.Addr // the one neighbour to tell of a break, or mesh.Broadcast for several
	Paths       []Path
	link        link
	room        [3]Path // where Paths starts out

	// When the last packet passed, the hops that it had come, and its next hop.
	lastPacket mesh.Time
	travelled  uint8
	carriedBy  mesh.Addr

	Suspension *Suspension // nil until a newer number first clears a path that is relied on
}

// Path is one way to the destination.
type Path struct {
	mesh.Path
	// LastResort marks a path that a warning was about. It is neither kept up nor restored.
	LastResort bool
	// Kept marks a path that data, upkeep or a reply has put to use.
	Kept bool
	// Sought marks a path that a search brought, as against a by-product of the destination's own flood.
	Sought bool
	// Assured is how long every relay is known to hold the path. Expires can be later, since
	// hearing from the next hop extends it and says nothing of the relays beyond.
	Assured mesh.Time
}

// Valid reports whether there is a route, and packets can follow it.
func (route *Route) Valid() bool { return route != nil && len(route.Paths) > 0 }

// Through returns the path with the given next hop, or nil.
func (route *Route) Through(neighbour mesh.Addr) *Path {
	for i := range route.Paths {
		if route.Paths[i].NextHop == neighbour {
			return &route.Paths[i]
		}
	}
	return nil
}

// Carrying reports whether data has followed the route lately.
func (route *Route) Carrying(now mesh.Time) bool { return now < route.carrying }

// Sourcing reports whether this node's own data has followed the route lately.
func (route *Route) Sourcing(now mesh.Time) bool { return now < route.sourcing }

// Overlaps reports whether two paths share their first or their last link, so that a route may hold only one.
func (p Path) Overlaps(other Path) bool {
	return p.NextHop == other.NextHop || p.LastHop == other.LastHop
}

// Extend makes the path last until the given time at least.
func (p *Path) Extend(until mesh.Time) { p.Expires = max(p.Expires, until) }

// renumber forgets what belongs to the old number.
func (route *Route) renumber(sequence mesh.Sequence) {
	route.Sequence, route.Known, route.Announced, route.Advertised = sequence, true, false, 0
	route.Paths = route.Paths[:0]
}

// remove drops the paths that match, and reports whether any did.
func (route *Route) remove(match func(Path) bool) bool {
	before := len(route.Paths)
	if before > 0 {
		route.lastHops = route.Paths[0].Hops
	}
	route.Paths = slices.DeleteFunc(route.Paths, match)
	return len(route.Paths) < before
}

// withPrecursor adds a neighbour to a set that only tells one from several (section 6.11).
func withPrecursor(set, neighbour mesh.Addr) mesh.Addr {
	if set == 0 || set == neighbour {
		return neighbour
	}
	return mesh.Broadcast
}
