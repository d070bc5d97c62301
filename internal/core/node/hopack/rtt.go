package hopack

import (
	"cmp"
	"math"
	"time"

	"github.com/meshctl/meshctl/internal/mesh"
)

// firstRTO serves until a round trip has been measured. A link's first use is often in the thick of a flood.
const firstRTO = 100 * time.Millisecond

// roundTrips estimates how long an acknowledgement takes, by Jacobson and Karels's method (RFC 6298).
type roundTrips struct{ smoothed, deviation, least time.Duration }

func (r *roundTrips) add(sample time.Duration) {
	sample = max(sample, 1)
	if r.smoothed == 0 {
		*r = roundTrips{smoothed: sample, deviation: sample / 2, least: sample}
		return
	}
	r.deviation += ((r.smoothed - sample).Abs() - r.deviation) / 4
	r.smoothed += (sample - r.smoothed) / 8
	r.least = min(r.least, sample)
}

// rto is the wait after which an acknowledgement is overdue.
func (r *roundTrips) rto() time.Duration { return cmp.Or(r.smoothed+4*r.deviation, firstRTO) }

// peakHalfLife is how soon a slow round trip is forgotten.
const peakHalfLife = 5 * time.Second

// peak is the longest recent round trip on any link, decaying exponentially. A crowded channel slows them all, and
// a link that is given up for slowness alone brings a flood of searches, which crowds it further.
type peak struct {
	value time.Duration
	at    mesh.Time
}

func (p *peak) add(now mesh.Time, sample time.Duration) {
	if sample > p.read(now) {
		p.value, p.at = sample, now
	}
}

func (p *peak) read(now mesh.Time) time.Duration {
	return time.Duration(float64(p.value) * math.Exp2(-float64(now.Sub(p.at))/float64(peakHalfLife)))
}
