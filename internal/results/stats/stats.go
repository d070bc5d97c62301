// Package stats estimates a mean from a few repeats.
package stats

import (
	"math"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// Interval is a mean with its 95% confidence interval, by Student's t.
type Interval struct {
	Mean float64 `json:"mean"`
	Low  float64 `json:"low"`
	High float64 `json:"high"`
	N    int     `json:"n"`
}

// Estimate needs two samples or more: one says nothing about the spread.
func Estimate(samples []float64) (interval Interval, ok bool) {
	n := float64(len(samples))
	if n < 2 {
		return Interval{}, false
	}
	mean, deviation := stat.MeanStdDev(samples, nil)
	margin := distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(0.975) * deviation / math.Sqrt(n)
	return Interval{Mean: mean, Low: mean - margin, High: mean + margin, N: len(samples)}, true
}

// Margin is half the interval's width.
func (i Interval) Margin() float64 { return (i.High - i.Low) / 2 }
