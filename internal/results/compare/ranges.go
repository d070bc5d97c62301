package compare

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// falseAlarms is the share of healthy runs that may be said to differ, before the tolerances lower it.
const falseAlarms = 0.045

type interval struct{ low, high float64 }

// test is one reading to be judged.
type test struct {
	reading *Reading
	// values are the seeds', in their order: NaN where one has no data.
	values   []float64
	slack    slack
	possible interval
}

// family is tests that share one chance of a false alarm.
//
// Metrics are far from Gaussian, and they move together, so the ranges assume no distribution. Each
// begins as what the seeds span, plus its tolerance. Then all are stretched alike, until nearly every
// seed would pass every test if it were the run and the other seeds its reference. A healthy run is just one
// more seed, so it fails as rarely as they do, however many tests there are.
type family []test

// judge fills in every reading, and returns how many were compared and how many lay outside.
func (f family) judge(seeds int, risk float64) (compared, outside int) {
	mayFail := int(risk*float64(seeds+1) + 1e-9)
	stretch := f.stretch(seeds, max(mayFail, 1))
	for _, t := range f {
		sorted := present(t.values)
		if t.reading.describe(sorted); !t.usable(sorted) {
			continue
		}
		bounds := t.widen(core(sorted, -1), stretch)
		if mayFail == 0 { // too few seeds to show so rare an event
			normal := t.widen(predict(sorted, risk/float64(len(f))), 0)
			bounds = interval{min(bounds.low, normal.low), max(bounds.high, normal.high)}
		}
		if t.decide(bounds) {
			compared++
		}
		if t.reading.Differs {
			outside++
		}
	}
	return compared, outside
}

// usable reports whether enough seeds have data to say what a run should have.
func (t test) usable(sorted []float64) bool {
	return len(sorted) >= fewestSeeds && 2*len(sorted) >= len(t.values)
}

// decide sets the reading against bounds, and reports whether it had a value to judge.
func (t test) decide(bounds interval) bool {
	r := t.reading
	r.Low, r.High = new(max(bounds.low, t.possible.low)), new(min(bounds.high, t.possible.high))
	r.Differs = r.Measured != nil && (*r.Measured < *r.Low || *r.Measured > *r.High)
	return r.Measured != nil
}

// stretch returns the factor that the seed at the given rank needs, counting from the wildest.
func (f family) stretch(seeds, rank int) float64 {
	needs := make([]float64, seeds)
	for _, t := range f {
		sorted := present(t.values)
		if !t.usable(sorted) {
			continue
		}
		for seed, value := range t.values {
			if place, found := slices.BinarySearch(sorted, value); found {
				needs[seed] = max(needs[seed], t.need(core(sorted, place), value))
			}
		}
	}
	slices.Sort(needs)
	return needs[seeds-rank]
}

// unit is the step by which one side of a range is stretched: about a standard deviation, and the tolerance.
func (t test) unit(seeds interval, tolerance float64) float64 {
	return (seeds.high-seeds.low)/4 + tolerance
}

func (t test) widen(seeds interval, stretch float64) interval {
	return interval{
		low:  seeds.low - t.slack.below - stretch*t.unit(seeds, t.slack.below),
		high: seeds.high + t.slack.above + stretch*t.unit(seeds, t.slack.above),
	}
}

// need is the least stretch at which widen takes value in.
func (t test) need(seeds interval, value float64) float64 {
	const tiny = 1e-9 // a flow that delivers nothing has no tolerance for its throughput
	bounds := t.widen(seeds, 0)
	return max(0, (bounds.low-value)/max(t.unit(seeds, t.slack.below), tiny), (value-bounds.high)/max(t.unit(seeds, t.slack.above), tiny))
}

// core is what sorted values span, less one in a hundred at each end, and less the one at skip if that is not -1.
func core(sorted []float64, skip int) interval {
	first := len(sorted) / 100
	last := len(sorted) - 1 - first
	if skip >= 0 && skip <= first {
		first++
	} else if skip >= last {
		last--
	}
	return interval{sorted[first], sorted[last]}
}

// predict is Student's interval for one more value.
func predict(values []float64, risk float64) interval {
	n := float64(len(values))
	mean, deviation := stat.MeanStdDev(values, nil)
	margin := studentFactor(n-1, risk) * deviation * math.Sqrt(1+1/n)
	return interval{mean - margin, mean + margin}
}

func studentFactor(freedom, risk float64) float64 {
	return distuv.StudentsT{Sigma: 1, Nu: freedom}.Quantile(1 - risk/2)
}

// present returns the values that have data, sorted.
func present(values []float64) []float64 {
	sorted := slices.DeleteFunc(slices.Clone(values), math.IsNaN)
	slices.Sort(sorted)
	return sorted
}

// describe says what the seeds span.
func (r *Reading) describe(sorted []float64) {
	if len(sorted) > 0 {
		seeds := core(sorted, -1)
		r.SeedsLow, r.SeedsHigh = &seeds.low, &seeds.high
	}
}
