package nodehost

import (
	"context"
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Driver is what a physical radio can do besides sending. Only Setup is called with the host's lock held.
type Driver interface {
	// Setup is how the radio sends when it is not tuned, with what it has refused since Begin.
	Setup() scenario.RadioSetup
	// Begin is called for each session. One that probes its links is worth the cost of counting each frame's attempts.
	Begin(countAttempts bool)
	// Tune changes the radio. The zero Tuning puts it back.
	Tune(scenario.Tuning)
	// Transmissions are the driver's running counts for each neighbour.
	Transmissions() map[mesh.Addr]mesh.Transmissions
}

// sessionChanged wakes keepTuned.
func (h *Host) sessionChanged() {
	select {
	case h.changed <- struct{}{}:
	default:
	}
}

// keepTuned gives the radio what the session's steps ask for at present. Since it goes by the state and not
// by the steps, a run that ends early, is replaced, or is rejoined after a crash needs nothing more.
func (h *Host) keepTuned(ctx context.Context) {
	var (
		begun control.SessionID
		tuned scenario.Tuning
	)
	for ctx.Err() == nil {
		session := h.current()
		s := session.Scenario()
		isNew := session.Session != begun
		if begun = session.Session; isNew {
			h.config.Driver.Begin(slices.ContainsFunc(s.Steps, func(step scenario.Step) bool { return step.Kind == scenario.Probe }))
		}
		tuning, until := s.TuningAt(h.config.Addr, session.Time(h.config.Clock.Now()))
		if isNew || tuning != tuned {
			tuned = tuning
			h.config.Driver.Tune(tuning)
			h.Server.HeartbeatNow()
		}
		var due <-chan time.Time
		if until != mesh.Never {
			due = time.After(h.config.Clock.Until(session.Start.Add(time.Duration(until))))
		}
		select {
		case <-ctx.Done():
		case <-h.changed:
		case <-due:
		}
	}
}
