package plot

import (
	"slices"

	"github.com/meshctl/meshctl/internal/results/compare"
)

// Delivery charts the share of packets delivered over time, against the reference.
func Delivery(d *compare.Diff, t TimeAxis) Chart {
	readings, plain := readingsOf(d, timeline, func(m compare.Slot) compare.Reading { return m.Delivery })
	y := axis{most: 100, from: chartBottom, to: chartTop}
	if shown := valuesOf(slices.Concat(readings, plain), measured, seedsLow, low); len(shown) > 0 && slices.Min(shown) > 0.75 {
		y.least = 75 // or a few lost packets would not show
	}
	c := overTime(d, t, y, 100, readings, plain)
	c.YTitle = "Delivered (%)"
	return c
}
