//go:build linux

package fieldtest

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
)

type status struct {
	Holder string
	Nodes  []struct {
		Name    mesh.Name
		Refused map[string]int
	}
	Flows []struct {
		From      mesh.Name
		Running   bool
		Delivered int
	}
}

func (b *bench) status() status {
	return printed[status](b.start("status --json").ends(exitPassed, exitLab))
}

func TestScriptsOperateAKitThatIsUp(t *testing.T) {
	t.Parallel()
	b := newBench(t, chainKit, "")
	b.start("status").ends(exitLab).complains("meshctl up")
	up := b.up()
	b.start("up").ends(exitLab).complains("running already")
	goesBy := func(node, hop mesh.Name) {
		t.Helper()
		b.await(fmt.Sprintf("%s to go by %s", node, hop), func() bool { return slices.Index(b.nextHops(string(node), "n3"), hop) == 0 })
	}

	b.start("flow start f --from n1 --to n9").ends(exitInput).complains(`"n9" is not a node`)
	b.start("flow start f --from n1 --to n3 --rate 20/s").ends(exitPassed)
	goesBy("n1", "n3")
	b.start("link cut n1 n3").ends(exitPassed)
	goesBy("n1", "n2")
	b.start("protocol use AOMDV").ends(exitPassed)
	goesBy("n1", "n2")

	b.await("deliveries", func() bool { return b.status().Flows[0].Delivered > 20 })
	before := b.status().Flows[0].Delivered
	b.start("flow move f --from n2").ends(exitPassed)
	if flow := b.status().Flows[0]; flow.From != "n2" || flow.Delivered < before {
		t.Errorf("after %d deliveries and a move, the flow is %+v", before, flow)
	}
	b.start("node stop n1").ends(exitPassed)
	before = b.status().Flows[0].Delivered
	b.await("deliveries from the new source", func() bool { return b.status().Flows[0].Delivered > before+20 })
	if b.start("flow stop f").ends(exitPassed); b.status().Flows[0].Running {
		t.Error("the flow still runs")
	}

	up.pressCtrlC()
	if up.ends(exitPassed); len(b.glob("meshctl-*/kit-*")) > 0 {
		t.Error("the kit left its scratch folder behind")
	}
}

func TestManualStepsGoIntoTheRecord(t *testing.T) {
	t.Parallel()
	b := newBench(t, chainKit, chainPlan(600))
	run := b.start(runPlan)
	b.underWay()
	b.start("flow move f --from n2").ends(exitPassed)
	b.start("link cut n1 n2").ends(exitPassed)
	run.pressCtrlC()
	o := run.ends(exitLab).outcome()
	if !o.Interrupted || o.Complete || len(o.Gaps) > 0 || o.Metrics[scenario.Delivered] == 0 {
		t.Fatalf("want all that was measured, marked incomplete; got %+v", o.Result)
	}

	stored, err := record.Open(filepath.Join(b.dir, o.Dir))
	b.check(err)
	var kinds []scenario.StepKind
	for _, step := range stored.Scenario().Steps {
		kinds = append(kinds, step.Kind)
	}
	if want := []scenario.StepKind{scenario.MoveFlow, scenario.Cut, scenario.Finish}; !slices.Equal(kinds, want) {
		t.Errorf("the record has the steps %v, want %v", kinds, want)
	}
	if again := b.start("show last --json").ends(exitLab).outcome(); !maps.Equal(again.Metrics, o.Metrics) {
		t.Errorf("show gives %v, and run gave %v", again.Metrics, o.Metrics)
	}
}

func TestCtrlCKeepsTheRunThoughItsReaderDiesToo(t *testing.T) {
	t.Parallel()
	b := newBench(t, chainKit, chainPlan(600))
	run := b.launch("sh", "-c", program+" run plan.yaml 2>&1 | cat")
	b.underWay()
	run.pressCtrlC()
	b.await("it to wind down", func() bool { return len(b.processes()) == 0 })
	if o := b.start("show last --json").ends(exitLab).outcome(); !o.Interrupted || len(o.Gaps) > 0 {
		t.Fatalf("want all that was measured; got %+v", o.Result)
	}
}

func TestCtrlCKeepsTheSeedsThatWereSimulated(t *testing.T) {
	t.Parallel()
	b := newBench(t, chainKit, chainPlan(600))
	sim := b.start("sim plan.yaml --seeds 5000 --jobs 1 --json")
	b.await("a third seed", func() bool { return len(b.glob("runs/*/3")) > 0 })
	sim.pressCtrlC()
	if o := sim.ends(exitLab).outcome(); !o.Runs[0].Complete || o.Intervals[scenario.PDR].N < 2 || len(b.glob("runs/*/5000")) > 0 {
		t.Fatalf("want the finished seeds, and no folder for the rest; got %d runs", len(o.Runs))
	}
}

func TestRepeatsTakeTurns(t *testing.T) {
	t.Parallel()
	b := newBench(t, chainKit, chainPlan(2))
	o := b.start(runPlan + " --repeat 2 --protocol aodv,aomdv").ends(exitPassed).outcome()
	var order []string
	for _, run := range o.Runs {
		order = append(order, fmt.Sprint(run.Protocol, " ", run.Seed))
	}
	if want := []string{"aodv 1", "aomdv 1", "aomdv 2", "aodv 2"}; !slices.Equal(order, want) || o.Protocols[1].Differences[scenario.PDR].N != 2 {
		t.Fatalf("ran %v, want %v with paired differences; got %+v", order, want, o.Protocols)
	}
}

func TestAKitThatIsUpGrowsToFitAPlan(t *testing.T) {
	t.Parallel()
	b := newBench(t, chainKit, `version: 1
name: strangers
duration: 3s
nodes: [no, 01, n1]
topology: {links: [[no, 01], [01, n1]]}
flows: [{from: no, to: n1, rate: 20/s, start: 0s, stop: 2s}]
`)
	b.up()
	b.expectWhole(b.start(runPlan).ends(exitPassed).outcome(), 3)
	b.write("plan.yaml", chainPlan(3))
	b.expectWhole(b.start(runPlan).ends(exitPassed).outcome(), 3)
}

func TestABadPlanTouchesNothing(t *testing.T) {
	t.Parallel()
	b := newBench(t, chainKit, chainPlan(5)+"steps: [{at: 2s, cut: [n1, n4]}]\n")
	b.start(runPlan).ends(exitInput).complains("plan.yaml:7:")
	if entries, _ := os.ReadDir(b.dir); len(entries) != 2 {
		t.Errorf("it left %v behind", entries)
	}
}

func TestNoAgentOutlivesAKilledController(t *testing.T) {
	t.Parallel()
	b := newBench(t, chainKit, chainPlan(600))
	run := b.start(runPlan)
	b.underWay()
	if n := len(b.processes()); n != 4 {
		t.Fatalf("%d processes, want the controller and three agents", n)
	}
	run.kill()
	b.await("the agents to end", func() bool { return len(b.processes()) == 0 })
	if o := b.start("show last --json").ends(exitLab).outcome(); len(o.Gaps) != 3 {
		t.Errorf("want a gap for each node, got %+v", o.Gaps)
	}
}
