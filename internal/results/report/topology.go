package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/compare"
)

// topology is a drawing of the mesh.
type topology struct {
	Width, Height, Radius float64
	Nodes                 []drawnNode
	Links                 []drawnLink
	// Ruler is nil unless the nodes have real positions.
	Ruler *tick
	// Moving is set if some nodes have a trail, and Thinned if idle links were too many to draw.
	Moving, Thinned bool
}

type drawnNode struct {
	point
	Name, Label mesh.Name
	Class       string
	Trail       string
}

type drawnLink struct {
	From, To, Middle point
	Class, Title     string
	Width            float64
	Rank             int // among the causes; 0 if it is none
}

const (
	mapMargin    = 40
	tallestMap   = 380
	mostIdle     = 300 // links
	mostLabelled = 120 // nodes
	markedCauses = 3
)

func drawTopology(n *network, causes []compare.Cause) topology {
	causes = causes[:min(len(causes), markedCauses)]
	t := topology{Width: chartWidth, Radius: tenths(min(max(90/math.Sqrt(float64(len(n.Nodes))), 2.5), 16))}
	links := slices.Clone(n.heard)
	for _, l := range n.Topology.Links {
		if p, known := n.pair(l.From, l.To); known {
			links = append(links, p)
		}
	}
	ranks := map[pair]int{}
	for i, cause := range causes {
		if names := n.Nodes.Names(); len(cause.Link) == 2 && n.Nodes.Has(cause.Link[0]) && n.Nodes.Has(cause.Link[1]) {
			p := pairOf(slices.Index(names, cause.Link[0]), slices.Index(names, cause.Link[1]))
			links, ranks[p] = append(links, p), i+1
		}
	}
	slices.SortFunc(links, pair.compare)
	links = slices.Compact(links)
	t.placeNodes(n, links, causes)
	t.drawLinks(n, links, ranks)
	return t
}

func (t *topology) placeNodes(n *network, links []pair, causes []compare.Cause) {
	trails := trailsOf(n.Scenario)
	if trails == nil {
		for _, p := range spread(len(n.Nodes), links) {
			trails = append(trails, []point{p})
		}
	}
	scale := t.fit(trails)
	if n.Topology.Positions != nil {
		metres := roundStep(60 / scale)
		t.Ruler = &tick{tenths(metres * scale), fmt.Sprintf("%g m", metres)}
	}
	flows := n.At(n.End).Flows
	for i, node := range n.Nodes {
		drawn := drawnNode{point: trails[i][0], Name: node.Name}
		if len(n.Nodes) <= mostLabelled {
			drawn.Label = node.Name
		}
		if len(trails[i]) > 1 {
			drawn.Trail, t.Moving = pathThrough(trails[i]), true
		}
		if slices.ContainsFunc(causes, func(c compare.Cause) bool { return c.Node == node.Name }) {
			drawn.Class = "blamed"
		} else if slices.ContainsFunc(slices.Concat(n.Flows, flows), func(f scenario.Flow) bool { return f.From == node.Addr || f.To == node.Addr }) {
			drawn.Class = "end"
		}
		t.Nodes = append(t.Nodes, drawn)
	}
}

// trailsOf returns each node's way, in metres with north up, or nil if there are no positions.
func trailsOf(s *scenario.Scenario) (trails [][]point) {
	state := s.At(-1)
	trails = make([][]point, len(state.Courses))
	visit := func(i int, at mesh.Time) {
		p := state.Courses[i].At(at)
		trails[i] = slices.Compact(append(trails[i], point{float64(p.X), -float64(p.Y)}))
	}
	for i := range trails {
		visit(i, 0)
	}
	for _, step := range s.StepsAndMoves() {
		if i := s.Nodes.Index(step.Node); step.Kind == scenario.Move && step.At < s.End && i >= 0 && i < len(trails) {
			visit(i, step.At)
			state.Take(step, s.Nodes)
		}
	}
	for i := range trails {
		visit(i, s.End)
	}
	if len(trails) == 0 {
		return nil
	}
	return trails
}

// fit turns the trails into pixels, and returns how many there are to each of their units.
func (t *topology) fit(trails [][]point) (scale float64) {
	least, most := point{math.Inf(1), math.Inf(1)}, point{math.Inf(-1), math.Inf(-1)}
	for _, p := range slices.Concat(trails...) {
		least, most = point{min(least.X, p.X), min(least.Y, p.Y)}, point{max(most.X, p.X), max(most.Y, p.Y)}
	}
	const speck = 1e-3 // keeps nodes in one spot from being magnified without end
	wide, tall := max(most.X-least.X, speck), max(most.Y-least.Y, speck)
	room := min(tallestMap+2*float64(len(trails)), 60*math.Sqrt(float64(len(trails)))+60, chartWidth)
	scale = min((chartWidth-2*mapMargin)/wide, room/tall)
	t.Height = math.Round(tall*scale + 2*mapMargin)
	for _, trail := range trails {
		for i, p := range trail {
			trail[i] = point{tenths((chartWidth-wide*scale)/2 + (p.X-least.X)*scale), tenths(mapMargin + (p.Y-least.Y)*scale)}
		}
	}
	return scale
}

func (t *topology) drawLinks(n *network, links []pair, ranks map[pair]int) {
	busiest := 1
	for _, packets := range n.carried {
		busiest = max(busiest, packets)
	}
	t.Thinned = len(links) > mostIdle
	// The weightiest come last, and so lie on top.
	slices.SortStableFunc(links, func(a, b pair) int { return cmp.Or(min(ranks[a], 1)-min(ranks[b], 1), n.carried[a]-n.carried[b]) })
	for _, p := range links {
		share := float64(n.carried[p]) / float64(busiest)
		if t.Thinned && ranks[p] == 0 && share < 0.05 {
			continue
		}
		from, to := t.Nodes[p[0]], t.Nodes[p[1]]
		l := drawnLink{From: from.point, To: to.point, Middle: point{tenths((from.X + to.X) / 2), tenths((from.Y + to.Y) / 2)}, Rank: ranks[p], Width: tenths(1.2 + 5*share)}
		switch {
		case l.Rank > 0:
			l.Class, l.Width = "blamed", max(l.Width, 2.5)
		case share > 0:
			l.Class = "used"
		}
		if _, heard := slices.BinarySearchFunc(n.heard, p, pair.compare); !heard {
			l.Class += " silent"
		}
		there, back := n.census.Counts(p[0], p[1]), n.census.Counts(p[1], p[0])
		l.Title = fmt.Sprintf("%s-%s: %d packets; %d of %d broadcasts heard, and %d of %d back", from.Name, to.Name, n.carried[p], there.Heard, there.Broadcasts, back.Heard, back.Broadcasts)
		t.Links = append(t.Links, l)
	}
}
