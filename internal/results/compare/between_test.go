package compare

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/world/sim"
)

func between(t *testing.T, run, other *record.Run, options Options) *Diff {
	t.Helper()
	d, err := Between(t.Context(), run, other, options)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func TestTwoRunsOfOnePlanAgreeWhicheverIsTheSlower(t *testing.T) {
	s := resolve(t, chain)
	a, b := recordSim(t, sim.Config{Scenario: s, Seed: 1}), recordSim(t, sim.Config{Scenario: s, Seed: 2}, lateBy(9*time.Millisecond, always))
	for _, d := range []*Diff{between(t, a, b, quick), between(t, b, a, quick)} {
		if d.Verdict != Agrees || len(d.Setup) != 1 || d.Setup[0].Name != "seed" {
			t.Error(textOf(t, d))
		}
	}
	d := between(t, a, a, quick)
	if delay := Find(d.Metrics, scenario.DelayMean); *delay.Measured != *delay.Reference || !strings.Contains(textOf(t, d), "set up alike") {
		t.Error(textOf(t, d))
	}
}

func TestALinkThatChangedBetweenTwoRunsIsNamed(t *testing.T) {
	s := resolve(t, chain)
	gray := degrade(s, 3, 4, 1, 1)
	gray[0].Forward.Unicast = 0.05
	healthy, degraded := recordSim(t, sim.Config{Scenario: s, Seed: 1}), recordSim(t, sim.Config{Scenario: s, Seed: 1, Faults: gray})
	for kind, d := range map[CauseKind]*Diff{LinkWorse: between(t, degraded, healthy, quick), LinkBetter: between(t, healthy, degraded, quick)} {
		if d.Verdict != Differs || len(d.Causes) == 0 || d.Causes[0].Kind != kind || fmt.Sprint(d.Causes[0].Link) != "[n3 n4]" || !strings.Contains(d.Causes[0].Summary, "in the other run") {
			t.Errorf("want %s:\n%s", kind, textOf(t, d))
		}
	}
}

func TestTwoRunsOnOneLossyKitAgree(t *testing.T) {
	s := resolve(t, chain)
	lossy := degrade(s, 2, 3, 0.4, 0.4) // which spreads delivery far more widely than the plan's perfect links do
	other := recordSim(t, sim.Config{Scenario: s, Seed: 1, Faults: lossy})
	for seed := range mesh.Seed(3) {
		if d := between(t, recordSim(t, sim.Config{Scenario: s, Seed: 2 + seed, Faults: lossy}), other, quick); d.Verdict != Agrees {
			t.Error(textOf(t, d))
		}
	}
}

func TestTheSetUpsAreToldApart(t *testing.T) {
	changed := strings.NewReplacer("aodv", "dsdv", "10s", "12s", "20/s", "10/s", ", [n3, n4]]", ", [n4, n3], [n1, n3]]").Replace(chain) + "steps: [{at: 3s, cut: [n1, n2]}]\n"
	d := between(t, recordSim(t, sim.Config{Scenario: resolve(t, changed), Seed: 1}), recordSim(t, sim.Config{Scenario: resolve(t, chain), Seed: 1}), quick)
	want := "[{protocol dsdv aodv} {duration 12s 10s} {link n1-n3 delivery 1 and 1 back none} " +
		"{flow voice n1 to n4, 160 bytes at 10/s, 1s to 12s n1 to n4, 160 bytes at 20/s, 1s to 10s} {step at 3s cut n1-n2 none}]"
	if got := fmt.Sprint(d.Setup); got != want || d.Verdict != Differs || len(d.Timeline) > 0 {
		t.Errorf("got  %s\nwant %s\n%s", got, want, textOf(t, d))
	}
}

func TestSeriesAreComparedByTheirMeans(t *testing.T) {
	s := resolve(t, chain)
	dead := degrade(s, 1, 2, 0, 0)
	healthy := seriesOf(t, sim.Config{Scenario: s, Seed: 1}, sim.Config{Scenario: s, Seed: 2})
	if d := between(t, healthy, seriesOf(t, sim.Config{Scenario: s, Seed: 3}, sim.Config{Scenario: s, Seed: 4}), quick); d.Verdict != Agrees {
		t.Error(textOf(t, d))
	}
	d := between(t, seriesOf(t, sim.Config{Scenario: s, Seed: 3, Faults: dead}, sim.Config{Scenario: s, Seed: 4, Faults: dead}), healthy, quick)
	if d.Verdict != Differs || len(d.Causes) == 0 || !strings.HasSuffix(d.Causes[0].Summary, "(Seen in 2 of 2 runs.)") {
		t.Error(textOf(t, d))
	}
}
