package scene

import (
	"math"
	"time"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Flow is a traffic generator and how it has fared.
type Flow struct {
	scenario.Flow
	// Seconds are the latest whole seconds of the session, oldest first.
	Seconds   []Sample
	Delivered uint64 // in all
	// Stale is set while one of its ends is away.
	Stale bool
}

// History is the most Seconds that a Flow has.
const History = 120

// Sample is a flow's traffic over some seconds. The counts are fractions where they were shared out between seconds.
type Sample struct {
	// Seconds is 0 for a time of which nothing is known.
	Seconds               float64
	Sent, Delivered, Lost float64
	Delay                 time.Duration // of all those delivered together
	Hops                  float64       // likewise
}

// Add counts other too.
func (s *Sample) Add(other Sample) {
	s.Seconds += other.Seconds
	s.Sent += other.Sent
	s.Delivered += other.Delivered
	s.Lost += other.Lost
	s.Delay += other.Delay
	s.Hops += other.Hops
}

// Rate is the packets delivered in a second. Like the other figures, it is NaN if there is no data.
func (s Sample) Rate() float64 { return ratio(s.Delivered, s.Seconds) }

// Loss is in percent.
func (s Sample) Loss() float64 { return 100 * min(max(ratio(s.Lost, s.Sent), 0), 1) }

// MeanDelay is in milliseconds.
func (s Sample) MeanDelay() float64 { return ratio(1000*s.Delay.Seconds(), s.Delivered) }

// MeanHops is over the packets delivered.
func (s Sample) MeanHops() float64 { return ratio(s.Hops, s.Delivered) }

func ratio(part, whole float64) float64 {
	if whole == 0 {
		return math.NaN()
	}
	return part / whole
}

// Lately is the number of seconds that a flow's present figures cover.
const Lately = 3

// Now sums the latest seconds.
func (f Flow) Now() (sum Sample) {
	for _, second := range f.Seconds[max(len(f.Seconds)-Lately, 0):] {
		sum.Add(second)
	}
	return sum
}

// Series returns one figure for each of the flow's seconds.
func (f Flow) Series(figure func(Sample) float64) []float64 {
	series := make([]float64, len(f.Seconds))
	for i, second := range f.Seconds {
		series[i] = figure(second)
	}
	return series
}

// Second returns the span of a session's nth second.
func Second(n int) mesh.Span {
	from := mesh.Time(n) * mesh.Time(time.Second)
	return mesh.Span{From: from, To: from.Add(time.Second)}
}

// SecondOf returns the number of the second that t lies in.
func SecondOf(t mesh.Time) int { return int(max(t, 0) / mesh.Time(time.Second)) }

// FirstWholeSecond returns the number of the first second that begins no earlier than t.
func FirstWholeSecond(t mesh.Time) int { return SecondOf(t.Add(time.Second - 1)) }

// Flow returns the named flow, or nil.
func (s *Scene) Flow(name scenario.FlowName) *Flow {
	for i := range s.Flows {
		if s.Flows[i].Name == name {
			return &s.Flows[i]
		}
	}
	return nil
}
