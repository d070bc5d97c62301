package protocols_test

import (
	"path/filepath"
	"testing"

	"github.com/meshctl/meshctl/internal/config/plan"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/score"
	"github.com/meshctl/meshctl/internal/testenv"
)

func load(t *testing.T, path string, protocol routing.Name, seed mesh.Seed) *scenario.Scenario {
	t.Helper()
	p, err := plan.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	s, err := p.Resolve(plan.Options{Seed: seed, Protocol: protocol})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func loadCase(t *testing.T, name string, protocol routing.Name, seed mesh.Seed) *scenario.Scenario {
	t.Helper()
	return load(t, filepath.Join("testdata", name+".yaml"), protocol, seed)
}

// unmet runs a shipped plan, with its own protocol if none is given, and lists the expectations that fail.
func unmet(t *testing.T, name string, protocol routing.Name, seed mesh.Seed) (failures []string) {
	s := load(t, filepath.Join(testenv.Root(t), "testplans", name+".yaml"), protocol, seed)
	tally := score.NewTally(s)
	simulateChecked(t, s, seed, tally.Observe)
	measurement := tally.Measurement()
	for _, expectation := range s.Expect {
		if check := measurement.Check(expectation, s.End); !check.Met {
			failures = append(failures, check.Subject()+" is "+check.Found())
		}
	}
	return failures
}

func TestTeachingPlansPass(t *testing.T) {
	for _, name := range []string{"double-diamond", "three-chains", "walk-away", "dsdv-chain-cut"} {
		for seed := range mesh.Seed(*seeds) {
			for _, failure := range unmet(t, name, "", seed+1) {
				t.Errorf("%s, seed %d: %s", name, seed+1, failure)
			}
		}
	}
	expect(t, "walk-away tells aomdv apart", len(unmet(t, "walk-away", "aomdv", 1)) > 0, true)
}
