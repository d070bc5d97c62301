package plot

import (
	"math"
	"strconv"
)

// axis maps values to pixels.
type axis struct {
	least, most float64
	from, to    float64 // pixels
	logarithmic bool
}

type tick struct {
	At    float64
	Label string
}

// delayAxis covers the given delays. It is logarithmic because waiting for a route takes a thousand times as long as a hop.
func delayAxis(delays []float64, from, to float64) axis {
	const finest = 0.01 // ms; a clock's error can make a delay zero or less
	least, most := math.Inf(1), finest
	for _, delay := range delays {
		least, most = min(least, max(delay, finest)), max(most, delay)
	}
	a := axis{least: math.Pow(10, math.Floor(math.Log10(min(least, most)))), most: math.Pow(10, math.Ceil(math.Log10(most))), from: from, to: to, logarithmic: true}
	a.most = max(a.most, 10*a.least)
	return a
}

// place holds a value that is out of range at the edge.
func (a axis) place(value float64) float64 {
	value = min(max(value, a.least), a.most)
	share := (value - a.least) / (a.most - a.least)
	if a.logarithmic {
		share = math.Log(value/a.least) / math.Log(a.most/a.least)
	}
	return tenths(a.from + share*(a.to-a.from))
}

func tenths(pixels float64) float64 { return math.Round(10*pixels) / 10 }

// ticks are round numbers, at most about count of them.
func (a axis) ticks(count float64) []tick {
	var ticks []tick
	step := roundStep((a.most - a.least) / count)
	for i := 0.0; ; i++ {
		value := a.least + i*step
		if a.logarithmic {
			value = a.least * math.Pow(10, i)
		}
		if value > a.most*(1+1e-9) {
			return ticks
		}
		ticks = append(ticks, tick{a.place(value), label(value)})
	}
}

func label(value float64) string {
	if value >= 10_000 {
		return label(value/1000) + "k"
	}
	return strconv.FormatFloat(value, 'f', -1, 32)
}

// roundStep is the first of 1, 2, 5, 10 and so on that is no less than least.
func roundStep(least float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(least)))
	for _, factor := range []float64{1, 2, 5} {
		if factor*power >= least {
			return factor * power
		}
	}
	return 10 * power
}
