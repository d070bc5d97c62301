package tui

import (
	"slices"

	"github.com/meshctl/meshctl/tui/internal/canvas"
	"github.com/meshctl/meshctl/tui/internal/ui"
)

// help lists the keys that work on the page under it.
type help struct{ console *console }

func (h help) Keys() []ui.Key {
	return []ui.Key{{On: "esc ? q enter space", Hint: "close", Do: func() { h.console.ui.Dialog = nil }}}
}

func (h help) Draw(c canvas.Canvas) {
	const columnWidth = 37
	groups := h.console.groups()
	left, right := slices.Concat(groups[0].lines(), groups[2].lines()), groups[1].lines()
	box := c.Box(2*columnWidth, max(len(left), len(right))+2, "Keys").Below(1)
	box.Part(0, 0, columnWidth, box.H).Lines(left...)
	box.Part(columnWidth, 0, columnWidth, box.H).Lines(right...)
	box.Write(0, box.H-1, canvas.Dim.S("h j k l work as the arrows do; g and G go to the first and last row."))
}

func (g keyGroup) lines() (lines []canvas.Line) {
	for _, key := range g.keys {
		if key.Help != "" {
			lines = append(lines, canvas.Line{canvas.Chosen.F("%5s ", key.Name()), canvas.Plain.S(key.Help)})
		}
	}
	if lines == nil {
		return nil
	}
	return slices.Concat([]canvas.Line{{canvas.Strong.S(g.title)}}, lines, []canvas.Line{nil})
}
