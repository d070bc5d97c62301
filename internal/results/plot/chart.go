package plot

import (
	"fmt"
	"slices"
	"strings"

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

// Chart is ready to be drawn. Its paths are SVG's.
type Chart struct {
	XTitle, YTitle string
	X, Y           []tick
	// Range and Seeds are areas, and the rest lines.
	Range, Seeds, Plain, Reference, Measured string
	Outside                                  []point
	Marks                                    []Mark
}

type point struct{ X, Y float64 }

// Frame gives the template the edges of the plot.
func (Chart) Frame() map[string]float64 {
	return map[string]float64{
		"width": chartWidth, "height": chartHeight, "left": chartLeft, "right": chartRight, "top": chartTop, "bottom": chartBottom,
		"centre": (chartLeft + chartRight) / 2, "middle": (chartTop + chartBottom) / 2,
	}
}

// field picks one of a reading's values.
type field func(compare.Reading) *float64

func measured(r compare.Reading) *float64  { return r.Measured }
func reference(r compare.Reading) *float64 { return r.Reference }
func low(r compare.Reading) *float64       { return r.Low }
func high(r compare.Reading) *float64      { return r.High }
func seedsLow(r compare.Reading) *float64  { return r.SeedsLow }
func seedsHigh(r compare.Reading) *float64 { return r.SeedsHigh }

// curves are readings, and where each of their values goes.
type curves struct {
	readings []compare.Reading
	place    func(i int, value float64) []point
}

// strokes returns the unbroken parts of one field, so that missing data is never drawn over.
func (p curves) strokes(f field) (strokes [][]point) {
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

func (p curves) line(f field) string {
	var path strings.Builder
	for _, stroke := range p.strokes(f) {
		path.WriteString(pathThrough(stroke))
	}
	return path.String()
}

func (p curves) area(lower, upper field) string {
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

func (c *Chart) draw(p curves, plain []compare.Reading) {
	c.Range, c.Seeds, c.Reference, c.Measured = p.area(low, high), p.area(seedsLow, seedsHigh), p.line(reference), p.line(measured)
	if len(plain) == len(p.readings) {
		c.Plain = curves{plain, p.place}.line(reference)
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
