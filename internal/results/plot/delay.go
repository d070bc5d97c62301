package plot

import (
	"slices"

	"github.com/meshctl/meshctl/internal/results/compare"
)

// Delay charts the median delay over time, against the reference.
func Delay(d *compare.Diff, t TimeAxis) Chart {
	readings, plain := readingsOf(d, timeline, func(m compare.Slot) compare.Reading { return m.Delay })
	y := delayAxis(valuesOf(slices.Concat(readings, plain), measured, seedsLow, high), chartBottom, chartTop)
	c := overTime(d, t, y, 1, readings, plain)
	c.YTitle = "Median delay (ms)"
	return c
}

// DelayCDF charts the cumulative distribution of the delivered packets' delays.
func DelayCDF(d *compare.Diff) Chart {
	readings, plain := readingsOf(d, func(d *compare.Diff) []compare.Quantile { return d.Delays }, func(q compare.Quantile) compare.Reading { return q.Reading })
	x := delayAxis(valuesOf(slices.Concat(readings, plain), measured, seedsLow, seedsHigh), chartLeft, chartRight)
	y := axis{most: 100, from: chartBottom, to: chartTop}
	c := Chart{XTitle: "One-way delay (ms)", YTitle: "Packets within it (%)", X: x.ticks(12), Y: y.ticks(5)}
	c.draw(curves{readings, func(i int, delay float64) []point {
		return []point{{x.place(delay), y.place(100 * d.Delays[i].Share)}}
	}}, plain)
	return c
}
