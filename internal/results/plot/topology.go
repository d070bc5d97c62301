package plot

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/compare"
	"github.com/meshctl/meshctl/internal/results/linkgraph"
)

// Map is a drawing of the mesh.
type Map struct {
	Width, Height, Radius float64
	Nodes                 []drawnNode
	Links                 []drawnLink
	// Ruler is nil unless the nodes have real positions.
	Ruler *tick
	// Moving is set if some nodes have a trajectory, and Thinned if idle links were too many to draw.
	Moving, Thinned bool
}

type drawnNode struct {
	point
	Name, Label mesh.Name
	Class       string
	Trajectory  string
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

// Topology draws the links that were heard or planned, and marks the leading causes.
func Topology(n *linkgraph.Graph, causes []compare.Cause) Map {
	causes = causes[:min(len(causes), markedCauses)]
	m := Map{Width: chartWidth, Radius: tenths(min(max(90/math.Sqrt(float64(len(n.Nodes))), 2.5), 16))}
	links := slices.Clone(n.Heard)
	for _, l := range n.Topology.Links {
		if p, known := n.Pair(l.From, l.To); known {
			links = append(links, p)
		}
	}
	ranks := map[linkgraph.Pair]int{}
	for i, cause := range causes {
		if names := n.Nodes.Names(); len(cause.Link) == 2 && n.Nodes.Has(cause.Link[0]) && n.Nodes.Has(cause.Link[1]) {
			p := linkgraph.PairOf(slices.Index(names, cause.Link[0]), slices.Index(names, cause.Link[1]))
			links, ranks[p] = append(links, p), i+1
		}
	}
	slices.SortFunc(links, linkgraph.Pair.Compare)
	links = slices.Compact(links)
	m.placeNodes(n, links, causes)
	m.drawLinks(n, links, ranks)
	return m
}

func (m *Map) placeNodes(n *linkgraph.Graph, links []linkgraph.Pair, causes []compare.Cause) {
	trajectories := trajectoriesOf(n.Scenario)
	if trajectories == nil {
		for _, p := range stressLayout(len(n.Nodes), links) {
			trajectories = append(trajectories, []point{p})
		}
	}
	scale := m.fit(trajectories)
	if n.Topology.Positions != nil {
		metres := roundStep(60 / scale)
		m.Ruler = &tick{tenths(metres * scale), fmt.Sprintf("%g m", metres)}
	}
	flows := n.At(n.End).Flows
	for i, node := range n.Nodes {
		drawn := drawnNode{point: trajectories[i][0], Name: node.Name}
		if len(n.Nodes) <= mostLabelled {
			drawn.Label = node.Name
		}
		if len(trajectories[i]) > 1 {
			drawn.Trajectory, m.Moving = pathThrough(trajectories[i]), true
		}
		if slices.ContainsFunc(causes, func(c compare.Cause) bool { return c.Node == node.Name }) {
			drawn.Class = "blamed"
		} else if slices.ContainsFunc(slices.Concat(n.Flows, flows), func(f scenario.Flow) bool { return f.From == node.Addr || f.To == node.Addr }) {
			drawn.Class = "end"
		}
		m.Nodes = append(m.Nodes, drawn)
	}
}

// trajectoriesOf returns each node's waypoints, in metres with north up, or nil if there are no positions.
func trajectoriesOf(s *scenario.Scenario) (trajectories [][]point) {
	state := s.At(-1)
	trajectories = make([][]point, len(state.Courses))
	visit := func(i int, at mesh.Time) {
		p := state.Courses[i].At(at)
		trajectories[i] = slices.Compact(append(trajectories[i], point{float64(p.X), -float64(p.Y)}))
	}
	for i := range trajectories {
		visit(i, 0)
	}
	for _, step := range s.StepsAndMoves() {
		if i := s.Nodes.Index(step.Node); step.Kind == scenario.Move && step.At < s.End && i >= 0 && i < len(trajectories) {
			visit(i, step.At)
			state.Take(step, s.Nodes)
		}
	}
	for i := range trajectories {
		visit(i, s.End)
	}
	if len(trajectories) == 0 {
		return nil
	}
	return trajectories
}

// fit turns the trajectories into pixels, and returns how many there are to each of their units.
func (m *Map) fit(trajectories [][]point) (scale float64) {
	least, most := point{math.Inf(1), math.Inf(1)}, point{math.Inf(-1), math.Inf(-1)}
	for _, p := range slices.Concat(trajectories...) {
		least, most = point{min(least.X, p.X), min(least.Y, p.Y)}, point{max(most.X, p.X), max(most.Y, p.Y)}
	}
	const speck = 1e-3 // keeps nodes in one spot from being magnified without end
	wide, tall := max(most.X-least.X, speck), max(most.Y-least.Y, speck)
	room := min(tallestMap+2*float64(len(trajectories)), 60*math.Sqrt(float64(len(trajectories)))+60, chartWidth)
	scale = min((chartWidth-2*mapMargin)/wide, room/tall)
	m.Height = math.Round(tall*scale + 2*mapMargin)
	for _, trajectory := range trajectories {
		for i, p := range trajectory {
			trajectory[i] = point{tenths((chartWidth-wide*scale)/2 + (p.X-least.X)*scale), tenths(mapMargin + (p.Y-least.Y)*scale)}
		}
	}
	return scale
}

func (m *Map) drawLinks(n *linkgraph.Graph, links []linkgraph.Pair, ranks map[linkgraph.Pair]int) {
	busiest := 1
	for _, packets := range n.Carried {
		busiest = max(busiest, packets)
	}
	m.Thinned = len(links) > mostIdle
	// The causes and the busiest links come last, and so lie on top.
	slices.SortStableFunc(links, func(a, b linkgraph.Pair) int {
		return cmp.Or(min(ranks[a], 1)-min(ranks[b], 1), n.Carried[a]-n.Carried[b])
	})
	for _, p := range links {
		share := float64(n.Carried[p]) / float64(busiest)
		if m.Thinned && ranks[p] == 0 && share < 0.05 {
			continue
		}
		from, to := m.Nodes[p[0]], m.Nodes[p[1]]
		l := drawnLink{From: from.point, To: to.point, Middle: point{tenths((from.X + to.X) / 2), tenths((from.Y + to.Y) / 2)}, Rank: ranks[p], Width: tenths(1.2 + 5*share)}
		switch {
		case l.Rank > 0:
			l.Class, l.Width = "blamed", max(l.Width, 2.5)
		case share > 0:
			l.Class = "used"
		}
		if _, heard := slices.BinarySearchFunc(n.Heard, p, linkgraph.Pair.Compare); !heard {
			l.Class += " silent"
		}
		there, back := n.Census.Counts(p[0], p[1]), n.Census.Counts(p[1], p[0])
		l.Title = fmt.Sprintf("%s-%s: %d packets; %d of %d broadcasts heard, and %d of %d back", from.Name, to.Name, n.Carried[p], there.Heard, there.Broadcasts, back.Heard, back.Broadcasts)
		m.Links = append(m.Links, l)
	}
}
