package score

import (
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/results/record"
)

// FuzzRunFolder scores a run whose manifest and scenario say anything at all about its journals.
func FuzzRunFolder(f *testing.F) {
	s := newStory()
	s.scenario.Steps = []scenario.Step{{At: ms(3000), Kind: scenario.SetRate, Flow: scenario.Flow{Name: "f", Rate: 2}}}
	s.scenario.Expect = []scenario.Expectation{{Metric: scenario.PDR, Flow: "f", Min: new(0.5), Weight: 1}}
	s.deliver(0, 1, 5)
	s.send(6)
	s.drop(6, journal.NoRoute)
	clock := record.Clock{{At: 0, Bound: 5}, {At: ms(5000), Ahead: 7, Bound: 9}}
	run, err := record.Create(f.TempDir(), record.Manifest{Nodes: []record.Node{{Name: "a", Clock: clock}}}, s.scenario, nil)
	if err != nil {
		f.Fatal(err)
	}
	writer := record.NewWriter(run)
	for node, events := range s.logs {
		for _, e := range events {
			writer.Observe(node, &e)
		}
	}
	manifestPath, scenarioPath := filepath.Join(run.Dir, "run.json"), filepath.Join(run.Dir, "scenario.json")
	manifest, manifestErr := os.ReadFile(manifestPath)
	planned, plannedErr := os.ReadFile(scenarioPath)
	if err := errors.Join(writer.Close(), manifestErr, plannedErr); err != nil {
		f.Fatal(err)
	}
	f.Add(manifest, planned)
	f.Fuzz(func(t *testing.T, manifest, planned []byte) {
		if err := errors.Join(os.WriteFile(manifestPath, manifest, 0o644), os.WriteFile(scenarioPath, planned, 0o644)); err != nil {
			t.Fatal(err)
		}
		opened, err := record.Open(run.Dir)
		if err != nil || opened.IsSeries() {
			return
		}
		m, err := Measure(opened)
		if err != nil {
			t.Fatal(err)
		}
		result := Grade(opened, m)
		accounted := result.Metrics[scenario.Delivered]
		for _, dropped := range result.Drops {
			accounted += dropped
		}
		if _, err := json.Marshal(result); err != nil || accounted != result.Metrics[scenario.Sent] {
			t.Fatalf("%v packets are accounted for in %+v: %v", accounted, result, err)
		}
	})
}
