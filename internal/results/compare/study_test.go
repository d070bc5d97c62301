package compare

import (
	"context"
	"flag"
	"fmt"
	"maps"
	"math"
	"slices"
	"testing"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/results/score"
	"github.com/meshctl/meshctl/internal/results/survey"
	"github.com/meshctl/meshctl/internal/world/sim"
)

// The study measures how often the diff is right, with simulations standing in for the lab.
// Every case is settled before its verdict is known. docs/diff.md has the command and the figures.
var (
	studySize = flag.Int("study", 0, "run the study with this many cases of each kind, and the usual number of seeds")
	studySeed = flag.Uint64("study.seed", 2, "draw the study's cases from this seed")
)

// studyOf returns the generator for each case, and the options of its diffs. Without the flag the study is small.
func studyOf(t *testing.T, small int) ([]generator, Options) {
	size, seed, options := *studySize, mesh.Seed(*studySeed), Options{}
	if size == 0 {
		size, seed, options.Seeds = small, seed.For("small"), 10
	}
	cases := make([]generator, size)
	for i := range cases {
		cases[i] = generator{seed.For(fmt.Sprint(t.Name(), i)).Rand()}
	}
	return cases, options
}

// bound picks by the size of the study. The small one is looser: few seeds make wide ranges, and few cases a coarse share.
func bound[Bound int | float64](full, small Bound) Bound {
	if *studySize == 0 {
		return small
	}
	return full
}

// labFor is a stand-in for a lab. One in five is a desk of physical nodes that filter.
// Its seed is one that no reference has, since theirs are derived from it.
func (g generator) labFor(s *scenario.Scenario) sim.Config {
	return sim.Config{Scenario: s, Seed: mesh.Seed(g.Uint64()), Kit: sim.Kit{Filtered: g.IntN(5) == 0}}
}

func sampleOf(t *testing.T, config sim.Config) *sample {
	s, _, err := simulateOnce(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func (s *sample) delivery() float64 { return s.metrics[score.AllFlows][scenario.PDR] }

func logCase(t *testing.T, d *Diff, format string, args ...any) {
	t.Logf("%s, %s: %s\n%s", d.Plan, d.Protocol, fmt.Sprintf(format, args...), textOf(t, d))
}

func TestStudyHealthyRunsAreRarelySaidToDiffer(t *testing.T) {
	cases, options := studyOf(t, 12)
	verdicts, remarked := map[Verdict]int{}, 0
	for i, g := range cases {
		s := resolve(t, g.plan(i, 4+g.IntN(17), g.shape()))
		diff := against(t, recordSim(t, g.labFor(s)), options)
		verdicts[diff.Verdict]++
		if remarked += min(len(diff.Remarks), 1); diff.Verdict != Agrees || len(diff.Remarks) > 0 {
			logCase(t, diff, "case %d", i)
		}
	}
	t.Logf("STUDY of %d healthy runs: %d agree, %d differ, %d are inconclusive; %d have a remark",
		len(cases), verdicts[Agrees], verdicts[Differs], verdicts[Inconclusive], remarked)
	if most := bound(5, 20); 100*(len(cases)-verdicts[Agrees]) > most*len(cases) {
		t.Errorf("more than %d%% of the healthy runs do not agree", most)
	}
}

// costlyFault draws plans and faults until one is on a link in use and costs ten points of
// delivery, against the same run without it.
func (g generator) costlyFault(t *testing.T, i int) (lab sim.Config, kind string, cost float64, draws int) {
	for {
		draws++
		lab = g.labFor(resolve(t, g.plan(i, 6+g.IntN(15), g.shape())))
		healthy := sampleOf(t, lab)
		carried := map[hop]float64{}
		for key, packets := range healthy.carried {
			carried[key.hop] += float64(packets)
		}
		inUse := slices.DeleteFunc(slices.SortedFunc(maps.Keys(carried), hop.compare), func(h hop) bool {
			return carried[h] < 0.1*healthy.metrics[score.AllFlows][scenario.Sent]
		})
		if len(inUse) == 0 {
			continue
		}
		lab.Faults = make([]scenario.Fault, 1)
		lab.Faults[0], kind = g.fault(choose(g, inUse...))
		if cost = healthy.delivery() - sampleOf(t, lab).delivery(); cost >= 0.1 {
			return lab, kind, cost, draws
		}
	}
}

func TestStudyACostlyFaultIsFoundAndNamed(t *testing.T) {
	cases, options := studyOf(t, 12)
	var differ, named, drawn int
	for i, g := range cases {
		lab, kind, cost, draws := g.costlyFault(t, i)
		diff := against(t, recordSim(t, lab), options)
		nodes, fault := lab.Scenario.Nodes, lab.Faults[0]
		ends := []mesh.Name{nodes.Name(min(fault.From, fault.To)), nodes.Name(max(fault.From, fault.To))}
		first := diff.Verdict == Differs && len(diff.Causes) > 0 && slices.Equal(diff.Causes[0].Link, ends)
		if drawn += draws; diff.Verdict == Differs {
			differ++
		}
		if first {
			named++
		} else {
			logCase(t, diff, "case %d, %v is %s (%.2f, %.2f) at a cost of %.2f", i, ends, kind, fault.Forward.Unicast, fault.Reverse.Unicast, cost)
		}
	}
	t.Logf("STUDY of %d costly faults, among %d drawn: %d differ, %d name the link first", len(cases), drawn, differ, named)
	wantDiffer, wantNamed := bound(95, 70), bound(90, 70)
	if 100*differ < wantDiffer*len(cases) || 100*named < wantNamed*len(cases) {
		t.Errorf("want %d%% to differ and %d%% to name the link", wantDiffer, wantNamed)
	}
}

// degradedKit is a field of nodes, some of whose links are worse than their positions say.
func (g generator) degradedKit(t *testing.T) (idle *scenario.Scenario, faults []scenario.Fault) {
	idle = resolve(t, g.plan(0, 6+g.IntN(7), "field"))
	idle.Topology.Imposed = false
	for i, from := range idle.Nodes {
		for j, to := range idle.Nodes[:i] {
			if near := idle.Topology.Positions[i].Distance(idle.Topology.Positions[j]) < 130; near && g.IntN(3) == 0 {
				fault, _ := g.fault(hop{from.Addr, to.Addr})
				faults = append(faults, fault)
			}
		}
	}
	return idle, faults
}

func TestStudyASurveyImprovesThePrediction(t *testing.T) {
	const plansPerKit = 4
	repeats := bound(10, 3)
	cases, options := studyOf(t, 6*plansPerKit)
	var plain, calibrated [2]float64 // for the air as it is, and for imposed links
	kits := cases[:len(cases)/plansPerKit]
	for k, g := range kits {
		idle, faults := g.degradedKit(t)
		links, err := survey.Take(t.Context(), survey.Kit{World: record.Virtual, Idle: idle,
			Play: func(ctx context.Context, round *scenario.Scenario, observe journal.Observer) error {
				return sim.Run(ctx, sim.Config{Scenario: round, Seed: idle.Seed, Faults: faults}, observe)
			}}, survey.DefaultProbes)
		if err != nil {
			t.Fatal(err)
		}
		options.Survey = links
		for p := range plansPerKit {
			// Half of the plans take the air as it is, and half impose links of their own.
			s := resolve(t, g.plan(k*plansPerKit+p, len(idle.Nodes), choose(g, "chain", "ring", "grid", "mesh")))
			if s.Radio = idle.Radio; p%2 == 0 {
				s.Topology = idle.Topology
			}
			lab := sim.Config{Scenario: s, Faults: faults}
			var measured float64
			for range repeats {
				lab.Seed = mesh.Seed(g.Uint64())
				measured += sampleOf(t, lab).delivery() / float64(repeats)
			}
			diff := against(t, recordSim(t, lab), options)
			plain[p%2] += math.Abs(*Find(diff.Plain.Metrics, scenario.PDR).Reference - measured)
			calibrated[p%2] += math.Abs(*Find(diff.Metrics, scenario.PDR).Reference - measured)
		}
	}
	plans := float64(len(kits) * plansPerKit / 2)
	for i, kind := range []string{"take the air as it is", "impose links"} {
		t.Logf("STUDY of %.0f plans that %s: the mean error in delivery is %.1f points plain and %.1f calibrated", plans, kind, 100*plain[i]/plans, 100*calibrated[i]/plans)
	}
	ratio := (calibrated[0] + calibrated[1]) / (plain[0] + plain[1])
	t.Logf("STUDY of %d surveyed kits: the calibrated error is %.2f of the plain one", len(kits), ratio)
	if want := bound(1.0/3, 0.75); ratio > want {
		t.Errorf("want at most %.2f", want)
	}
}

func TestStudyTwoRunsDifferOnlyIfTheKitChanged(t *testing.T) {
	cases, options := studyOf(t, 2)
	const healthy, degraded = 0, 1
	var differ [2][2]int // by the run's kit, then the other's
	for i, g := range cases {
		lab, kind, _, _ := g.costlyFault(t, i)
		others := [2]*record.Run{degraded: recordSim(t, lab)}
		kits := [2][]scenario.Fault{degraded: lab.Faults}
		runOn := func(kit int) *record.Run {
			lab.Faults = kits[kit]
			return recordSim(t, lab)
		}
		lab.Seed++
		others[healthy] = runOn(healthy)
		for ours := range kits {
			lab.Seed++
			run := runOn(ours)
			for theirs, other := range others {
				diff := between(t, run, other, options)
				if diff.Verdict == Differs {
					differ[ours][theirs]++
				}
				if (diff.Verdict == Differs) != (ours != theirs) {
					logCase(t, diff, "case %d, %s: kit %d against kit %d", i, kind, ours, theirs)
				}
			}
		}
	}
	t.Logf("STUDY of %d plans: two runs differ in %d if both are healthy, %d if both have the fault, %d if it has come and %d if it has gone",
		len(cases), differ[healthy][healthy], differ[degraded][degraded], differ[degraded][healthy], differ[healthy][degraded])
	alarms, found := differ[healthy][healthy]+differ[degraded][degraded], differ[degraded][healthy]+differ[healthy][degraded]
	if most, least := bound(10, 25), bound(85, 50); 100*alarms > most*2*len(cases) || 100*found < least*2*len(cases) {
		t.Errorf("want at most %d%% of the like pairs to differ, and at least %d%% of the others", most, least)
	}
}
