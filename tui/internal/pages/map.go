package pages

import (
	"errors"
	"slices"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/tui/internal/canvas"
	"github.com/meshctl/meshctl/tui/internal/meshmap"
	"github.com/meshctl/meshctl/tui/internal/scene"
	"github.com/meshctl/meshctl/tui/internal/ui"
)

type mapPage struct {
	u    *ui.State
	view meshmap.View
	// A key that is held down asks for moves faster than the lab can take them, so they add up here.
	moving  *ui.Task
	pending []pendingMove
}

type pendingMove struct {
	node mesh.Addr
	by   scenario.Position
}

// moveDistance is how far one key moves a node.
const moveDistance scenario.Metres = 10

var directions = []struct {
	choose, move string
	dx, dy       float64 // on screen
}{
	{"left h", "H shift+left", -1, 0}, {"down j", "J shift+down", 0, 1}, {"up k", "K shift+up", 0, -1}, {"right l", "L shift+right", 1, 0},
}

func (p *mapPage) Keys() (keys []ui.Key) {
	u, s := p.u, p.u.Scene()
	for i, way := range directions {
		choose := ui.Key{On: way.choose, Do: func() { u.ChooseNode(p.view.Toward(u.Node().Addr, way.dx, way.dy)) }}
		move := ui.Key{On: way.move, Changes: true, Do: func() {
			p.move(scenario.Position{X: moveDistance * scenario.Metres(way.dx), Y: -moveDistance * scenario.Metres(way.dy)})
		}}
		if i == 0 {
			choose.Label, choose.Help = "←↓↑→", "choose a node"
			move.Label, move.Hint, move.Help = "HJKL", "move", "move it 10 m (or shift+arrow)"
		}
		if keys = append(keys, choose); s.World == record.Virtual && s.Scenario.Topology.Layout == scenario.Space {
			keys = append(keys, move)
		}
	}
	if len(s.Flows) > 1 {
		keys = append(keys, ui.Key{On: "w", Hint: "next flow", Help: "watch the next flow", Do: p.watchNext})
	}
	return append(keys, powerKey(u),
		ui.Key{On: "enter", Help: "see its routes", Do: func() { u.Show(ui.Routes) }},
		ui.Key{On: "+ =", Label: "+ -", Help: "zoom in or out", Do: p.view.ZoomIn},
		ui.Key{On: "-", Do: p.view.ZoomOut},
		ui.Key{On: "/", Help: "find a node", Do: func() { u.Find("Go to which node?", nodeChoices(s, 0, u.ChooseNode)) }})
}

func (p *mapPage) watchNext() {
	flows := p.u.Scene().Flows
	next := flows[(slices.IndexFunc(flows, func(f scene.Flow) bool { return f.Name == p.u.Flow().Name })+1)%len(flows)]
	p.u.ChooseFlow(next.Name)
	p.u.ChooseNode(next.From)
}

func (p *mapPage) move(by scenario.Position) {
	node := p.u.Node().Addr
	if last := len(p.pending) - 1; last >= 0 && p.pending[last].node == node {
		p.pending[last].by.X += by.X
		p.pending[last].by.Y += by.Y
	} else {
		p.pending = append(p.pending, pendingMove{node: node, by: by})
	}
	p.settle()
}

func (p *mapPage) settle() {
	if len(p.pending) == 0 || p.moving.Busy() {
		return
	}
	next := p.pending[0]
	p.pending = p.pending[1:]
	p.moving = actOn(p.u, "", func(s *scenario.Scenario, at mesh.Time) (scenario.Step, error) {
		i, courses := s.Nodes.Index(next.node), s.At(at).Courses
		if i < 0 || i >= len(courses) {
			return scenario.Step{}, errors.New("this node has no position to move from")
		}
		from := courses[i].At(at)
		return scenario.Step{Kind: scenario.Move, Node: next.node, To: scenario.Position{X: from.X + next.by.X, Y: from.Y + next.by.Y}}, nil
	}, p.settle)
}

func (p *mapPage) Draw(c canvas.Canvas) {
	u, s, flow := p.u, p.u.Scene(), p.u.Flow()
	subject := flowSubject(u)
	if c.W >= wide {
		const sideWidth = 38
		var side canvas.Canvas
		c, side = c.SplitColumns(c.W - sideWidth - 3)
		p.drawSide(side)
	}
	if flow != nil {
		const trailRows = 3 // kept whether or not there are spares, so that the map holds still
		var strip canvas.Canvas
		c, strip = c.SplitRows(c.H - 1 - trailRows)
		strip.Section(string(flow.Name), flowSummary(s, flow)...).Lines(trailLines(s, subject.Trails, c.W)...)
	}
	drawMap(&p.view, c, u, subject)
}

func (p *mapPage) drawSide(c canvas.Canvas) {
	s, n := p.u.Scene(), p.u.Node()
	links, rest := c.SplitRows(c.H / 4)
	drawLinks(links.Section(string(n.Name), stateSpan(n.State)), s, n)
	if flow := p.u.Flow(); flow != nil && c.H >= tall {
		var charts canvas.Canvas
		charts, rest = rest.SplitRows(c.H / 2)
		drawCharts(charts, flow)
	}
	log := rest.Section("Log")
	entries := s.Log[max(len(s.Log)-log.H, 0):]
	for y, e := range entries {
		log.Write(0, y, entryText(e)...)
	}
}
