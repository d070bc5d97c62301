package pages

import (
	"math"
	"slices"
	"strings"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/tui/internal/canvas"
	"github.com/meshctl/meshctl/tui/internal/scene"
)

// flowFigure is one figure of a flow.
type flowFigure struct {
	title, unit string
	of          func(scene.Sample) float64
	// floor is the least that its scale reaches, so that noise does not fill it.
	floor float64
	style canvas.Style
}

var flowFigures = []flowFigure{
	{"delivered", "/s", scene.Sample.Rate, 1, canvas.Good},
	{"loss", "%", scene.Sample.Loss, 10, canvas.Bad},
	{"delay", " ms", scene.Sample.MeanDelay, 1, canvas.Accent},
}

// recent returns a flow's latest seconds, in a style that stays quiet while they are all zero.
func (g flowFigure) recent(f *scene.Flow, seconds int) (canvas.Series, canvas.Style) {
	series := canvas.Series(f.Series(g.of)).Last(seconds)
	if series.Peak(0) == 0 {
		return series, canvas.Dim
	}
	return series, g.style
}

func ends(s *scene.Scene, f *scene.Flow) string { return s.NameOf(f.From) + " → " + s.NameOf(f.To) }

// whyIdle says why a flow has no present figures, or is "" if it has.
func whyIdle(s *scene.Scene, f *scene.Flow) string {
	switch {
	case s.Time >= f.Stop:
		return "stopped"
	case s.Time < f.Start || s.Phase != control.Running:
		return "waiting"
	case f.Stale:
		return "? stale"
	default:
		return ""
	}
}

func flowSummary(s *scene.Scene, f *scene.Flow) canvas.Line {
	if why := whyIdle(s, f); why != "" {
		return canvas.Line{canvas.Dim.F("%s  %s", ends(s, f), why)}
	}
	line, now := canvas.Line{canvas.Dim.S(ends(s, f))}, f.Now()
	for _, g := range flowFigures {
		line = append(line, canvas.Dim.F("  %s ", g.title), canvas.Plain.S(figure(g.of(now), g.unit)))
	}
	return line
}

// drawCharts sets a flow's charts side by side, or in a tall canvas one above another.
func drawCharts(c canvas.Canvas, f *scene.Flow) {
	seconds := scene.History
	for seconds > 15 && (seconds/2 >= len(f.Seconds) || seconds > 2*c.W) {
		seconds /= 2
	}
	for i, g := range flowFigures {
		n := len(flowFigures)
		part := c.Part(i*(c.W+2)/n, 0, (c.W+2)/n-2, c.H)
		if c.H >= 6*n || c.W < 20*n {
			part = c.Part(0, i*(c.H/n), c.W, c.H/n-1)
		}
		series, style := g.recent(f, seconds)
		series = append(slices.Repeat(canvas.Series{math.NaN()}, seconds-len(series)), series...)
		part.WriteRight(0, canvas.Dim.F("%d s", seconds))
		part.Write(0, 0, canvas.Plain.S(g.title), canvas.Dim.S(" "+strings.TrimSpace(g.unit)))
		part.Below(1).Chart(g.floor, canvas.Curve{Series: series, Style: style})
	}
}
