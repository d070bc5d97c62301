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

// warner is AOMDV with warnings from relays to sources, which NDMP and pre-emptive AOMDV share.
type warner struct {
	router
	interval  time.Duration
	upstreams map[flow]upstream
}

type flow struct{ source, destination mesh.Addr }

// upstream is where a flow last came from. A warning retraces it, because the route to the source
// may have expired or lead elsewhere, and the source must know which of its paths is meant.
type upstream struct {
	previous   mesh.Addr
	mutedUntil mesh.Time
}

func warningInterval(field *time.Duration) param.Parameter {
	return param.Duration("warning_interval", field, time.Millisecond, time.Hour, "least time between a node's warnings about one flow")
}

// track notes the way that a packet came and, if the path is in trouble, warns
// its source unless that was done lately. It reports whether it warned.
func (w *warner) track(packet routing.Packet, trouble bool) bool {
	if packet.Previous == 0 || packet.Source == w.Self {
		return false
	}
	key := flow{packet.Source, packet.Destination}
	t, known := w.upstreams[key]
	warn := trouble && (!known || w.Now >= t.mutedUntil)
	if warn {
		t.mutedUntil = w.Now.Add(w.interval)
		w.SendWarning(packet.Previous, w.Settings.NetDiameter, packet.Source, packet.Destination)
	}
	if warn || t.previous != packet.Previous {
		t.previous = packet.Previous
		store(w.upstreams, key, t, w.Settings.MaxRoutes)
	}
	return warn
}

// receiveWarning passes a warning on. At the source it returns the route, if the path in use is meant.
func (w *warner) receiveWarning(from mesh.Addr, ttl uint8, warning *wire.Error) *ondemand.Route {
	about := flow{source: warning.Lost[1].Destination, destination: warning.Lost[0].Destination}
	if about.source == w.Self {
		if route := w.Lookup(about.destination); route.Valid() && route.Paths[0].NextHop == from {
			return route
		}
	} else if t, known := w.upstreams[about]; known && ttl > 1 {
		w.SendWarning(t.previous, ttl-1, about.source, about.destination)
	}
	return nil
}

// leave puts the best spare in use and the path that was in use last, unless every spare is a last resort.
func (w *warner) leave(route *ondemand.Route) bool {
	spare := 1 + slices.IndexFunc(route.Paths[1:], func(p ondemand.Path) bool { return !p.LastResort })
	if spare == 0 {
		return false
	}
	left := route.Paths[0]
	route.Paths[0] = route.Paths[spare]
	route.Paths = append(slices.Delete(route.Paths, spare, spare+1), left)
	w.Host.Note(routing.PathSwitched, route.Destination)
	w.Changed(route)
	return true
}

// store bounds a map of hints by starting it afresh when it is full.
func store[K comparable, V any](hints map[K]V, key K, value V, limit int) {
	if len(hints) >= limit {
		clear(hints)
	}
	hints[key] = value
}
