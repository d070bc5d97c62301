package meshmap

import (
	"math"
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/tui/internal/canvas"
	"github.com/meshctl/meshctl/tui/internal/scene"
)

// Subject is what a map brings out.
type Subject struct {
	Node mesh.Addr
	// Trails are the path in use, then the spares.
	Trails []scene.Trail
	// Delivering has packets run along the path in use.
	Delivering bool
}

// Legend explains the marks.
var Legend = canvas.Line{
	canvas.Good.S("⠶⠶▸"), canvas.Dim.S(" in use  "), canvas.Spare.S("∘ ∘"), canvas.Dim.S(" spare  ⠤⠤ link  "),
	canvas.Warn.S("⠄ ⠄"), canvas.Dim.S(" weak  "), canvas.Bad.S("✕"), canvas.Dim.S(" cut"),
}

// Draw returns a caption that gives the scale, and says what is left out.
func (a *View) Draw(c canvas.Canvas, s *scene.Scene, subject Subject) (caption canvas.Line) {
	a.place(c, s, subject.Node)
	var visible []*scene.Node
	for i, n := range s.Members() {
		if a.shows(c, n.Addr) {
			visible = append(visible, &s.Nodes[i])
		}
	}
	links := slices.DeleteFunc(worthDrawing(s), func(l scene.Link) bool { return !a.shows(c, l.Pair[0]) && !a.shows(c, l.Pair[1]) })
	const tangle, fan = 4, 8 // links to a node, and of one node, beyond which they cannot be told apart
	var near map[mesh.Addr]bool
	if len(links) > tangle*len(visible) {
		near = map[mesh.Addr]bool{}
		for _, link := range links {
			if link.Touches(subject.Node) {
				near[link.Other(subject.Node)] = true
			}
		}
		hidden := len(near) > fan && len(subject.Trails) > 0 && len(subject.Trails[0].Nodes) > 1
		links = slices.DeleteFunc(links, func(l scene.Link) bool { return !l.Cut && (hidden || !l.Touches(subject.Node)) })
		caption = append(caption, canvas.Dim.S("  links left out"))
	}
	a.drawLinks(c, s, links)
	a.drawTrails(c, s, subject)
	for _, link := range links {
		if from, to, ok := a.ends(c, link.Pair[0], link.Pair[1]); ok && link.Cut {
			x, y := from.Toward(to, 0.5).Cell()
			c.Write(x-1, y, canvas.Bad.S(" ✕ "))
		}
	}
	a.drawNodes(c, visible, subject, near)
	if len(visible) < len(s.Members()) {
		caption = append(caption, canvas.Dim.F("  %d of %d nodes", len(visible), len(s.Members())))
	}
	if a.metresPerCell > 0 && len(visible) > 1 {
		caption = append(caption, canvas.Dim.F("  ├────┤ %.*f m", max(0, -int(math.Floor(math.Log10(5*a.metresPerCell)))), 5*a.metresPerCell))
	}
	return caption
}

// worthDrawing leaves out the links that distance lets carry next to nothing, unless a node has no better.
func worthDrawing(s *scene.Scene) []scene.Link {
	faint := func(l scene.Link) bool {
		return l.Modelled > 0 && l.Modelled < 0.5 && s.Scenario.Topology.Layout == scenario.Space
	}
	served := map[mesh.Addr]bool{}
	for _, l := range s.Links {
		if !faint(l) && !l.Cut {
			served[l.Pair[0]], served[l.Pair[1]] = true, true
		}
	}
	return slices.DeleteFunc(slices.Clone(s.Links), func(l scene.Link) bool {
		return faint(l) && !l.Cut && served[l.Pair[0]] && served[l.Pair[1]]
	})
}

func (a *View) shows(c canvas.Canvas, node mesh.Addr) bool {
	p, ok := a.spots[node]
	return ok && p.X > 0 && p.Y > 0 && p.X < float64(c.W) && p.Y < float64(c.H)
}

// ends returns the line between two nodes, if either is in view. One that is far off is brought nearer along it.
func (a *View) ends(c canvas.Canvas, first, second mesh.Addr) (from, to canvas.Point, ok bool) {
	from, hasFrom := a.spots[first]
	to, hasTo := a.spots[second]
	share := min(float64(2*(c.W+c.H))/math.Hypot(to.X-from.X, to.Y-from.Y), 1)
	switch {
	case !hasFrom || !hasTo:
		return from, to, false
	case a.shows(c, first):
		return from, from.Toward(to, share), true
	default:
		return to.Toward(from, share), to, a.shows(c, second)
	}
}

func (a *View) drawLinks(c canvas.Canvas, s *scene.Scene, links []scene.Link) {
	for _, plain := range []bool{false, true} { // the sound links lie on top
		for _, link := range links {
			stroke, style := canvas.Dotted, canvas.Dim
			switch {
			case link.Cut:
				style = canvas.Bad
			case s.State.Stopped[link.Pair[0]] || s.State.Stopped[link.Pair[1]]:
			case link.Weak:
				style = canvas.Warn
			default:
				stroke = canvas.Thin
			}
			if from, to, ok := a.ends(c, link.Pair[0], link.Pair[1]); ok && plain == (stroke == canvas.Thin) {
				c.Join(from, to, stroke, style)
			}
		}
	}
}

func (a *View) drawTrails(c canvas.Canvas, s *scene.Scene, subject Subject) {
	for i, trail := range slices.Backward(subject.Trails) {
		hops := len(trail.Nodes) - 1
		if trail.Ending == scene.Broken {
			hops--
		}
		for hop := range hops {
			from, to, ok := a.ends(c, trail.Nodes[hop], trail.Nodes[hop+1])
			switch {
			case !ok:
			case i == 0:
				drawInUse(c, from, to, subject.Delivering && trail.Ending == scene.Arrives, s.Time)
			case !crosses(subject.Trails[0], trail.Nodes[hop], trail.Nodes[hop+1]):
				drawSpare(c, from, to)
			}
		}
	}
}

func crosses(trail scene.Trail, from, to mesh.Addr) bool {
	i := slices.Index(trail.Nodes, from)
	return i >= 0 && i+1 < len(trail.Nodes) && trail.Nodes[i+1] == to
}

func drawSpare(c canvas.Canvas, from, to canvas.Point) {
	c.Erase(from, to)
	beads := max(math.Round(max(math.Abs(to.X-from.X)/2, math.Abs(to.Y-from.Y))), 1)
	for i := range int(beads) {
		x, y := from.Toward(to, float64(i)/beads).Cell()
		c.Put(x, y, '∘', canvas.Spare)
	}
}

// drawInUse moves its arrow by the scene's own time, so that it halts with a replay.
func drawInUse(c canvas.Canvas, from, to canvas.Point, moving bool, now mesh.Time) {
	c.Join(from, to, canvas.Thick, canvas.Good)
	share := 0.5
	if moving {
		const crossing = 1500 * time.Millisecond
		share = float64(time.Duration(now)%crossing) / float64(crossing)
	}
	arrow := '▴'
	switch dx, dy := to.X-from.X, 2*(to.Y-from.Y); {
	case dx >= math.Abs(dy):
		arrow = '▸'
	case -dx >= math.Abs(dy):
		arrow = '◂'
	case dy > 0:
		arrow = '▾'
	}
	x, y := from.Toward(to, share).Cell()
	c.Put(x, y, arrow, canvas.Strong)
}

// drawNodes names the chosen node first, then those on a trail. One whose name finds no room is a dot.
// In a crowd, near holds the chosen node's neighbours, and the rest recede.
func (a *View) drawNodes(c canvas.Canvas, nodes []*scene.Node, subject Subject, near map[mesh.Addr]bool) {
	rank := func(n *scene.Node) int {
		if n.Addr == subject.Node {
			return -1
		}
		if i := slices.IndexFunc(subject.Trails, func(t scene.Trail) bool { return slices.Contains(t.Nodes, n.Addr) }); i >= 0 {
			return i
		}
		return len(subject.Trails)
	}
	slices.SortStableFunc(nodes, func(m, n *scene.Node) int { return rank(m) - rank(n) })
	taken := make([]bool, c.W*c.H)
	for _, n := range nodes {
		label := label(n, n.Addr == subject.Node)
		if near != nil && label.Style == canvas.Strong && rank(n) == len(subject.Trails) {
			if label.Style = canvas.Dim; near[n.Addr] {
				label.Style = canvas.Plain
			}
		}
		x, y := a.spots[n.Addr].Cell()
		width := min(canvas.Width(label.Text), c.W, 18)
		left := min(max(x-width/2, 0), c.W-width)
		if cells := taken[y*c.W+left:][:width]; !slices.Contains(cells, true) {
			c.Part(left, y, width, 1).Write(0, 0, label)
			for i := range cells {
				cells[i] = true
			}
		} else if !taken[y*c.W+x] {
			c.Put(x, y, '•', canvas.Dim)
		}
	}
}

func label(n *scene.Node, chosen bool) canvas.Span {
	text, style := string(n.Name), canvas.Strong
	switch {
	case n.State == scene.Stopped:
		text, style = "■ "+text, canvas.Bad
	case n.State.Away():
		text, style = text+"?", canvas.Dim
	}
	if chosen {
		return canvas.AccentBadge.S("[" + text + "]")
	}
	return style.S(" " + text + " ")
}
