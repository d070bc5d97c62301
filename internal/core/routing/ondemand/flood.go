package ondemand

import (
	"slices"

	"github.com/meshctl/meshctl/internal/core/routing/wire"
	"github.com/meshctl/meshctl/internal/mesh"
)

// maxFloods bounds what is remembered of one originator. At the RFC's rate limit it
// sends 56 requests in PATH_DISCOVERY_TIME.
const maxFloods = 64

// Flood is a request that this node has seen (section 6.5).
// The exported fields after TTL are for the Rules.
type Flood struct {
	until   mesh.Time
	Request wire.Request // the first copy
	TTL     uint8        // that it came with

	Sequence        mesh.Sequence // the destination's, in the replies sent
	Answered        []mesh.Addr   // the neighbours that they went to
	Offered         []mesh.Addr   // the next hops of the paths that they advertised
	Copies          int           // heard so far
	Wanted          int           // replies to have sent, for copy requests to stop
	CopyRequests    int           // copy requests still to make
	NextCopyRequest mesh.Time
}

// floods are one originator's, oldest first. A pointer into them lasts until the next add.
type floods struct {
	all []Flood
	// Nearly every request heard is a new flood or a copy of the last, and these tell so without a search.
	highest, last wire.FloodID
	lastUntil     mesh.Time
}

func (f *floods) find(id wire.FloodID, now mesh.Time) *Flood {
	switch {
	case len(f.all) == 0 || id > f.highest || now >= f.lastUntil:
		return nil
	case id == f.last:
		return &f.all[len(f.all)-1]
	}
	for i := len(f.all) - 1; i >= 0 && now < f.all[i].until; i-- {
		if f.all[i].Request.ID == id {
			return &f.all[i]
		}
	}
	return nil
}

// add takes over an old flood's memory if it can.
func (f *floods) add(request *wire.Request, ttl uint8, now, until mesh.Time) *Flood {
	all := f.all
	if len(all) == min(cap(all), maxFloods) {
		all = withoutOldest(all, now)
	}
	all = slices.Grow(all, 1)[:len(all)+1]
	f.all, f.highest, f.last, f.lastUntil = all, max(f.highest, request.ID), request.ID, until
	flood := &all[len(all)-1]
	*flood = Flood{until: until, Request: *request, TTL: ttl, Answered: flood.Answered[:0], Offered: flood.Offered[:0]}
	return flood
}

// withoutOldest drops all that have run out, and one at least if they are at the limit. Their buffers stay beyond the end.
func withoutOldest(all []Flood, now mesh.Time) []Flood {
	gone := 0
	if len(all) == maxFloods {
		gone = 1
	}
	for gone < len(all) && all[gone].until <= now {
		gone++
	}
	for i := gone; gone > 0 && i < len(all); i++ {
		all[i-gone], all[i] = all[i], all[i-gone]
	}
	return all[:len(all)-gone]
}

// Flood returns the record of a flood, which may be this node's own, or nil.
func (r *Router) Flood(originator mesh.Addr, id wire.FloodID) *Flood {
	if originator == r.Self {
		return r.floods.find(id, r.Now)
	}
	if route := r.Lookup(originator); route != nil {
		return route.floods.find(id, r.Now)
	}
	return nil
}

// Floods returns what the destination has flooded lately, oldest first.
func (route *Route) Floods() []Flood { return route.floods.all }

// Remember records the first copy of a flood, so that later ones are known as such.
func (r *Router) Remember(c *Copy) {
	until := r.Now.Add(r.Settings.floodMemory())
	c.Flood = c.Back.floods.add(c.Request, c.TTL, r.Now, until)
	c.Back.forgetAt = max(c.Back.forgetAt, until)
}
