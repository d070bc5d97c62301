//go:build linux

package fieldtest

import (
	"context"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/config/plan"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/experiment"
	"github.com/meshctl/meshctl/internal/kit/launch"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/testenv"
)

var (
	soakRuns = flag.Int("soak", 3, "runs in the soak test")
	soakSeed = flag.Uint64("soak.seed", 1, "the seed that picks the soak test's faults")
)

// host keeps the kit up from inside the test, which so has its serial lines and agents within reach.
// The controllers are still processes of their own.
func (b *bench) host() *launch.Lab {
	b.Setenv("TMPDIR", b.dir)
	inv, err := inventory.Load(filepath.Join(b.dir, "inventory.yaml"))
	b.check(err)
	s, err := launch.Open(b.Context(), inv, launch.Options{Role: launch.Host})
	b.check(err)
	b.Cleanup(func() { b.check(s.Close()) })
	b.check(s.Settle(b.Context()))
	return s
}

// field is one run of the soak, as a fault sees it.
type field struct {
	*bench
	lab        *launch.Lab
	broker     *testenv.Mosquitto
	controller *process
	repairs    []func()
	mayLack    map[mesh.Name]bool
}

func (f *field) pid(node mesh.Name) int { return f.lab.Controller.Client.Peer(node).Status.PID }

var faults = []struct {
	name   string
	strike func(*field)
}{
	{"the broker restarts", func(f *field) { f.broker.Stop(); f.broker.Start() }},
	{"the serial line is unplugged", func(f *field) {
		line := f.lab.Kit.Cable("n2")
		line.Unplug()
		f.await("the relay to fall silent", func() bool { return !f.lab.Controller.Client.Peer("n2").Present() })
		f.check(line.Plug())
	}},
	{"the kernel writes to the console", func(f *field) { f.lab.Kit.Cable("n2").Inject(strings.Repeat("[ 12.5] wlan0: oops\r\n", 50)) }},
	{"the controller is killed", func(f *field) { f.controller.kill() }},
	{"the controller's disk fills", func(f *field) {
		_ = unix.Prlimit(f.controller.cmd.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: 3000, Max: unix.RLIM_INFINITY}, nil) // it may be dead
	}},
	{"the source's disk fills", func(f *field) {
		pid := f.pid("n1")
		f.limitFiles(pid, 100)
		f.repairs = append(f.repairs, func() { f.limitFiles(pid, unix.RLIM_INFINITY) })
	}},
	{"the sink's agent is killed", func(f *field) {
		f.mayLack["n3"] = true
		f.check(syscall.Kill(f.pid("n3"), syscall.SIGKILL))
	}},
}

func TestSoak(t *testing.T) {
	testenv.NoLeaks(t)
	const seconds = 6
	broker, kit := withMosquitto(t)
	b := newBench(t, kit+"faults: [{node: n2, serial_noise: 0.001}, {node: n3, clock_offset: 96h, clock_drift_ppm: 100}]\n", chainPlan(seconds))
	s := b.host()
	draw := mesh.Seed(*soakSeed).Rand()
	for round := range *soakRuns {
		b.await("the kit to be whole and free", func() bool {
			snapshot := s.Controller.Snapshot()
			return s.Controller.Await(t.Context(), s.Controller.Idle.Nodes.Names(), 0) == nil && snapshot.LeaseHolder == "" &&
				s.Controller.Client.Peer(control.AirName).Status.Holder == nil
		})
		f := &field{bench: b, lab: s, broker: broker, controller: b.start(runPlan), mayLack: map[mesh.Name]bool{}}
		b.await("a new run", func() bool { return len(b.glob("runs/*/run.json")) > round })
		b.underWay()
		for _, i := range draw.Perm(len(faults))[:1+draw.IntN(3)] {
			t.Logf("run %d: %s", round+1, faults[i].name)
			faults[i].strike(f)
		}
		f.controller.wait()
		o := b.start("collect last --json").ends(exitPassed, exitLab).outcome()
		for _, repair := range f.repairs {
			repair()
		}
		if len(o.Gaps) == 0 {
			b.expectWhole(o, seconds)
			continue
		}
		b.expectGap(o, "n3")
		if !f.mayLack["n3"] || len(o.Gaps) > 1 || o.Metrics[scenario.Sent]+float64(o.Unaccounted) != 20*(seconds-1) {
			t.Fatalf("run %d lost more than the killed agent's downtime: %+v", round+1, o.Result)
		}
	}
	if runs, faults := record.List(filepath.Join(b.dir, "runs")); len(runs) != *soakRuns || len(faults) > 0 {
		t.Errorf("%d runs are listed, with the faults %v", len(runs), faults)
	}
	pids := []int{s.Controller.Client.Peer("n1").Status.PID, s.Controller.Client.Peer("n2").Status.PID, s.Controller.Client.Peer("n3").Status.PID}
	b.check(s.Close())
	for _, pid := range pids {
		if _, err := os.Stat(fmt.Sprintf("/proc/%d", pid)); err == nil {
			t.Errorf("agent %d outlived its kit", pid)
		}
	}
}

func TestAnAgentNeverComesBack(t *testing.T) {
	testenv.NoLeaks(t)
	b := newBench(t, chainKit, chainPlan(8))
	s := b.host()
	p, err := plan.Load(filepath.Join(b.dir, "plan.yaml"))
	b.check(err)
	prepared, err := experiment.Prepare(experiment.Request{Plan: p, Kit: s.Inventory, RunsDir: filepath.Join(b.dir, "runs")})
	b.check(err)
	outcomes := make(chan *experiment.Outcome)
	go func() {
		o, _ := prepared.Run(context.Background(), s.Controller, nil) // an error shows as no outcome
		outcomes <- o
	}()
	run := b.underWay()
	b.await("the first of its journal to be fetched", func() bool { return hasTicked(run.JournalPath("n3")) })
	s.Kit.Dismiss("n3")

	o := testenv.Receive(t, "the outcome", outcomes)
	b.expectGap(*o, "n3")
	if gap := o.Gaps[0]; gap.From == 0 || gap.To != 8e9 || gap.Why == "" || o.Unaccounted == 0 {
		t.Errorf("want what was fetched before it died, and a gap from then to the end; got %+v", o.Result)
	}
}
