package tui

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/charmbracelet/bubbles/spinner"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/tui/internal/canvas"
	"github.com/meshctl/meshctl/tui/internal/pages"
	"github.com/meshctl/meshctl/tui/internal/replay"
	"github.com/meshctl/meshctl/tui/internal/ui"
)

func (c *console) View() string {
	d, screen := c.ui, canvas.New(c.width, c.height)
	head, rest := screen.Inset(1, 0).SplitRows(3)
	body, foot := rest.SplitRows(rest.H - 2)
	c.drawHeader(head)
	c.drawTabs(head.Below(1))
	d.Pages[d.Tab()].Draw(body)
	if d.Dialog != nil {
		body.Fade()
		d.Dialog.Draw(rest.Part(0, 0, rest.W, rest.H-1))
	}
	const longestStatus = 5
	status := c.status(rest.W)
	if status = status[:min(len(status), longestStatus)]; len(status) > 0 {
		lines := rest.Part(0, body.H+1-len(status), rest.W, len(status))
		lines.Fill(' ', canvas.Plain)
		lines.Lines(status...)
	}
	c.drawHints(foot.Below(1))
	return screen.Render(c.palette)
}

// drawHeader names the world first, so that it is the last thing that a narrow terminal loses.
func (c *console) drawHeader(on canvas.Canvas) {
	d, s := c.ui, c.ui.Scene()
	world := canvas.Line{canvas.AccentBadge.F(" %s ", strings.ToUpper(string(s.World)))}
	switch {
	case d.Player != nil && s.World == record.Sim:
		world = canvas.Line{canvas.SpareBadge.S(" REPLAY "), canvas.Spare.S(" simulated")}
	case d.Player != nil:
		world = canvas.Line{canvas.SpareBadge.S(" REPLAY "), canvas.Accent.F(" measured, %s", s.World)}
	case s.World == record.Physical:
		world[0].Style = canvas.WarnBadge
	}
	x := on.Write(0, 0, world...) + 1
	middle := on.Part(x, 0, on.W, 1)
	middle = middle.Part(0, 0, middle.WriteRight(0, c.state()...)-1, 1)
	middle.Write(0, 0, canvas.Strong.S(s.Name), canvas.Dim.S(" · "), canvas.Plain.S(string(s.Scenario.Protocol)))
}

func (c *console) state() (line canvas.Line) {
	d, s := c.ui, c.ui.Scene()
	add := func(span canvas.Span) { line = append(line, canvas.Dim.S(" · "), span) }
	if d.Player != nil {
		return nil
	}
	heard := 0
	for _, n := range s.Nodes {
		if !n.State.Away() {
			heard++
		}
	}
	if heard == len(s.Nodes) {
		add(canvas.Dim.F("%d nodes", heard))
	} else {
		add(canvas.Warn.F("%d of %d heard", heard, len(s.Nodes)))
	}
	if n := len(s.Findings); n > 0 {
		add(canvas.Warn.F("! doctor %d", n))
	}
	switch clock := pages.Clock(time.Duration(s.Time)); {
	case s.InPlan():
		add(canvas.Bad.F("● run %s/%s", clock, pages.Clock(time.Duration(s.Scenario.End))))
	case s.InRun():
		add(canvas.Bad.S("● recording " + clock))
	case s.Phase == control.Running:
		add(canvas.Good.S("live " + clock))
	default:
		add(canvas.Dim.S(string(s.Phase)))
	}
	if d.ReadOnly {
		add(canvas.Accent.S("read-only"))
	}
	return line[1:]
}

// drawTabs underlines the page in view with a heavier rule, which shows without colour too.
func (c *console) drawTabs(on canvas.Canvas) {
	rule := on.Below(1)
	rule.Fill('─', canvas.Dim)
	x := 0
	for tab := range ui.Tabs {
		title := canvas.Plain.S(tab.String())
		if tab == c.ui.Tab() {
			title.Style = canvas.Chosen
		} else if on.W < 62 {
			title.Text = ""
		}
		end := on.Write(x, 0, canvas.Dim.F("%d ", tab+1), title)
		if tab == c.ui.Tab() {
			rule.Part(x, 0, end-x, 1).Fill('━', canvas.Accent)
		}
		x = end + min(on.W/25, 3)
	}
	if filter := c.ui.Filter(); filter != "" {
		rule.WriteRight(0, canvas.Warn.F(" /%s ", filter))
	}
}

// status is the one thing that most needs saying. Only a fault takes more than a line.
func (c *console) status(width int) []canvas.Line {
	d, s := c.ui, c.ui.Scene()
	notice, doing := d.Notice(), d.Doing()
	if d.Player == nil && d.Busy() {
		doing = cmp.Or(doing, s.Activity)
	}
	cue, cued := pages.Cue(s)
	var line canvas.Line
	switch {
	case d.Field != nil:
		return d.Field.Lines(width)
	case d.Dialog != nil:
		return nil
	case notice.Style == canvas.Bad:
		return canvas.Paragraph(width, canvas.Bad.S("✗ "), notice)
	case s.Warning != "":
		return canvas.Paragraph(width, canvas.Bad.S("✗ "), canvas.Bad.S(s.Warning))
	case cued && cue.At <= s.Time && s.InRun():
		line = canvas.Line{canvas.WarnBadge.S(" NOW "), canvas.Strong.S(" " + cue.Text)}
	case doing != "":
		frames := spinner.MiniDot.Frames
		line = canvas.Line{canvas.Accent.S(frames[d.Now.Nanosecond()/int(frameInterval)%len(frames)]), canvas.Plain.F(" %s…", doing)}
	case notice.Text != "":
		line = canvas.Line{canvas.Good.S("✓ "), notice}
	case d.Player != nil:
		line = position(d.Player, width)
	case s.LeaseHolder != "":
		line = canvas.Line{canvas.Warn.F("! %s holds the lab", s.LeaseHolder)}
	default:
		line = ui.Prompt(pages.Advice(d))
	}
	return []canvas.Line{line}
}

func position(p *replay.Player, width int) canvas.Line {
	mark := canvas.Spare.F("▸ ×%-6g", p.Speed)
	if p.Paused {
		mark = canvas.Spare.S("‖ paused ")
	}
	end := replay.Stamp(p.End())
	clock := canvas.Plain.F(" %*s of %s", len(end), replay.Stamp(p.At), end)
	bar := canvas.Bar(width-canvas.Line{mark, clock}.Width(), p.At.Seconds()/max(p.End().Seconds(), 1e-9), canvas.Spare)
	return slices.Concat(canvas.Line{mark}, bar, canvas.Line{clock})
}

// drawHints shows as many of the keys as fit. The way to the rest always does.
func (c *console) drawHints(on canvas.Canvas) {
	d := c.ui
	var keys []ui.Key
	switch {
	case d.Field != nil:
		keys = d.Field.Keys()
	case d.Dialog != nil:
		keys = d.Dialog.Keys()
	default:
		groups := c.groups()
		if keys = slices.Concat(groups[0].keys, groups[1].keys); d.Player != nil && d.Tab() <= ui.Flows {
			keys = slices.Concat(groups[1].keys, groups[0].keys)
		}
		on = on.Part(0, 0, on.WriteRight(0, canvas.Chosen.S("?"), canvas.Dim.S(" keys  "), canvas.Chosen.S("q"), canvas.Dim.S(" quit"))-2, 1)
	}
	x := 0
	for _, key := range keys {
		if hint := (canvas.Line{canvas.Chosen.S(key.Name()), canvas.Dim.S(" " + key.Hint)}); key.Hint != "" && x+hint.Width() <= on.W {
			x = on.Write(x, 0, hint...) + 2
		}
	}
}
