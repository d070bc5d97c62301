package record

import (
	"cmp"
	"maps"
	"slices"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Table rebuilds one node's routing table from its events. The zero Table is empty.
// A path's Expires is as it stood at the route's last change: refreshes are not journalled.
type Table struct {
	routes map[mesh.Addr]mesh.Route
}

// Observe takes the node's next event.
func (t *Table) Observe(e *journal.Event) {
	switch {
	case e.Kind == journal.Began || e.Kind == journal.Stopped:
		clear(t.routes)
	case e.Kind == journal.RouteChanged && e.Route.Valid():
		if t.routes == nil {
			t.routes = map[mesh.Addr]mesh.Route{}
		}
		route := e.Route
		route.Paths = slices.Clone(route.Paths)
		t.routes[route.Destination] = route
	case e.Kind == journal.RouteChanged:
		delete(t.routes, e.Route.Destination)
	}
}

// Routes returns the valid routes, in order of address.
func (t *Table) Routes() []mesh.Route {
	return slices.SortedFunc(maps.Values(t.routes), func(a, b mesh.Route) int { return cmp.Compare(a.Destination, b.Destination) })
}

// RoutesAt returns the valid routes that a node held at t.
func (r *Run) RoutesAt(node int, t mesh.Time) ([]mesh.Route, error) {
	var table Table
	err := r.ReplayNode(node, func(e *journal.Event) {
		if e.At <= t {
			table.Observe(e)
		}
	})
	return table.Routes(), err
}
