package compare

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// familyWiseAlpha is the family-wise error rate: the share of healthy runs that may be said
// to differ, before the tolerances lower it.
const familyWiseAlpha = 0.045

type interval struct{ low, high float64 }

// test is one reading, to be held to a prediction interval.
type test struct {
	reading *Reading
	// values are the seeds', in their order: NaN where one has no data.
	values    []float64
	tolerance tolerance
	possible  interval
}

// family is tests that share one family-wise error rate.
//
// Metrics are far from Gaussian, and they are correlated, so the ranges are simultaneous prediction intervals
// that assume no distribution. Each begins as the trimmed range of the seeds, plus its tolerance. Then all are
// inflated by one factor, which is calibrated by leave-one-out on the maximum over the tests, as in conformal
// prediction. A healthy run is exchangeable with the seeds, so it fails as rarely as they do, however many tests there are.
type family []test

// evaluate fills in every reading, and returns how many were compared and how many lay outside.
func (f family) evaluate(seeds int, alpha float64) (compared, outside int) {
	mayFail := int(alpha*float64(seeds+1) + 1e-9)
	inflation := f.inflation(seeds, max(mayFail, 1))
	for _, t := range f {
		sorted := sortedValues(t.values)
		if t.reading.describe(sorted); !t.usable(sorted) {
			continue
		}
		bounds := t.widen(trimmedRange(sorted, -1), inflation)
		if mayFail == 0 { // too few seeds for that quantile: also cover Student's interval, with Bonferroni's correction
			normal := t.widen(predictionInterval(sorted, alpha/float64(len(f))), 0)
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

// decide sets the reading against bounds, and reports whether it had a value to test.
func (t test) decide(bounds interval) bool {
	r := t.reading
	r.Low, r.High = new(max(bounds.low, t.possible.low)), new(min(bounds.high, t.possible.high))
	r.Differs = r.Measured != nil && (*r.Measured < *r.Low || *r.Measured > *r.High)
	return r.Measured != nil
}

// inflation leaves each seed out in turn, and finds the least factor at which it passes every test
// against the others. It returns the rank-th largest of those factors.
func (f family) inflation(seeds, rank int) float64 {
	needed := make([]float64, seeds)
	for _, t := range f {
		sorted := sortedValues(t.values)
		if !t.usable(sorted) {
			continue
		}
		for seed, value := range t.values {
			if place, found := slices.BinarySearch(sorted, value); found {
				needed[seed] = max(needed[seed], t.inflationFor(trimmedRange(sorted, place), value))
			}
		}
	}
	slices.Sort(needed)
	return needed[seeds-rank]
}

// unit is the step by which one side of a range is inflated: about a standard deviation (a quarter of the range), and the tolerance.
func (t test) unit(seeds interval, tol float64) float64 {
	return (seeds.high-seeds.low)/4 + tol
}

func (t test) widen(seeds interval, inflation float64) interval {
	return interval{
		low:  seeds.low - t.tolerance.below - inflation*t.unit(seeds, t.tolerance.below),
		high: seeds.high + t.tolerance.above + inflation*t.unit(seeds, t.tolerance.above),
	}
}

// inflationFor is the least inflation at which widen takes value in.
func (t test) inflationFor(seeds interval, value float64) float64 {
	const tiny = 1e-9 // a flow that delivers nothing has no tolerance for its throughput
	bounds := t.widen(seeds, 0)
	return max(0, (bounds.low-value)/max(t.unit(seeds, t.tolerance.below), tiny), (value-bounds.high)/max(t.unit(seeds, t.tolerance.above), tiny))
}

// trimmedRange is what sorted values span, less 1% at each end, and less the one at skip if that is not -1.
func trimmedRange(sorted []float64, skip int) interval {
	first := len(sorted) / 100
	last := len(sorted) - 1 - first
	if skip >= 0 && skip <= first {
		first++
	} else if skip >= last {
		last--
	}
	return interval{sorted[first], sorted[last]}
}

// predictionInterval is Student's interval for one more value from a normal distribution.
func predictionInterval(values []float64, alpha float64) interval {
	n := float64(len(values))
	mean, deviation := stat.MeanStdDev(values, nil)
	margin := tCritical(n-1, alpha) * deviation * math.Sqrt(1+1/n)
	return interval{mean - margin, mean + margin}
}

// tCritical is the two-sided critical value of Student's t with df degrees of freedom.
func tCritical(df, alpha float64) float64 {
	return distuv.StudentsT{Sigma: 1, Nu: df}.Quantile(1 - alpha/2)
}

// sortedValues returns the values that have data, sorted.
func sortedValues(values []float64) []float64 {
	sorted := slices.DeleteFunc(slices.Clone(values), math.IsNaN)
	slices.Sort(sorted)
	return sorted
}

// describe says what the seeds span.
func (r *Reading) describe(sorted []float64) {
	if len(sorted) > 0 {
		seeds := trimmedRange(sorted, -1)
		r.SeedsLow, r.SeedsHigh = &seeds.low, &seeds.high
	}
}
