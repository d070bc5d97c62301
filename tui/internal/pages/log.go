package pages

import (
	"slices"

	"github.com/meshctl/meshctl/tui/internal/canvas"
	"github.com/meshctl/meshctl/tui/internal/scene"
	"github.com/meshctl/meshctl/tui/internal/ui"
)

type logPage struct {
	u *ui.State
	// held is the number of the entry that the cursor rests on; 0 while it follows the newest.
	held   int
	source logSource
}

// logSource is which entries are shown.
type logSource int

const (
	everything logSource = iota
	eventsOnly
	consolesOnly
	logSources
)

func entryText(e scene.Entry) canvas.Line {
	switch {
	case e.Console:
		return canvas.Line{canvas.Strong.F("%s ", e.Node), canvas.Spare.S("│ " + e.Text)}
	case e.Node == "":
		return canvas.Line{{}, canvas.Accent.S(e.Text)}
	default:
		return canvas.Line{canvas.Strong.F("%s ", e.Node), canvas.Plain.S(e.Text)}
	}
}

func (p *logPage) listed() (entries []scene.Entry, cursor int) {
	entries = p.u.Scene().Log
	if p.source != everything || p.u.Filter() != "" {
		entries = slices.DeleteFunc(slices.Clone(entries), func(e scene.Entry) bool {
			return p.source != everything && e.Console != (p.source == consolesOnly) ||
				!p.u.Matches(canvas.Plain.S(string(e.Node)), canvas.Plain.S(e.Text))
		})
	}
	cursor, _ = slices.BinarySearchFunc(entries, p.held, func(e scene.Entry, number int) int { return e.Number - number })
	if p.held == 0 || cursor == len(entries) {
		cursor = len(entries) - 1
	}
	return entries, cursor
}

func (p *logPage) Keys() []ui.Key {
	entries, cursor := p.listed()
	keys := ui.ListKeys("scroll; G follows the newest", cursor, len(entries), func(to int) {
		if p.held = entries[to].Number; to == len(entries)-1 {
			p.held = 0
		}
	})
	next := (p.source + 1) % logSources
	return slices.Concat(keys, p.u.FilterKeys("search the log"), []ui.Key{{
		On: "s", Hint: [logSources]string{"everything", "events only", "consoles only"}[next],
		Help: "events, serial consoles or both", Do: func() { p.source = next },
	}})
}

func (p *logPage) Draw(c canvas.Canvas) {
	entries, cursor := p.listed()
	switch {
	case len(entries) == 0 && p.source == consolesOnly:
		empty(p.u, c, "No serial console has printed anything.", "Press `s` to see the events.")
		return
	case len(entries) == 0:
		empty(p.u, c, "Nothing has happened yet.", trafficPrompt(p.u))
		return
	}
	table := canvas.Table{Cursor: canvas.NoCursor, Columns: []canvas.Column{{Title: "TIME", Right: true}, {Title: "NODE"}, {Title: "EVENT"}}}
	if p.held != 0 {
		whole := canvas.Paragraph(c.W, canvas.Span{}, canvas.Plain.S(entries[cursor].Text))
		var foot canvas.Canvas
		c, foot = c.SplitRows(c.H - 4)
		foot.Section("Held", canvas.Dim.F("entry %d of %d; press G to follow the newest", cursor+1, len(entries))).Lines(whole...)
	}
	first := canvas.Window(len(entries), c.H-1, cursor)
	for _, e := range entries[first:min(first+max(c.H-1, 0), len(entries))] {
		table.Rows = append(table.Rows, append(canvas.Line{canvas.Dim.S(e.When)}, entryText(e)...))
	}
	if p.held != 0 {
		table.Cursor = cursor - first
	}
	table.Draw(c)
}
