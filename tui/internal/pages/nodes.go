package pages

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/meshctl/meshctl/internal/kit/doctor"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/score"
	"github.com/meshctl/meshctl/tui/internal/canvas"
	"github.com/meshctl/meshctl/tui/internal/meshmap"
	"github.com/meshctl/meshctl/tui/internal/scene"
	"github.com/meshctl/meshctl/tui/internal/ui"
)

type nodesPage struct {
	u        *ui.State
	sortBy   int // a column
	reversed bool
	view     meshmap.View
}

// nodeRow is a node with what the doctor says of it.
type nodeRow struct {
	*scene.Node
	examined bool
	findings []doctor.Finding
	row      canvas.Line
}

// nodeColumns order the nodes as well as show them. One with no order cannot be sorted by.
var nodeColumns = []struct {
	canvas.Column
	cell  func(nodeRow) canvas.Span
	order func(a, b nodeRow) int
}{
	{canvas.Column{Title: "NODE"}, func(p nodeRow) canvas.Span { return canvas.Strong.S(string(p.Name)) }, func(_, _ nodeRow) int { return 0 }},
	{canvas.Column{Title: "VIA", Least: 6}, func(p nodeRow) canvas.Span { return canvas.Plain.S(cmp.Or(p.Via, unknown)) },
		func(a, b nodeRow) int { return cmp.Compare(b.Via, a.Via) }},
	{canvas.Column{Title: "STATE", Least: 9}, func(p nodeRow) canvas.Span { return stateSpan(p.State) },
		func(a, b nodeRow) int { return cmp.Compare(b.State, a.State) }},
	{canvas.Column{Title: "HEARD", Right: true}, func(p nodeRow) canvas.Span { return canvas.Plain.S(age(p.Age)) },
		func(a, b nodeRow) int { return cmp.Compare(uint64(b.Age)/uint64(beat), uint64(a.Age)/uint64(beat)) }}, // never heard is longest ago
	{canvas.Column{Title: "PROTOCOL"}, func(p nodeRow) canvas.Span { return canvas.Plain.S(cmp.Or(string(p.Protocol), unknown)) }, nil},
	{canvas.Column{Title: "NBRS", Right: true}, func(p nodeRow) canvas.Span { return tally(p, len(p.Neighbours)) },
		func(a, b nodeRow) int { return cmp.Compare(len(a.Neighbours), len(b.Neighbours)) }},
	{canvas.Column{Title: "CLOCK", Right: true, Least: 8}, clockSpan, func(a, b nodeRow) int { return cmp.Compare(b.ClockBound, a.ClockBound) }},
	{canvas.Column{Title: "ROUTES", Right: true, Extra: true}, func(p nodeRow) canvas.Span { return tally(p, len(p.Routes)) }, nil},
	{canvas.Column{Title: "ADDRESS", Extra: true}, func(p nodeRow) canvas.Span { return canvas.Dim.S(p.Addr.String()) }, nil},
	{canvas.Column{Title: "DOCTOR", Least: 18}, doctorSpan, func(a, b nodeRow) int { return cmp.Compare(len(b.findings), len(a.findings)) }},
}

func stateSpan(state scene.State) canvas.Span {
	switch {
	case state == scene.Running:
		return canvas.Good.F("● %s", state)
	case state == scene.Stopped:
		return canvas.Bad.F("■ %s", state)
	case state.Away():
		return canvas.Warn.F("? %s", state)
	default:
		return canvas.Plain.F("○ %s", state)
	}
}

func tally(p nodeRow, n int) canvas.Span {
	if p.Stale {
		return canvas.Plain.S(unknown)
	}
	return canvas.Plain.S(strconv.Itoa(n))
}

func clockSpan(p nodeRow) canvas.Span {
	if p.ClockBound == 0 {
		return canvas.Plain.S(unknown)
	}
	return canvas.Plain.S("±" + figure(score.Milliseconds(p.ClockBound), " ms"))
}

func doctorSpan(p nodeRow) canvas.Span {
	if !p.examined {
		return canvas.Dim.S(unknown)
	} else if len(p.findings) == 0 {
		return canvas.Dim.S("no finding")
	}
	mark := findingMark(p.findings[0])
	return mark.Style.S(mark.Text + p.findings[0].Cause)
}

func findingMark(f doctor.Finding) canvas.Span {
	if f.Severity == doctor.Fatal {
		return canvas.Bad.S("✗ ")
	}
	return canvas.Warn.S("! ")
}

// listed returns the nodes as the table has them, and the place of the chosen one.
func (p *nodesPage) listed() (nodeRows []nodeRow, cursor int) {
	s := p.u.Scene()
	findings := map[mesh.Name][]doctor.Finding{}
	for _, f := range s.Findings {
		findings[f.Node] = append(findings[f.Node], f)
	}
	for i := range s.Nodes {
		n := nodeRow{Node: &s.Nodes[i], findings: findings[s.Nodes[i].Name], row: make(canvas.Line, len(nodeColumns))}
		n.examined = s.Examined && i < len(s.Members())
		for j, column := range nodeColumns {
			if n.row[j] = column.cell(n); n.State.Away() && n.row[j].Style <= canvas.Strong {
				n.row[j].Style = canvas.Dim
			}
		}
		if p.u.Matches(n.row...) {
			nodeRows = append(nodeRows, n)
		}
	}
	if slices.SortStableFunc(nodeRows, nodeColumns[p.sortBy].order); p.reversed {
		slices.Reverse(nodeRows)
	}
	cursor = max(slices.IndexFunc(nodeRows, func(n nodeRow) bool { return n.Addr == p.u.Node().Addr }), 0)
	if len(nodeRows) > 0 && p.u.Filter() != "" {
		p.u.ChooseNode(nodeRows[cursor].Addr) // keys must not act on a node that the filter hides
	}
	return nodeRows, cursor
}

func (p *nodesPage) Keys() []ui.Key {
	u := p.u
	nodeRows, cursor := p.listed()
	keys := ui.ListKeys("choose a node", cursor, len(nodeRows), func(to int) { u.ChooseNode(nodeRows[to].Addr) })
	if len(nodeRows) > 0 {
		keys = append(keys, ui.Key{On: "enter", Hint: "routes", Help: "see its routes", Do: func() { u.Show(ui.Routes) }}, powerKey(u))
	}
	keys = append(keys,
		ui.Key{On: "s", Hint: "sort", Help: "sort by the next column", Do: p.sortByNext},
		ui.Key{On: "S", Help: "reverse the order", Do: func() { p.reversed = !p.reversed }})
	if u.Player == nil {
		keys = append(keys, ui.Key{On: "d", Help: "have the doctor look again", Do: func() { Examine(u, "examining the nodes") }})
	}
	return append(keys, u.FilterKeys("filter the nodes")...)
}

func (p *nodesPage) sortByNext() {
	p.reversed = false
	if p.sortBy = (p.sortBy + 1) % len(nodeColumns); nodeColumns[p.sortBy].order == nil {
		p.sortByNext()
	}
}

// Examine has the doctor look at the live lab.
func Examine(u *ui.State, status string) {
	live := u.Lab
	u.Start(status, func(ctx context.Context, _ *ui.Task) (func(), error) { return nil, live.Examine(ctx) })
}

func (p *nodesPage) Draw(c canvas.Canvas) {
	nodeRows, cursor := p.listed()
	if len(nodeRows) == 0 {
		empty(p.u, c, "The kit has no nodes.", "List them in the inventory.")
		return
	}
	table := canvas.Table{Cursor: cursor}
	for _, column := range nodeColumns {
		table.Columns = append(table.Columns, column.Column)
	}
	table.Columns[0].Most = c.W / 5
	if p.reversed {
		table.Columns[p.sortBy].Title += "↑"
	} else if p.sortBy > 0 {
		table.Columns[p.sortBy].Title += "↓"
	}
	for _, n := range nodeRows {
		table.Rows = append(table.Rows, n.row)
	}
	list, detail := c.SplitRows(min(table.Height(), c.H*2/3))
	table.Draw(list)
	if detail = detail.Below(1); c.W >= wide {
		var side canvas.Canvas
		detail, side = detail.SplitColumns(c.W * 2 / 5)
		drawMap(&p.view, side.Section("Map"), p.u, flowSubject(p.u))
	}
	p.drawDetail(detail, nodeRows[cursor])
}

func (p *nodesPage) drawDetail(c canvas.Canvas, n nodeRow) {
	s := p.u.Scene()
	about := []string{n.Addr.String()}
	if i, places := s.Index(n.Addr), s.Places(); i < len(places) {
		about = append(about, fmt.Sprintf("at (%.0f, %.0f) m", places[i].X, places[i].Y))
	}
	c = c.Section(string(n.Name), canvas.Dim.S(strings.Join(about, " ")))
	for _, f := range s.Findings {
		if f.Node == n.Name || f.Node == "" {
			c = c.Lines(canvas.Paragraph(c.W, findingMark(f), canvas.Plain.S(f.String()))...)
		}
	}
	drawLinks(c, s, n.Node)
}
