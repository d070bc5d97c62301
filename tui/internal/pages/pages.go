// Package pages holds the console's seven pages, and the keys that act on the lab from any of them.
package pages

import (
	"fmt"
	"math"
	"time"

	"github.com/meshctl/meshctl/tui/internal/canvas"
	"github.com/meshctl/meshctl/tui/internal/ui"
)

// Install gives the console its pages, and returns the source of the keys that work on all of them.
func Install(u *ui.State) (common func() []ui.Key) {
	runs := &runsPage{u: u}
	u.Pages = [ui.Tabs]ui.Page{
		ui.Nodes: &nodesPage{u: u}, ui.Map: &mapPage{u: u}, ui.Routes: &routesPage{u: u}, ui.Flows: &flowsPage{u: u},
		ui.Plans: &plansPage{u: u, runs: runs}, ui.Runs: runs, ui.Log: &logPage{u: u},
	}
	controls, playback := &controls{u: u}, &playback{u: u}
	return func() []ui.Key {
		if u.Player != nil {
			return playback.keys()
		}
		return controls.keys()
	}
}

// A canvas this large has room for a second pane beside the first, or under it.
const (
	wide = 110
	tall = 28
)

// unknown is shown for whatever was not measured.
const unknown = "-"

// figure writes a measured value with about three digits.
func figure(value float64, unit string) string {
	switch size := math.Abs(value); {
	case math.IsNaN(value):
		return unknown
	case size == 0 || size >= 100:
		return fmt.Sprintf("%.0f%s", value, unit)
	case size < 1 && unit != "%":
		return fmt.Sprintf("%.2f%s", value, unit)
	default:
		return fmt.Sprintf("%.1f%s", value, unit)
	}
}

// span writes a length of time in few cells. A negative one is unknown.
func span(d time.Duration) string {
	switch {
	case d < 0:
		return unknown
	case d < 100*time.Second:
		return fmt.Sprintf("%.1fs", d.Seconds())
	case d < 100*time.Minute:
		return fmt.Sprintf("%.0fm", d.Minutes())
	default:
		return fmt.Sprintf("%.0fh", d.Hours())
	}
}

// beat is a little more than the time between heartbeats, or between HELLOs.
const beat = 1500 * time.Millisecond

// age is span for the time since something was heard. It holds still for as long as all is well.
func age(d time.Duration) string {
	if d >= 0 && d < beat {
		return "now"
	}
	return span(d)
}

// Clock writes a length of time as a stopwatch does.
func Clock(d time.Duration) string {
	s := int(max(d, 0).Seconds())
	if s >= 3600 {
		return fmt.Sprintf("%d:%02d:%02d", s/3600, s/60%60, s%60)
	}
	return fmt.Sprintf("%d:%02d", s/60, s%60)
}

// styled returns a row all in one style.
func styled(style canvas.Style, row canvas.Line) canvas.Line {
	for i := range row {
		row[i].Style = style
	}
	return row
}

// empty says why a page has nothing to show, and what to press. A filter comes before any other reason.
func empty(u *ui.State, c canvas.Canvas, why, prompt string) {
	if u.Filter() != "" {
		why, prompt = fmt.Sprintf("Nothing matches %q.", u.Filter()), "Press `esc` to show all."
	}
	c.Middle(canvas.Line{canvas.Dim.S(why)}, nil, ui.Prompt(prompt))
}

// scroller shows lines that may not all fit.
type scroller struct{ first, last int }

func (s *scroller) keys() []ui.Key {
	return ui.ListKeys("scroll", s.first, s.last+1, func(to int) { s.first = to })
}

// draw has paint fill a canvas of the given height, and shows the part of it that is scrolled to.
func (s *scroller) draw(c canvas.Canvas, most int, paint func(canvas.Canvas) (rest canvas.Canvas)) {
	sheet := canvas.New(c.W, most)
	s.last = max(sheet.H-paint(sheet).H-c.H, 0)
	s.first = min(s.first, s.last)
	c.Copy(sheet.Below(s.first))
	if s.first < s.last {
		c.WriteRight(c.H-1, canvas.Accent.S(" ↓ more"))
	}
}
