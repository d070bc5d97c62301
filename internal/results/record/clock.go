package record

import (
	"sort"
	"time"

	"github.com/meshctl/meshctl/internal/mesh"
)

// MaxDrift is how fast two crystals are assumed to part where it was not measured: 100 ppm each way, and some to spare.
const MaxDrift = 250e-6

// Clock is the measurements of one node's clock, in order of time.
type Clock []ClockSample

// ClockSample says that when the node's run clock read At, it was Ahead of the controller's, give or take Bound.
type ClockSample struct {
	At    mesh.Time     `json:"at_ns"`
	Ahead time.Duration `json:"ahead_ns"`
	Bound time.Duration `json:"bound_ns"`
	// Reading is the node's monotonic clock at At.
	Reading time.Duration `json:"reading_ns"`
	// Epoch changes when the node reboots. Samples of two epochs say nothing about the time between them.
	Epoch string `json:"epoch"`
}

// Correct turns a reading of the node's clock into the controller's time, and says how wrong that may be.
func (c Clock) Correct(t mesh.Time) (corrected mesh.Time, bound time.Duration) {
	if len(c) == 0 {
		return t, 0
	}
	next := sort.Search(len(c), func(i int) bool { return c[i].At > t })
	before := c[max(next-1, 0)]
	if next == 0 || next == len(c) || c[next].Epoch != before.Epoch {
		return t.Add(-before.Ahead), before.Bound + scale(t.Sub(before.At).Abs(), MaxDrift)
	}
	after := c[next]
	share := float64(t-before.At) / float64(after.At-before.At)
	change := after.Ahead - before.Ahead
	bound = before.Bound + scale(after.Bound-before.Bound, share)
	if !after.Follows(before) {
		bound += change.Abs() // the clock jumped, and nobody saw when
	}
	return t.Add(-before.Ahead - scale(change, share)), bound
}

// Follows reports whether drift and the two samples' errors explain how s differs from an earlier one.
func (s ClockSample) Follows(earlier ClockSample) bool {
	return (s.Ahead - earlier.Ahead).Abs() <= earlier.Bound+s.Bound+scale(s.At.Sub(earlier.At), MaxDrift)
}

// Jumps returns the times within which the clock jumped so far that the node was no longer in step with the plan.
func (c Clock) Jumps() (jumps []mesh.Span) {
	for i := 1; i < len(c); i++ {
		if before, after := c[i-1], c[i]; after.Epoch == before.Epoch && !after.Follows(before) && (after.Ahead-before.Ahead).Abs() > time.Second {
			jumps = append(jumps, mesh.Span{From: before.At.Add(-before.Ahead), To: after.At.Add(-after.Ahead)})
		}
	}
	return jumps
}

// With returns the clock with a later sample. As a run grows long the samples thin out, to one in a minute or two.
func (c Clock) With(sample ClockSample) Clock {
	const widest = 2 * time.Minute
	if n := len(c); n >= 2 && sample.Epoch == c[n-2].Epoch && sample.Follows(c[n-1]) && c[n-1].Follows(c[n-2]) &&
		sample.At.Sub(c[n-2].At) < min(time.Duration(sample.At)/8, widest) {
		c = c[:n-1]
	}
	return append(c, sample)
}

// WorstBound is the largest bound that Correct gives during span.
func (c Clock) WorstBound(span mesh.Span) time.Duration {
	var worst time.Duration
	consider := func(t mesh.Time) {
		_, bound := c.Correct(min(max(t, span.From), span.To))
		worst = max(worst, bound)
	}
	consider(span.From)
	consider(span.To)
	for _, sample := range c {
		consider(sample.At - 1)
		consider(sample.At)
	}
	return worst
}

func scale(d time.Duration, factor float64) time.Duration { return time.Duration(float64(d) * factor) }
