package agent

import (
	"github.com/meshctl/meshctl/agent/internal/udpradio"
	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Setup makes radio a nodehost.Driver. While the interface is unusable, it is the last that was read.
func (r *radio) Setup() scenario.RadioSetup { return *r.setup.Load() }

// Begin makes radio a nodehost.Driver.
func (r *radio) Begin(countAttempts bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.refused = scenario.Refusal{}
	r.attempts.Store(nil)
	if r.iface != nil && countAttempts {
		r.attempts.Store(r.iface.CountAttempts())
	}
	r.readSetup()
}

// Tune makes radio a nodehost.Driver. A radio that is set up again is tuned again.
func (r *radio) Tune(tuning scenario.Tuning) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.tuning = tuning
	r.applyTuning()
}

// Transmissions makes radio a nodehost.Driver.
func (r *radio) Transmissions() map[mesh.Addr]mesh.Transmissions {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.iface == nil {
		return nil
	}
	return r.iface.Transmissions()
}

// applyTuning needs the lock.
func (r *radio) applyTuning() {
	if r.iface == nil {
		return
	}
	if refusal := r.iface.Tune(r.tuning); refusal != (scenario.Refusal{}) {
		r.refused = r.refused.With(refusal)
		r.problems.remember(tuningPart, health.Warning(health.Refused, "a set_radio step was not carried out: "+refusal.Cause,
			"change the plan, or use another radio or mode"))
	}
	r.readSetup()
}

// readSetup needs the lock.
func (r *radio) readSetup() {
	setup := r.Setup()
	if r.iface != nil {
		setup = r.iface.Setup()
	}
	setup.Refused = r.refused
	r.setup.Store(&setup)
}

// attemptListener adds the number of attempts to the reports on data, while they are being counted.
type attemptListener struct {
	udpradio.Listener
	radio *radio
}

func (l attemptListener) Report(report mesh.Report) {
	if counter := l.radio.attempts.Load(); counter != nil && report.Frame.Port == mesh.PortData {
		report.Attempts = counter.Take(report.Frame.To)
	}
	l.Listener.Report(report)
}
