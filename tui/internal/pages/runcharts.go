package pages

import (
	"math"
	"time"

	"github.com/meshctl/meshctl/internal/results/compare"
	"github.com/meshctl/meshctl/tui/internal/canvas"
)

// drawSlots charts delivery and delay through the run, measured over simulated.
func drawSlots(c canvas.Canvas, diff *compare.Diff, height int) canvas.Canvas {
	value := func(v *float64, scale float64) float64 {
		if v == nil {
			return math.NaN()
		}
		return *v * scale
	}
	for _, chart := range []struct {
		title        string
		of           func(compare.Slot) compare.Reading
		scale, floor float64
	}{
		{"Delivery %", func(m compare.Slot) compare.Reading { return m.Delivery }, 100, 100},
		{"Median delay ms", func(m compare.Slot) compare.Reading { return m.Delay }, 1, 0.1},
	} {
		measured, reference := canvas.Curve{Style: canvas.Accent, Stroke: canvas.Thick}, canvas.Curve{Style: canvas.Spare, Stroke: canvas.Dotted}
		for _, slot := range diff.Timeline {
			measured.Series = append(measured.Series, value(chart.of(slot).Measured, chart.scale))
			reference.Series = append(reference.Series, value(chart.of(slot).Reference, chart.scale))
		}
		c.Write(0, 0, canvas.Plain.S(chart.title))
		c.WriteRight(0, canvas.Accent.S("⠶⠶"), canvas.Dim.S(" measured  "), canvas.Spare.S("⠄ ⠄"), canvas.Dim.S(" reference"))
		if c.H > height+1 {
			plot := c.Part(0, 1, c.W, height).Chart(chart.floor, reference, measured)
			c.Write(c.W-plot.W, height+1, canvas.Dim.S(span(time.Duration(diff.Timeline[0].From))))
			c.WriteRight(height+1, canvas.Dim.S(span(time.Duration(diff.Timeline[len(diff.Timeline)-1].To))))
		}
		c = c.Below(height + 3)
	}
	return c
}
