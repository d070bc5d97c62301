package protocols_test

import (
	"testing"

	"github.com/meshctl/meshctl/internal/config/plan"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/score"
	"github.com/meshctl/meshctl/internal/world/sim"
)

// Probes and retries for the spares of departed neighbours can crowd out the HELLOs, which brings more probes.
func TestSparesDoNotJamADenseMovingMesh(t *testing.T) {
	t.Parallel()
	p, err := plan.Parse("dense.yaml", []byte(`{version: 1, name: dense, radio: wavelan, duration: 100s, nodes: 100,
topology: {random_waypoint: {area: [1000, 1000], speed: [1, 20], pause: 0s}},
flows: [{random_pairs: 25, rate: 2/s, size: 512, pattern: jittered, start: [0s, 20s]}]}`))
	if err != nil {
		t.Fatal(err)
	}
	for _, protocol := range []routing.Name{"aomdv", "ndmp-aomdv"} {
		for seed := mesh.Seed(1); seed <= 3; seed++ {
			s, err := p.Resolve(plan.Options{Seed: seed, Protocol: protocol})
			if err != nil {
				t.Fatal(err)
			}
			tally := score.NewTally(s)
			if err := sim.Run(t.Context(), sim.Config{Scenario: s, Seed: seed}, tally.Observe); err != nil {
				t.Fatal(err)
			}
			if pdr := tally.Measurement().Metrics(score.AllFlows, s.Measured())[scenario.PDR]; pdr < 0.85 {
				t.Errorf("%s delivered %.3f with seed %d", protocol, pdr, seed)
			}
		}
	}
}
