package live

import (
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/tui/internal/scene"
)

// table is the last routing table heard from a node, and what has lately changed in it.
type table struct {
	heard   time.Time
	routes  []mesh.Route
	changes []scene.Change // scenes share it, so it is replaced and never changed
}

func (t *table) hear(routes []mesh.Route, heard time.Time, now mesh.Time) {
	old := func(c scene.Change) bool { return now.Sub(c.At) > scene.HighlightTime }
	if slices.ContainsFunc(t.changes, old) {
		t.changes = slices.DeleteFunc(slices.Clone(t.changes), old)
	}
	if heard.Equal(t.heard) {
		return
	}
	if !t.heard.IsZero() {
		t.changes = slices.Clip(t.changes)
		before, after := scene.Node{Routes: t.routes}, scene.Node{Routes: routes}
		for _, route := range routes {
			if !scene.SamePaths(route, before.Route(route.Destination)) {
				t.changes = append(t.changes, scene.Change{Destination: route.Destination, At: now})
			}
		}
		for _, route := range t.routes {
			if !after.Route(route.Destination).Valid() {
				t.changes = append(t.changes, scene.Change{Destination: route.Destination, At: now})
			}
		}
	}
	t.heard, t.routes = heard, routes
}
