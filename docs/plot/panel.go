package main

import (
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/experiment/sweep"
	"github.com/meshctl/meshctl/internal/results/stats"
)

const textSize vg.Length = 9

// view is what a row of panels shows.
type view int

const (
	means view = iota
	differences
)

// marker tells protocols apart by shape too, for those who cannot by colour.
func marker(protocol int) draw.GlyphStyle {
	styles := []draw.GlyphStyle{
		{Color: color.RGBA{0x00, 0x72, 0xb2, 0xff}, Shape: draw.BoxGlyph{}, Radius: 2.8},
		{Color: color.RGBA{0xd5, 0x5e, 0x00, 0xff}, Shape: draw.CircleGlyph{}, Radius: 2.6},
		{Color: color.RGBA{0x00, 0x9e, 0x73, 0xff}, Shape: draw.PyramidGlyph{}, Radius: 3.2},
	}
	return styles[protocol%len(styles)]
}

func (v view) panel(r *sweep.Report, figure scenario.Metric) (*plot.Plot, error) {
	p := plot.New()
	p.Title.Text = string(figure)
	if v == differences {
		p.Title.Text = "minus " + string(r.Protocols[0])
		zero := plotter.NewFunction(func(float64) float64 { return 0 })
		zero.Samples, zero.Color = 2, color.Gray{0xa0}
		p.Add(zero)
	}
	for protocol := int(v); protocol < len(r.Protocols); protocol++ {
		s, err := v.series(r, protocol, figure)
		if err != nil {
			return nil, err
		}
		if err := s.addTo(p, marker(protocol)); err != nil {
			return nil, err
		}
	}
	places := []string{""}
	if len(r.Axes) > 0 {
		if places = r.Axes[0].Values; v == differences {
			p.X.Label.Text = string(r.Axes[0].Key)
		}
	}
	p.NominalX(places...)
	p.X.Min, p.X.Max = -0.5, float64(len(places))-0.5
	if v == differences || figure != scenario.PDR { // delivery is read from its top, not from zero
		p.Y.Min, p.Y.Max = min(p.Y.Min, 0), max(p.Y.Max, 0)
	}
	roundAxis(&p.Y)
	p.Title.Padding = gap / 2
	p.Title.TextStyle.Font.Size, p.X.Label.TextStyle.Font.Size = textSize+1, textSize
	p.X.Tick.Label.Font.Size, p.Y.Tick.Label.Font.Size = textSize, textSize
	return p, nil
}

// roundAxis ends an axis on round numbers, with a few ticks that are 1, 2 or 5 times a power of ten apart.
func roundAxis(axis *plot.Axis) {
	const mostSteps = 4
	if axis.Min == axis.Max {
		axis.Min, axis.Max = axis.Min-1, axis.Max+1
	}
	least := (axis.Max - axis.Min) / mostSteps
	power := math.Pow(10, math.Floor(math.Log10(least)))
	multiples := []float64{1, 2, 5, 10}
	step := power * multiples[slices.IndexFunc(multiples, func(m float64) bool { return m*power >= least })]
	var ticks plot.ConstantTicks
	for i := int(math.Floor(axis.Min / step)); i <= int(math.Ceil(axis.Max/step)); i++ {
		ticks = append(ticks, plot.Tick{Value: float64(i) * step, Label: fmt.Sprintf("%.6g", float64(i)*step)})
	}
	axis.Min, axis.Max, axis.Tick.Marker = ticks[0].Value, ticks[len(ticks)-1].Value, ticks
}

// series is one protocol's intervals along the axis.
type series struct {
	intervals []stats.Interval
	shift     float64 // keeps the protocols' bars from hiding each other
}

func (v view) series(r *sweep.Report, protocol int, figure scenario.Metric) (series, error) {
	s := series{shift: 0.16 * (float64(protocol) - float64(len(r.Protocols)-1+int(v))/2)}
	for i := protocol; i < len(r.Rows); i += len(r.Protocols) {
		intervals := r.Rows[i].Intervals
		if v == differences {
			intervals = r.Rows[i].Differences
		}
		interval, ok := intervals[figure]
		if !ok {
			return s, fmt.Errorf("%v has no interval for %q", r.Rows[i].Point, figure)
		}
		s.intervals = append(s.intervals, interval)
	}
	return s, nil
}

func (s series) Len() int                { return len(s.intervals) }
func (s series) XY(i int) (x, y float64) { return float64(i) + s.shift, s.intervals[i].Mean }
func (s series) YError(i int) (below, above float64) {
	return s.intervals[i].Margin(), s.intervals[i].Margin()
}

func (s series) addTo(p *plot.Plot, style draw.GlyphStyle) error {
	points, err := plotter.NewScatter(s)
	if err != nil {
		return err
	}
	bars, err := plotter.NewYErrorBars(s)
	if err != nil {
		return err
	}
	points.GlyphStyle, bars.Color = style, style.Color
	p.Add(bars, points)
	return nil
}

// fillWhite keeps the plot readable on a dark page.
func fillWhite(c draw.Canvas) {
	c.SetColor(color.White)
	c.Fill(c.Path())
}

func drawLegend(c draw.Canvas, r *sweep.Report) {
	style := plot.NewLegend().TextStyle
	style.Font.Size, style.YAlign = textSize+1, draw.YCenter
	at := vg.Point{X: 2 * gap, Y: c.Max.Y - gap}
	for i, protocol := range r.Protocols {
		c.DrawGlyph(marker(i), at)
		c.FillText(style, at.Add(vg.Point{X: gap}), string(protocol))
		at.X += style.Width(string(protocol)) + 3*gap
	}
	c.FillText(style, at, fmt.Sprintf("%s, simulated, %v, 95%% intervals", r.Plan, r.Seeds))
}
