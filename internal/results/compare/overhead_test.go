package compare

import (
	"testing"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/world/sim"
)

func TestBytesAndHopAcksDifferOnlyWhenFarOff(t *testing.T) {
	s := resolve(t, chain+"parameters: {hop_acks: on}\n")
	scaled := func(factor float64) eventFilter {
		return func(_ int, e *journal.Event) bool {
			if e.Kind == journal.Control {
				e.Size = scenario.Bytes(factor * float64(e.Size))
			}
			e.Tally.HopAcks = uint32(factor * float64(e.Tally.HopAcks))
			return true
		}
	}
	for factor, differs := range map[float64]bool{1: false, 1.25: false, 5: true} {
		d := against(t, recordSim(t, sim.Config{Scenario: s, Seed: 3}, scaled(factor)), quick)
		for _, metric := range []scenario.Metric{scenario.ControlBytes, scenario.HopAcks} {
			if r := Find(d.Metrics, metric); r.Differs != differs || *r.Measured == 0 {
				t.Errorf("%s at %g times the reference:\n%s", metric, factor, textOf(t, d))
			}
		}
	}
}

func TestANodeThatTakesUpHopAcksIsNoDifference(t *testing.T) {
	changes := func(node int, e *journal.Event) bool {
		if e.Kind == journal.Noted && e.Note == routing.RequestOriginated {
			e.Note = routing.ReportsFalse
		} else if e.Kind == journal.Link && node == 0 {
			e.Tally.HopAcks = 100
		}
		return true
	}
	d := against(t, recordSim(t, sim.Config{Scenario: resolve(t, chain), Seed: 3}, changes), quick)
	if r := Find(d.Metrics, scenario.HopAcks); r.Differs || *r.Measured < 500 || *r.Reference != 0 {
		t.Error(textOf(t, d))
	}
}
