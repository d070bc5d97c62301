// Package meshmap draws the mesh as a map.
package meshmap

import (
	"cmp"
	"math"
	"slices"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/tui/internal/canvas"
	"github.com/meshctl/meshctl/tui/internal/scene"
)

// View is a map of the mesh that holds still from frame to frame. The zero View is ready to use.
type View struct {
	// zoom halves the number of nodes in view for each step above zero.
	zoom int
	// capacity is the number of nodes that the view last had to hold, and all the number that there were.
	capacity, all int

	// spots are where the nodes were last drawn. With positions, some may lie off the canvas.
	spots map[mesh.Addr]canvas.Point
	// metresPerCell is across; 0 without positions.
	metresPerCell float64

	// A graph is laid out around a centre, and again only when that part of it changes.
	centre       mesh.Addr
	graph        scene.Graph
	stressLayout []canvas.Point
}

const (
	cellsPerNode = 56
	fewestNodes  = 3
	// mostSpread bounds the time that laying out a graph takes from a frame.
	mostSpread = 96
)

// ZoomIn shows half as many nodes.
func (a *View) ZoomIn() {
	if a.capacity > fewestNodes {
		a.zoom++
	}
}

// ZoomOut shows twice as many.
func (a *View) ZoomOut() {
	if a.capacity < a.all {
		a.zoom--
	}
}

// fitting would sooner crowd the view a little than leave out a few nodes.
func (a *View) fitting(c canvas.Canvas) int {
	const always = 12
	roomy := max(c.W*c.H/cellsPerNode, always)
	if 2*a.all <= 3*roomy {
		roomy = a.all
	}
	return int(min(max(math.Ldexp(float64(roomy), -a.zoom), fewestNodes), float64(a.all)))
}

func (a *View) place(c canvas.Canvas, s *scene.Scene, chosen mesh.Addr) {
	a.spots, a.metresPerCell = map[mesh.Addr]canvas.Point{}, 0
	members := s.Members()
	if len(members) == 0 {
		return
	}
	a.all = len(members)
	a.capacity = a.fitting(c)
	focus := s.Index(chosen)
	if focus < 0 || focus >= len(members) {
		focus = 0
	}
	if places := s.Places(); places != nil {
		a.placeByPosition(c, members, places, focus)
		return
	}
	shown, points := a.layOut(s, focus, min(a.capacity, mostSpread))
	low, size := bounds(points)
	room := margins(c)
	for i, p := range points {
		a.spots[members[shown[i]].Addr] = snap(c, canvas.Point{X: stretch(p.X-low.X, size.X, room.X), Y: stretch(p.Y-low.Y, size.Y, room.Y)})
	}
}

// stretch scales one axis of a layout to the room, from its middle. A nearly flat axis stays flat.
func stretch(offset, size, room float64) float64 { return (offset - size/2) * room / max(size, 1) }

// margins returns the size of the area that the middles of labels may lie in.
func margins(c canvas.Canvas) canvas.Point {
	return canvas.Point{X: float64(max(c.W-10-c.W/10, 1)), Y: float64(max(c.H-1-c.H/6, 1))}
}

// snap turns an offset from the middle of the canvas into the middle of a cell.
func snap(c canvas.Canvas, offset canvas.Point) canvas.Point {
	return canvas.Point{X: math.Floor(float64(c.W)/2+offset.X) + 0.5, Y: math.Floor(float64(c.H)/2+offset.Y) + 0.5}
}

func bounds(points []canvas.Point) (low, size canvas.Point) {
	low, high := points[0], points[0]
	for _, p := range points {
		low = canvas.Point{X: min(low.X, p.X), Y: min(low.Y, p.Y)}
		high = canvas.Point{X: max(high.X, p.X), Y: max(high.Y, p.Y)}
	}
	return low, canvas.Point{X: high.X - low.X, Y: high.Y - low.Y}
}

// placeByPosition keeps to scale, with north up. If the field is too crowded, it shows the part around the focus.
func (a *View) placeByPosition(c canvas.Canvas, members []scene.Node, places []scenario.Position, focus int) {
	const cellAspect = 2
	points := make([]canvas.Point, len(places))
	for i, p := range places {
		points[i] = canvas.Point{X: float64(p.X), Y: -float64(p.Y) / cellAspect}
	}
	low, size := bounds(points)
	room := margins(c)
	scale := max(size.X/room.X, size.Y/room.Y, 0.01)
	if share := float64(a.capacity) / float64(len(points)); share < 1 {
		forArea := math.Sqrt(share * size.X * size.Y / (room.X * room.Y))
		scale = min(scale, max(forArea, share*scale))
	}
	middle := func(wanted, low, size, room float64) float64 {
		half := min(room*scale, size) / 2
		return min(max(wanted, low+half), low+size-half)
	}
	centre := canvas.Point{X: middle(points[focus].X, low.X, size.X, room.X), Y: middle(points[focus].Y, low.Y, size.Y, room.Y)}
	for i, p := range points {
		a.spots[members[i].Addr] = snap(c, canvas.Point{X: (p.X - centre.X) / scale, Y: (p.Y - centre.Y) / scale})
	}
	a.metresPerCell = scale
}

// layOut returns the members to show, by their places in the roster, and a point for each.
// Cutting a link moves nothing, and neither does a link that is only heard.
func (a *View) layOut(s *scene.Scene, focus, capacity int) (shown []int, points []canvas.Point) {
	whole := s.Adjacent(func(l scene.Link) bool { return l.Modelled > 0 })
	centre := s.Index(a.centre)
	if centre >= 0 && centre < len(whole) {
		shown = nearest(whole, centre, capacity)
	}
	outside := func(i int) bool { return !slices.Contains(shown, i) }
	if outside(focus) || slices.ContainsFunc(whole[focus], outside) {
		a.centre, shown = s.Nodes[focus].Addr, nearest(whole, focus, capacity)
	}
	if s.Scenario.Topology.Layout != scenario.Graph {
		return shown, ring(len(shown))
	}
	graph := make(scene.Graph, len(shown))
	for i, member := range shown {
		for _, neighbour := range whole[member] {
			if j, ok := slices.BinarySearch(shown, neighbour); ok {
				graph[i] = append(graph[i], j)
			}
		}
	}
	if !slices.EqualFunc(graph, a.graph, slices.Equal) {
		a.graph, a.stressLayout = graph, stressLayout(graph)
	}
	return shown, a.stressLayout
}

// nearest returns the nodes that are fewest hops from one of them, in the roster's order.
func nearest(graph scene.Graph, centre, count int) []int {
	hops := graph.Hops(centre)
	nodes := make([]int, len(graph))
	for i := range nodes {
		if nodes[i] = i; hops[i] < 0 {
			hops[i] = len(graph) + max(i-centre, centre-i)
		}
	}
	slices.SortStableFunc(nodes, func(a, b int) int { return cmp.Compare(hops[a], hops[b]) })
	return slices.Sorted(slices.Values(nodes[:min(count, len(nodes))]))
}

// Toward returns the node that lay next from one, in a direction on screen, when the map was last drawn.
func (a *View) Toward(from mesh.Addr, dx, dy float64) mesh.Addr {
	here, best, least := a.spots[from], from, math.Inf(1)
	for addr, spot := range a.spots {
		x, y := spot.X-here.X, 2*(spot.Y-here.Y)
		ahead, aside := x*dx+y*dy, math.Abs(x*dy-y*dx)
		if spot == here && addr != from { // nodes that share a cell are taken in turn
			ahead = (float64(addr) - float64(from)) * (dx + dy) / math.MaxUint32
		}
		if cost := ahead + 1.5*aside; ahead > 0 && (cost < least || cost == least && addr < best) {
			best, least = addr, cost
		}
	}
	return best
}
