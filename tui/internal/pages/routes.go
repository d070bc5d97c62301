package pages

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/tui/internal/canvas"
	"github.com/meshctl/meshctl/tui/internal/meshmap"
	"github.com/meshctl/meshctl/tui/internal/scene"
	"github.com/meshctl/meshctl/tui/internal/ui"
)

type routesPage struct {
	u *ui.State
	// destination is the one being followed. It stays chosen at a node that has no route to it.
	destination mesh.Addr
	// behind are the nodes that following it has come through.
	behind []mesh.Addr
	view   meshmap.View
}

// listed returns the chosen node's routes, those just lost and the one being followed included, and the place of that one.
func (p *routesPage) listed() (routes []mesh.Route, cursor int) {
	s, n := p.u.Scene(), p.u.Node()
	followed := p.destination
	if flow := p.u.Flow(); s.Index(followed) < 0 && !n.Route(followed).Valid() {
		if followed = 0; flow != nil && flow.Running(s.Time) {
			followed = flow.To
		}
	}
	destinations := []mesh.Addr{followed}
	for _, route := range n.Routes {
		destinations = append(destinations, route.Destination)
	}
	for _, change := range n.Changes {
		destinations = append(destinations, change.Destination)
	}
	slices.Sort(destinations)
	for _, to := range slices.Compact(destinations) {
		if to != 0 && to != n.Addr && p.u.Matches(canvas.Plain.S(s.NameOf(to))) {
			routes = append(routes, n.Route(to))
		}
	}
	return routes, max(slices.IndexFunc(routes, func(r mesh.Route) bool { return r.Destination == followed }), 0)
}

func (p *routesPage) Keys() []ui.Key {
	u, s := p.u, p.u.Scene()
	routes, cursor := p.listed()
	visit := func(node mesh.Addr) { p.behind = nil; u.ChooseNode(node) }
	turn := func(by int) func() {
		return func() {
			if n := len(s.Nodes); n > 0 {
				visit(s.Nodes[(s.Index(u.Node().Addr)+by+n)%n].Addr)
			}
		}
	}
	keys := append(ui.ListKeys("choose a destination", cursor, len(routes), func(to int) { p.destination = routes[to].Destination }),
		ui.Key{On: "left h", Label: "← →", Hint: "node", Help: "another node's table", Do: turn(-1)}, ui.Key{On: "right l", Do: turn(1)})
	if len(routes) > 0 && routes[cursor].Valid() {
		keys = append(keys, ui.Key{On: "enter", Hint: "next hop", Help: "follow the route one hop", Do: func() { p.hop(routes[cursor]) }})
	}
	if last := len(p.behind) - 1; last >= 0 {
		keys = append(keys, ui.Key{On: "backspace", Label: "bksp", Hint: "back", Help: "go back one hop", Do: func() {
			u.ChooseNode(p.behind[last])
			p.behind = p.behind[:last]
		}})
	}
	return slices.Concat(keys, []ui.Key{
		{On: "o", Help: "open any node's table", Do: func() { pickNode(u, "Whose table?", 0, 0, visit) }},
		{On: "d", Help: "follow any destination", Do: func() {
			pickNode(u, "Follow which destination?", p.destination, u.Node().Addr, func(to mesh.Addr) { p.destination = to })
		}},
	}, u.FilterKeys("filter the destinations"))
}

func (p *routesPage) hop(route mesh.Route) {
	if next := route.Paths[0].NextHop; next == route.Destination {
		p.u.Notify(fmt.Sprintf("%s hands its packets straight to %s", p.u.Node().Name, p.u.Scene().NameOf(next)))
	} else {
		p.destination, p.behind = route.Destination, append(p.behind, p.u.Node().Addr)
		p.u.ChooseNode(next)
	}
}

func (p *routesPage) Draw(c canvas.Canvas) {
	s, n := p.u.Scene(), p.u.Node()
	routes, cursor := p.listed()
	p.drawNodes(c)
	if c = c.Below(2); len(routes) == 0 {
		why := fmt.Sprintf("%s has no routes.", n.Name)
		if n.Stale {
			why = fmt.Sprintf("The table of %s is not known.", n.Name)
		}
		empty(p.u, c, why, trafficPrompt(p.u))
		return
	}
	to := routes[cursor].Destination
	trails := s.Trails(n.Addr, to)
	title := fmt.Sprintf("From %s to %s", n.Name, s.NameOf(to))
	if c.W >= wide {
		var side canvas.Canvas
		c, side = c.SplitColumns(max(c.W/2, 70))
		side = side.Section(title)
		hops, picture := side.SplitRows(side.H * 2 / 5)
		drawHops(hops.Lines(trailLines(s, trails, side.W)...).Below(1), s, trails[0], to)
		drawMap(&p.view, picture, p.u, meshmap.Subject{Node: n.Addr, Trails: trails})
	} else {
		var strip canvas.Canvas
		c, strip = c.SplitRows(c.H - 4)
		strip.Section(title).Lines(trailLines(s, trails, c.W)...)
	}
	name := c.W / 7
	table := canvas.Table{Columns: []canvas.Column{
		{Title: "TO", Least: 4, Most: name}, {Title: "SEQ", Right: true, Least: 4}, {Title: "ADV", Right: true}, {Title: "PATH", Least: 9},
		{Title: "NEXT HOP", Most: name}, {Title: "LAST HOP", Most: name}, {Title: "HOPS", Right: true}, {Title: "LIFETIME", Right: true}, {Least: 8},
	}}
	for i, route := range routes {
		if i == cursor {
			table.Cursor = len(table.Rows)
		}
		table.Rows = append(table.Rows, routeRows(s, n, route)...)
	}
	table.Draw(c)
}

// drawNodes shows the chosen node among those beside it in the roster.
func (p *routesPage) drawNodes(c canvas.Canvas) {
	s, chosen := p.u.Scene(), p.u.Node()
	note := canvas.Dim.S(textfmt.Count(len(chosen.Routes), "route"))
	if chosen.Stale {
		note = canvas.Warn.S("? stale")
	}
	strip := c.Part(0, 0, c.WriteRight(0, note)-1, 1)
	x := strip.Write(0, 0, canvas.Dim.S("Table of "))
	fitting := max((strip.W-x)/(len(chosen.Name)+3), 1)
	for _, n := range s.Nodes[canvas.Window(len(s.Nodes), fitting, s.Index(chosen.Addr)):] {
		label := canvas.Plain.F(" %s ", n.Name)
		if n.Addr == chosen.Addr {
			label = canvas.AccentBadge.F("[%s]", n.Name)
		}
		if x = strip.Write(x, 0, label); x == strip.W {
			break
		}
	}
}

// routeRows gives each path a row.
func routeRows(s *scene.Scene, n *scene.Node, route mesh.Route) (rows []canvas.Line) {
	text := func(known bool, value string) canvas.Span {
		if !known {
			return canvas.Dim.S(unknown)
		}
		return canvas.Plain.S(value)
	}
	number := func(known bool, value int64) canvas.Span { return text(known, strconv.FormatInt(value, 10)) }
	head := canvas.Line{canvas.Strong.S(s.NameOf(route.Destination)), number(route.Known, int64(route.Sequence)), number(route.Advertised > 0, int64(route.Advertised))}
	role := canvas.Good.S("● in use")
	for _, path := range route.Paths {
		lifetime := "for ever"
		if path.Expires != mesh.Never {
			lifetime = span(max(path.Expires.Sub(max(n.RoutesAt, s.Time)), 0))
		}
		rows = append(rows, append(head, role, text(true, s.NameOf(path.NextHop)), text(path.LastHop != 0, s.NameOf(path.LastHop)),
			number(true, int64(path.Hops)), text(n.RoutesAt != mesh.Never && !n.Stale, lifetime), canvas.Span{}))
		head, role = make(canvas.Line, len(head)), canvas.Spare.S("∘ spare")
	}
	changed := slices.ContainsFunc(n.Changes, func(c scene.Change) bool { return c.Destination == route.Destination })
	switch {
	case !route.Valid() && changed:
		return []canvas.Line{styled(canvas.Bad, append(head, canvas.Bad.S("✗ lost")))}
	case !route.Valid():
		return []canvas.Line{append(head, canvas.Dim.S("  none"))}
	case n.Stale:
		for _, row := range rows {
			styled(canvas.Dim, row)
		}
	case changed:
		rows[0][len(rows[0])-1].Text = "◂ changed"
		for _, row := range rows {
			styled(canvas.Warn, row[4:])
		}
	}
	return rows
}

// drawHops shows what each node on a trail knows of the destination.
func drawHops(c canvas.Canvas, s *scene.Scene, trail scene.Trail, to mesh.Addr) {
	table := canvas.Table{Cursor: canvas.NoCursor, Columns: []canvas.Column{
		{Title: "AT"}, {Title: "SEQ", Right: true}, {Title: "NEXT HOP"}, {Title: "HOPS", Right: true}, {Title: "SPARES", Right: true},
	}}
	for _, addr := range trail.Nodes {
		if n := s.Node(addr); n.Route(to).Valid() {
			rows := routeRows(s, n, n.Route(to))
			table.Rows = append(table.Rows, canvas.Line{canvas.Plain.S(string(n.Name)), rows[0][1], rows[0][4], rows[0][6], canvas.Plain.F("%d", len(rows)-1)})
		}
	}
	if len(table.Rows) > 0 {
		table.Draw(c)
	}
}
