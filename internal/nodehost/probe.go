package nodehost

import (
	"fmt"
	"math"
	"time"

	"github.com/meshctl/meshctl/internal/base/monoclock"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/core/node"
	"github.com/meshctl/meshctl/internal/mesh"
)

const longestProbing = 10 * time.Minute

func (h *Host) startProbes(request health.ProbeRequest) (control.None, error) {
	switch latest := h.latestProbes; {
	case request.Round == latest.Round && request.Pass == latest.Pass:
		return control.None{}, nil
	case request.Count < 0 || request.Count > health.MaxProbes/max(len(request.To), 1) || request.Over < 0 || request.Over > longestProbing:
		return control.None{}, fmt.Errorf("it sends at most %d link probes, within %v", health.MaxProbes, longestProbing)
	}
	if request.Round != h.latestProbes.Round {
		h.beforeProbes = h.transmissions()
	}
	h.mu.Lock()
	defer h.unlock()
	err := h.prober.Start(h.proberNow(), node.ProbeRound(request.Round), request.To, request.Count, request.Over)
	if err == nil {
		h.latestProbes = request
	}
	return control.None{}, err
}

// proberNow is the machine's clock, which unlike a session's runs on when the node is armed again.
func (h *Host) proberNow() mesh.Time { return mesh.Time(h.config.Clock.Now()) }

// proberDeadline is in the session's time. The caller holds the lock.
func (h *Host) proberDeadline() mesh.Time {
	if due := h.prober.Deadline(); due != mesh.Never {
		return h.session.Time(monoclock.Time(due))
	}
	return mesh.Never
}

// sendDueProbes needs the lock.
func (h *Host) sendDueProbes() {
	for now := h.proberNow(); h.prober.Deadline() <= now; {
		h.config.Radio.Send(h.prober.Next()) // one that goes nowhere shows as unheard
	}
}

// transmissions must be called without the lock.
func (h *Host) transmissions() map[mesh.Addr]mesh.Transmissions {
	if h.config.Driver == nil {
		return nil
	}
	return h.config.Driver.Transmissions()
}

// probeTallies takes the attempts from the reports on the probes. A physical radio's reports have none, so it falls back on
// the driver's counts since the round began, which include any other traffic.
func (h *Host) probeTallies(round control.Token) (heard []health.Tally, _ error) {
	counted := h.transmissions()
	h.mu.Lock()
	defer h.mu.Unlock()
	for peer, tally := range h.prober.Tallies(node.ProbeRound(round)) {
		made := mesh.Transmissions{Acked: tally.Acked, Attempts: tally.Attempts}
		if reported := tally.Acked+tally.Failed > 0; reported && made.Attempts == 0 && round == h.latestProbes.Round {
			made = counted[peer].Since(h.beforeProbes[peer])
		}
		counts := health.Tally{From: peer, Broadcasts: int(tally.Heard), Unicasts: int(tally.Received)}
		if counts.Signal = mesh.Signal(math.Round(float64(tally.Signal))); made.Attempts > 0 {
			counts.Acked, counts.Attempts = int(made.Acked), int(made.Attempts)
		}
		heard = append(heard, counts)
	}
	return heard, nil
}
