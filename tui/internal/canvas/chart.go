package canvas

import (
	"math"
	"strconv"
	"strings"
)

// Series is values at even steps. NaN stands for a value that is not known.
type Series []float64

// Peak is the greatest known value, and no less than floor.
func (s Series) Peak(floor float64) float64 {
	for _, value := range s {
		if value > floor {
			floor = value
		}
	}
	return floor
}

// Last returns at most the n latest values.
func (s Series) Last(n int) Series { return s[len(s)-clamp(n, len(s)):] }

var levels = []rune("▁▂▃▄▅▆▇█")

// Sparkline shows the latest values from zero up to their peak, or to floor if that is more.
// Only zero gets the lowest bar, and an unknown value gets none.
func Sparkline(s Series, width int, floor float64) string {
	s = s.Last(width)
	peak := s.Peak(floor)
	var text strings.Builder
	text.WriteString(strings.Repeat(" ", max(width-len(s), 0)))
	for _, value := range s {
		if math.IsNaN(value) {
			text.WriteByte(' ')
		} else {
			const highest = 5 // a taller bar would run into the row above
			text.WriteRune(levels[clamp(int(math.Ceil(value/peak*highest)), highest)])
		}
	}
	return text.String()
}

// Curve is one line of a chart.
type Curve struct {
	Series
	Stroke Stroke
	Style  Style
}

// Chart draws curves across c, on a scale from zero that reaches at least floor.
// It returns the part of c that lies beside the scale.
func (c Canvas) Chart(floor float64, curves ...Curve) Canvas {
	for _, curve := range curves {
		floor = curve.Peak(floor)
	}
	const scaleWidth = 5
	top := roundUp(floor)
	scale, plot := c.Part(0, 0, scaleWidth, c.H), c.Part(scaleWidth+1, 0, c.W, c.H)
	scale.WriteRight(c.H-1, Dim.S("0"))
	scale.WriteRight(0, Dim.S(strconv.FormatFloat(top, 'g', 5, 64)))
	c.Part(scaleWidth, 0, 1, c.H).Fill('│', Dim)
	for _, curve := range curves {
		at := func(i int) Point {
			const inside = 0.01
			x := float64(i) / float64(max(len(curve.Series)-1, 1))
			return Point{X: x * (float64(plot.W) - inside), Y: (1 - max(curve.Series[i], 0)/top) * (float64(plot.H) - inside)}
		}
		for i, value := range curve.Series {
			switch {
			case math.IsNaN(value):
			case i == 0 || math.IsNaN(curve.Series[i-1]):
				plot.Dot(at(i), curve.Style)
			default:
				plot.Join(at(i-1), at(i), curve.Stroke, curve.Style)
			}
		}
	}
	return plot
}

// roundUp returns a round number that is no less than a positive value.
func roundUp(value float64) float64 {
	unit := math.Pow(10, math.Floor(math.Log10(value)))
	for _, step := range []float64{1, 1.5, 2, 3, 4, 6, 8} {
		if step*unit >= value {
			return step * unit
		}
	}
	return 10 * unit
}

// Bar shows a share from 0 to 1.
func Bar(width int, share float64, style Style) Line {
	width = max(width, 0)
	done := clamp(int(math.Round(share*float64(width))), width)
	return Line{style.S(strings.Repeat("━", done)), Dim.S(strings.Repeat("─", width-done))}
}
