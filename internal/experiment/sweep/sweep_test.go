package sweep

import (
	"context"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/config/plan"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/experiment"
	"github.com/meshctl/meshctl/internal/mesh/param"
	"github.com/meshctl/meshctl/internal/results/record"
)

func TestACellIsWhatSimMeasures(t *testing.T) {
	r := request(t)
	r.Set, r.FirstSeed = param.Values{"hello_interval": "300ms"}, 7
	report, _ := run(t, r)
	last := report.Results[len(report.Results)-1]
	if got, want := last.String(), "aomdv speed=60, seed 9"; got != want {
		t.Fatalf("the last cell is %s, want %s", got, want)
	}
	alone := must(experiment.Prepare(experiment.Request{
		Plan: must(r.Plan.Vary("speed", "60"))(t), RunsDir: t.TempDir(), Protocols: []routing.Name{"aomdv"}, Set: r.Set, Seed: 9,
	}))(t)
	if want := must(alone.Simulate(t.Context(), experiment.SimOptions{}))(t).Metrics; !maps.Equal(last.Metrics, want) {
		t.Errorf("the cell has %v, and sim %v", last.Metrics, want)
	}
}

func TestCountsAddUpToTheMetrics(t *testing.T) {
	report, _ := run(t, request(t))
	for _, result := range report.Results {
		sums := map[string]float64{}
		for name, n := range result.Counts {
			group, _, _ := strings.Cut(string(name), ".")
			sums[group+"."] += n
		}
		m := result.Metrics
		if sums[drops] != m[scenario.Sent]-m[scenario.Delivered] || sums[messages] != m[scenario.ControlPackets] ||
			result.Counts["notes.discovery_begun"] != m[scenario.Discoveries] {
			t.Errorf("%v: counts %v do not fit metrics %v", result.Cell, result.Counts, m)
		}
	}
}

func TestSourcesTellOfWaitsAndSpares(t *testing.T) {
	const diamond = `{version: 1, name: diamond, duration: 5s, nodes: 4, parameters: {ttl_start: 3},
  topology: {links: [[n1, n2], [n2, n4], [n1, n3], [n3, n4]]}, flows: [{from: n1, to: n4, rate: 1/s}]}`
	report, _ := run(t, Request{Plan: must(plan.Parse("plan.yaml", []byte(diamond)))(t), RunsDir: t.TempDir(),
		Protocols: []routing.Name{"aodv", "aomdv"}, Seeds: 1})
	for i, spares := range []float64{0, 4} {
		// Only the first of the five packets waits, and that is most of its delay.
		counts, longest := report.Results[i].Counts, report.Results[i].Metrics[scenario.DelayP95]
		if counts[hadSpare] != spares || counts[waited] != 1 || counts[waitTime] < longest/2 || counts[waitTime] >= longest {
			t.Errorf("%v has %v, and a longest delay of %g ms", report.Results[i].Cell, counts, longest)
		}
	}
}

func TestProtocolsGetTheSameTraffic(t *testing.T) {
	report, _ := run(t, request(t))
	row := report.Rows[1]
	if d := row.Differences[scenario.Sent]; d.N != 3 || d.Low != 0 || d.High != 0 || row.Intervals[scenario.Sent].Margin() == 0 {
		t.Errorf("sent differs by %+v between protocols and is %+v; only the seed should change it", d, row.Intervals[scenario.Sent])
	}
}

func TestJobsChangeNothing(t *testing.T) {
	one, many := request(t), request(t)
	one.Jobs, many.Jobs = 1, 7
	want, _ := run(t, one)
	got, _ := run(t, many)
	expectSame(t, got, want)
}

func TestAnInterruptedSweepResumes(t *testing.T) {
	want, all := run(t, request(t))
	r := request(t)
	r.Jobs = 1
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	err := must(Prepare(ctx, r))(t).Run(ctx, func(p Progress) {
		if p.Done == 5 {
			interrupt()
		}
	})
	if !errors.Is(err, context.Canceled) {
		t.Fatalf("the interrupted run returned %v", err)
	}
	got, simulated := run(t, r)
	if expectSame(t, got, want); simulated != all-5 {
		t.Errorf("simulated %d cells again, want %d", simulated, all-5)
	}
}

func TestAWiderGridSimulatesOnlyWhatIsNew(t *testing.T) {
	r := request(t)
	for i, step := range []struct {
		widen func()
		want  int
	}{
		{func() {}, 12},
		{func() {}, 0},
		{func() { r.Seeds = 4 }, 4},
		{func() { r.Protocols = append(r.Protocols, "dsdv") }, 8},
		{func() { r.Axes[0].Values = []string{"5", "60"} }, 12},
	} {
		step.widen()
		if _, simulated := run(t, r); simulated != step.want {
			t.Errorf("step %d simulated %d cells, want %d", i, simulated, step.want)
		}
	}
	got, _ := run(t, r)
	if runs, faults := record.List(r.RunsDir); len(runs)+len(faults) > 0 {
		t.Errorf("the sweep shows among the runs: %v, %v", runs, faults)
	}
	r.RunsDir = t.TempDir()
	want, _ := run(t, r)
	expectSame(t, got, want)
}

func TestStaleResultsAreNeverUsed(t *testing.T) {
	const text = "{version: 1, name: walk, duration: 2s, nodes: 2, topology: {movement: walk.ns}, flows: [{from: n1, to: n2}]}"
	const places = "$node_(0) set X_ 0\n$node_(0) set Y_ 0\n$node_(1) set X_ 10\n$node_(1) set Y_ 0\n"
	load := func(text, places string) *plan.Plan {
		dir := t.TempDir()
		write(t, filepath.Join(dir, "walk.ns"), places)
		return must(plan.Parse(filepath.Join(dir, "plan.yaml"), []byte(text)))(t)
	}
	kit := filepath.Join(t.TempDir(), "kit.yaml")
	write(t, kit, "{version: 1, name: kit, kind: virtual, nodes: [{name: n1, address: 10.77.0.1}, {name: n2, address: 10.77.0.2}]}")
	for originField, change := range map[string]func(*Request){
		"the plan":             func(r *Request) { r.Plan = load(strings.Replace(text, "2s", "3s", 1), places) },
		"the movement file":    func(r *Request) { r.Plan = load(text, strings.Replace(places, "10", "900", 1)) },
		"the inventory":        func(r *Request) { r.Kit = must(inventory.Load(kit))(t) },
		"--set":                func(r *Request) { r.Set = param.Values{"ttl_start": "3"} },
		"the keys of --vary":   func(r *Request) { r.Axes = []Axis{{"size", []string{"64"}}} },
		"the build of meshctl": func(r *Request) { r.Build.Digest = "2" },
	} {
		r := Request{Plan: load(text, places), RunsDir: t.TempDir(), Seeds: 1}
		first, _ := run(t, r)
		r.Plan = load(text, places)
		if _, simulated := run(t, r); simulated != 0 {
			t.Errorf("a copy of the plan in another folder was simulated again")
		}
		change(&r)
		second, simulated := run(t, r)
		if want := "differ in " + originField + "."; simulated != 1 || !strings.HasSuffix(strings.Join(second.Warnings, ""), want) {
			t.Errorf("with %s changed: %d cells simulated, and warnings %q", originField, simulated, second.Warnings)
		}
		_, err := Merge([]string{first.Dir, second.Dir})
		expectFault(t, err, "differing in "+originField+";")
	}
}

func TestFaultsAreFoundBeforeAnyWork(t *testing.T) {
	axis := func(key param.Name, values ...string) func(*Request) {
		return func(r *Request) { r.Axes = append(r.Axes, Axis{key, values}) }
	}
	for want, corrupt := range map[string]func(*Request){
		`did you mean "pause"`:        axis("paws", "1s"),
		"with size=9999":              axis("size", "64", "9999"),
		"with hello_interval=soon":    axis("hello_interval", "1s", "soon"),
		"speed is varied twice":       axis("speed", "5"),
		"add one of ndmp-aomdv":       axis("maintenance", "all_gone"),
		`"helo" is not a parameter`:   func(r *Request) { r.Set = param.Values{"helo": "1s"} },
		"speed is both set and varie": func(r *Request) { r.Set = param.Values{"speed": "1"} },
		"--seeds 0 is out of range":   func(r *Request) { r.Seeds = 0 },
		"has 400004 cells":            func(r *Request) { r.Seeds = 100_001 },
	} {
		r := request(t)
		corrupt(&r)
		_, err := Prepare(t.Context(), r)
		if expectFault(t, err, want); len(must(os.ReadDir(r.RunsDir))(t)) > 0 {
			t.Errorf("%s: files were written", want)
		}
	}
}

func TestValuesNeedOnlyBeRightTogether(t *testing.T) {
	for _, values := range []param.Values{{"nodes": "2", "flows": "1"}, {"nodes": "30", "flows": "100"}} {
		if _, err := vary(request(t).Plan, values); err != nil {
			t.Errorf("%v: %v", values, err)
		}
	}
	_, err := vary(request(t).Plan, param.Values{"nodes": "2", "flows": "5"})
	expectFault(t, err, "with nodes=2")
}
