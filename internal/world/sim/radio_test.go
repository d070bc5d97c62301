package sim_test

import (
	"testing"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/world/sim"
)

func TestATuningSlowsAChainUnlessTheDriverRefusedIt(t *testing.T) {
	s := chain(scenario.Step{Kind: scenario.SetRadio, Node: 2, Tuning: scenario.Tuning{DataRate: 6}})
	quickest := func(kit sim.Kit) mesh.Time {
		least := mesh.Never
		for _, event := range events(t, sim.Config{Scenario: s, Kit: kit}, journal.Delivered) {
			least = min(least, event.At-event.Stamp)
		}
		return least
	}
	for _, filtered := range []bool{false, true} {
		refusing := map[mesh.Name]scenario.RadioSetup{"n2": {Refused: scenario.Refusal{DataRate: true}}}
		// 588 bytes take 197 symbols of 4 µs at 6 Mbit/s, and 50 at 24. The luckiest back-offs may differ by a few slots.
		if more := quickest(sim.Kit{Filtered: filtered}) - quickest(sim.Kit{Filtered: filtered, Radios: refusing}); more < 550_000 || more > 630_000 {
			t.Errorf("filtered %v: the tuning added %v, want 588 µs", filtered, more)
		}
	}
}
