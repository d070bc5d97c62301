package scenario

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/meshctl/meshctl/internal/mesh"
)

// Schedule gives the times and numbers of one flow's packets. It depends only on the scenario's
// seed and the flow's steps, so a node that takes a flow over carries on exactly where the
// last source would have, with no word between them.
type Schedule struct {
	Flow Flow
	ID   FlowID
	// Number and Due are the next packet's. Due is mesh.Never if there is none.
	Number uint32
	Due    mesh.Time
	// Spent is when the packet after the flow's Count would have been due, once that many have gone; else mesh.Never.
	Spent mesh.Time

	rand   *rand.Rand
	origin time.Duration // the flow's active time when its rate was last set
	phase  float64       // mean intervals since origin; counting these keeps rounding from adding up
	sent   uint32        // since the flow last started
}

// NewSchedule starts at the flow's first packet.
func NewSchedule(flow Flow, seed mesh.Seed) *Schedule {
	s := &Schedule{Flow: flow, ID: flow.Name.ID(), Spent: mesh.Never, rand: seed.For("flow " + string(flow.Name)).Rand()}
	s.plan()
	return s
}

func (s *Schedule) plan() {
	s.Due = mesh.Never
	if s.Flow.Rate <= 0 {
		return
	}
	due := s.Flow.When(s.origin + time.Duration(math.Round(s.phase*1e9/float64(s.Flow.Rate))))
	if s.Flow.Count > 0 && s.sent >= s.Flow.Count {
		s.Spent = min(s.Spent, due)
	} else if due < s.Flow.Stop {
		s.Due = due
	}
}

// Next moves past the packet that is due.
func (s *Schedule) Next() {
	s.Number++
	s.sent++
	switch s.Flow.Pattern {
	case Jittered:
		s.phase += 0.5 + s.rand.Float64()
	case Poisson:
		s.phase += s.rand.ExpFloat64()
	default:
		s.phase++
	}
	s.plan()
}

// SkipTo moves past the packets that are due before t.
func (s *Schedule) SkipTo(t mesh.Time) {
	for s.Due < t {
		s.Next()
	}
}

// Take moves on to a step that names the flow, and takes it.
func (s *Schedule) Take(step Step) {
	s.SkipTo(step.At)
	s.Flow = s.Flow.After(step)
	switch step.Kind {
	case StartFlow:
		s.origin, s.phase, s.sent, s.Spent = 0, 0, 0, mesh.Never
	case SetRate:
		s.origin, s.phase = s.Flow.Active(step.At), 0
	default:
	}
	s.plan()
}
