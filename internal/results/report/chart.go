package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/compare"
)

// The frame of a chart, in pixels.
const (
	chartWidth  = 860
	chartHeight = 250
	chartLeft   = 58
	chartRight  = chartWidth - 18
	chartTop    = 30
	chartBottom = chartHeight - 42
)

// chart is ready to be drawn. Its paths are SVG's.
type chart struct {
	XTitle, YTitle string
	X, Y           []tick
	// Range and Seeds are areas, and the rest lines.
	Range, Seeds, Plain, Reference, Measured string
	Outside                                  []point
	Marks                                    []mark
}

type point struct{ X, Y float64 }

// Frame gives the template the edges of the plot.
func (chart) Frame() map[string]float64 {
	return map[string]float64{
		"width": chartWidth, "height": chartHeight, "left": chartLeft, "right": chartRight, "top": chartTop, "bottom": chartBottom,
		"centre": (chartLeft + chartRight) / 2, "middle": (chartTop + chartBottom) / 2,
	}
}

// mark is the steps of one instant, or of several that are too close to draw apart.
type mark struct {
	X      float64
	Number int
	Steps  []markedStep
}

type markedStep struct {
	At     mesh.Time
	Text   string
	ByHand bool
}

// field picks one of a reading's values.
type field func(compare.Reading) *float64

func measured(r compare.Reading) *float64  { return r.Measured }
func reference(r compare.Reading) *float64 { return r.Reference }
func low(r compare.Reading) *float64       { return r.Low }
func high(r compare.Reading) *float64      { return r.High }
func seedsLow(r compare.Reading) *float64  { return r.SeedsLow }
func seedsHigh(r compare.Reading) *float64 { return r.SeedsHigh }

// plot is readings, and where each of their values goes.
type plot struct {
	readings []compare.Reading
	place    func(i int, value float64) []point
}

// strokes returns the unbroken stretches of one field, so that missing data is never drawn over.
func (p plot) strokes(f field) (strokes [][]point) {
	broken := true
	for i, r := range p.readings {
		if f(r) == nil {
			broken = true
			continue
		}
		if broken {
			strokes, broken = append(strokes, nil), false
		}
		strokes[len(strokes)-1] = append(strokes[len(strokes)-1], p.place(i, *f(r))...)
	}
	return strokes
}

func (p plot) line(f field) string {
	var path strings.Builder
	for _, stroke := range p.strokes(f) {
		path.WriteString(pathThrough(stroke))
	}
	return path.String()
}

func (p plot) area(lower, upper field) string {
	var path strings.Builder
	tops, bottoms := p.strokes(upper), p.strokes(lower)
	for i := range min(len(tops), len(bottoms)) {
		slices.Reverse(bottoms[i])
		path.WriteString(pathThrough(slices.Concat(tops[i], bottoms[i])) + "Z")
	}
	return path.String()
}

func pathThrough(points []point) string {
	var path strings.Builder
	command := 'M'
	for _, p := range points {
		fmt.Fprintf(&path, "%c%g %g", command, p.X, p.Y)
		command = 'L'
	}
	return path.String()
}

func (c *chart) draw(p plot, plain []compare.Reading) {
	c.Range, c.Seeds, c.Reference, c.Measured = p.area(low, high), p.area(seedsLow, seedsHigh), p.line(reference), p.line(measured)
	if len(plain) == len(p.readings) {
		c.Plain = plot{plain, p.place}.line(reference)
	}
	for i, r := range p.readings {
		if r.Differs && r.Measured != nil {
			ends := p.place(i, *r.Measured)
			c.Outside = append(c.Outside, point{tenths((ends[0].X + ends[len(ends)-1].X) / 2), ends[0].Y})
		}
	}
}

func valuesOf(readings []compare.Reading, fields ...field) (values []float64) {
	for _, r := range readings {
		for _, f := range fields {
			if f(r) != nil {
				values = append(values, *f(r))
			}
		}
	}
	return values
}

// readingsOf returns what pick takes from a diff, and from the plain diff beside it if there is one.
func readingsOf[Item any](d *compare.Diff, items func(*compare.Diff) []Item, pick func(Item) compare.Reading) (readings, plain []compare.Reading) {
	for _, item := range items(d) {
		readings = append(readings, pick(item))
	}
	if d.Plain != nil {
		plain, _ = readingsOf(d.Plain, items, pick)
	}
	return readings, plain
}

func timeAxis(end mesh.Time) axis {
	return axis{most: max(end.Seconds(), 0.001), from: chartLeft, to: chartRight}
}

func timeline(d *compare.Diff) []compare.Moment { return d.Timeline }

// overTime draws each stretch of the timeline as a level, since that is all that is known of it.
func overTime(d *compare.Diff, x, y axis, scale float64, readings, plain []compare.Reading) chart {
	c := chart{XTitle: "Time sent (s)", X: x.ticks(12), Y: y.ticks(5)}
	c.draw(plot{readings, func(i int, value float64) []point {
		span, level := d.Timeline[i].Span, y.place(scale*value)
		return []point{{x.place(span.From.Seconds()), level}, {x.place(span.To.Seconds()), level}}
	}}, plain)
	return c
}

func deliveryChart(d *compare.Diff, x axis, marks []mark) chart {
	readings, plain := readingsOf(d, timeline, func(m compare.Moment) compare.Reading { return m.Delivery })
	y := axis{most: 100, from: chartBottom, to: chartTop}
	if shown := valuesOf(slices.Concat(readings, plain), measured, seedsLow, low); len(shown) > 0 && slices.Min(shown) > 0.75 {
		y.least = 75 // or a few lost packets would not show
	}
	c := overTime(d, x, y, 100, readings, plain)
	c.YTitle, c.Marks = "Delivered (%)", marks
	return c
}

func delayChart(d *compare.Diff, x axis, marks []mark) chart {
	readings, plain := readingsOf(d, timeline, func(m compare.Moment) compare.Reading { return m.Delay })
	y := delayAxis(valuesOf(slices.Concat(readings, plain), measured, seedsLow, high), chartBottom, chartTop)
	c := overTime(d, x, y, 1, readings, plain)
	c.YTitle, c.Marks = "Median delay (ms)", marks
	return c
}

func distributionChart(d *compare.Diff) chart {
	readings, plain := readingsOf(d, func(d *compare.Diff) []compare.Quantile { return d.Delays }, func(q compare.Quantile) compare.Reading { return q.Reading })
	x := delayAxis(valuesOf(slices.Concat(readings, plain), measured, seedsLow, seedsHigh), chartLeft, chartRight)
	y := axis{most: 100, from: chartBottom, to: chartTop}
	c := chart{XTitle: "One-way delay (ms)", YTitle: "Packets within it (%)", X: x.ticks(12), Y: y.ticks(5)}
	c.draw(plot{readings, func(i int, delay float64) []point {
		return []point{{x.place(delay), y.place(100 * d.Delays[i].Share)}}
	}}, plain)
	return c
}
