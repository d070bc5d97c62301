package pages

import (
	"errors"
	"slices"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/tui/internal/atlas"
	"github.com/meshctl/meshctl/tui/internal/canvas"
	"github.com/meshctl/meshctl/tui/internal/desk"
	"github.com/meshctl/meshctl/tui/internal/scene"
)

type mapPage struct {
	d     *desk.Desk
	atlas atlas.Atlas
	// A key that is held down asks for moves faster than the lab can take them, so they add up here.
	moving *desk.Task
	owed   []shove
}

type shove struct {
	node mesh.Addr
	by   scenario.Position
}

// stride is how far one key moves a node.
const stride scenario.Metres = 10

var directions = []struct {
	choose, move string
	dx, dy       float64 // on screen
}{
	{"left h", "H shift+left", -1, 0}, {"down j", "J shift+down", 0, 1}, {"up k", "K shift+up", 0, -1}, {"right l", "L shift+right", 1, 0},
}

func (p *mapPage) Keys() (keys []desk.Key) {
	d, s := p.d, p.d.Scene()
	for i, way := range directions {
		choose := desk.Key{On: way.choose, Do: func() { d.ChooseNode(p.atlas.Toward(d.Node().Addr, way.dx, way.dy)) }}
		move := desk.Key{On: way.move, Changes: true, Do: func() {
			p.move(scenario.Position{X: stride * scenario.Metres(way.dx), Y: -stride * scenario.Metres(way.dy)})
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
		keys = append(keys, desk.Key{On: "w", Hint: "next flow", Help: "watch the next flow", Do: p.watchNext})
	}
	return append(keys, powerKey(d),
		desk.Key{On: "enter", Help: "see its routes", Do: func() { d.Show(desk.Routes) }},
		desk.Key{On: "+ =", Label: "+ -", Help: "zoom in or out", Do: p.atlas.ZoomIn},
		desk.Key{On: "-", Do: p.atlas.ZoomOut},
		desk.Key{On: "/", Help: "find a node", Do: func() { d.Find("Go to which node?", nodeChoices(s, 0, d.ChooseNode)) }})
}

func (p *mapPage) watchNext() {
	flows := p.d.Scene().Flows
	next := flows[(slices.IndexFunc(flows, func(f scene.Flow) bool { return f.Name == p.d.Flow().Name })+1)%len(flows)]
	p.d.ChooseFlow(next.Name)
	p.d.ChooseNode(next.From)
}

func (p *mapPage) move(by scenario.Position) {
	node := p.d.Node().Addr
	if last := len(p.owed) - 1; last >= 0 && p.owed[last].node == node {
		p.owed[last].by.X += by.X
		p.owed[last].by.Y += by.Y
	} else {
		p.owed = append(p.owed, shove{node: node, by: by})
	}
	p.settle()
}

func (p *mapPage) settle() {
	if len(p.owed) == 0 || p.moving.Busy() {
		return
	}
	next := p.owed[0]
	p.owed = p.owed[1:]
	p.moving = actOn(p.d, "", func(s *scenario.Scenario, at mesh.Time) (scenario.Step, error) {
		i, courses := s.Nodes.Index(next.node), s.At(at).Courses
		if i < 0 || i >= len(courses) {
			return scenario.Step{}, errors.New("this node has no position to move from")
		}
		from := courses[i].At(at)
		return scenario.Step{Kind: scenario.Move, Node: next.node, To: scenario.Position{X: from.X + next.by.X, Y: from.Y + next.by.Y}}, nil
	}, p.settle)
}

func (p *mapPage) Draw(c canvas.Canvas) {
	d, s, flow := p.d, p.d.Scene(), p.d.Flow()
	subject := flowSubject(d)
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
	drawMap(&p.atlas, c, d, subject)
}

func (p *mapPage) drawSide(c canvas.Canvas) {
	s, n := p.d.Scene(), p.d.Node()
	links, rest := c.SplitRows(c.H / 4)
	drawLinks(links.Section(string(n.Name), stateSpan(n.State)), s, n)
	if flow := p.d.Flow(); flow != nil && c.H >= tall {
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
