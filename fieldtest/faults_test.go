//go:build linux

package fieldtest

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/meshctl/meshctl/internal/base/fileio"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/results/score"
	"github.com/meshctl/meshctl/internal/testenv"
)

// nodeJournals are those that the nodes hold of a run.
func (b *bench) nodeJournals(run *record.Run) []string {
	return b.glob("meshctl-*/kit-*/nodes/*/journals/" + run.Session + ".journal")
}

// limitFiles makes every write past size fail in one process, as on a full disk.
func (b *bench) limitFiles(pid int, size uint64) {
	b.check(unix.Prlimit(pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: size, Max: unix.RLIM_INFINITY}, nil))
}

func withMosquitto(t *testing.T) (*testenv.Mosquitto, string) {
	broker := testenv.StartMosquitto(t, testenv.MosquittoConfig{})
	return broker, chainKit + fmt.Sprintf("broker: {url: %q}\n", broker.URL)
}

func TestTheBrokerRestarts(t *testing.T) {
	t.Parallel()
	broker, inventory := withMosquitto(t)
	b := newBench(t, inventory, chainPlan(6))
	run := b.start(runPlan)
	b.underWay()
	broker.Stop()
	broker.Start()
	b.expectWhole(run.ends(exitPassed).outcome(), 6)
}

func TestTheBrokerIsAwayForTheWholeRun(t *testing.T) {
	t.Parallel()
	broker, inventory := withMosquitto(t)
	b := newBench(t, inventory, chainPlan(6)+"steps: [{at: 0s, cue: Go}]\n")
	b.up()
	run := b.start(runPlan)
	b.await("the start", func() bool { return strings.Contains(run.err.String(), "Go") })
	broker.Stop()
	o := run.ends(exitLab).outcome()
	if b.expectGap(o, "n1"); len(o.Gaps) != 2 || !strings.Contains(o.Gaps[0].Why, "meshctl collect") {
		t.Errorf("want gaps with a remedy for the two MQTT nodes only, got %+v", o.Gaps)
	}
	broker.Start()
	b.expectWhole(b.start("collect last --json").ends(exitPassed).outcome(), 6)
}

func TestASerialLineCorruptsOneByteInAThousand(t *testing.T) {
	t.Parallel()
	b := newBench(t, chainKit+"faults: [{node: n2, serial_noise: 0.001}]\n", chainPlan(6))
	b.expectWhole(b.start(runPlan+" --capture").ends(exitPassed).outcome(), 6)
}

func TestTheControllerIsKilled(t *testing.T) {
	t.Parallel()
	b := newBench(t, chainKit, chainPlan(8))
	b.up()
	run := b.start(runPlan)
	started := b.underWay()
	run.kill()
	if b.start("show last --json").ends(exitLab).outcome(); len(b.nodeJournals(started)) != 3 {
		t.Fatal("a node let go of a journal that the controller did not have")
	}

	whole := b.start("collect last --json").ends(exitPassed).outcome()
	b.expectWhole(whole, 8)
	b.await("collecting to free the nodes' disks", func() bool {
		again := b.start("collect last --json").ends(exitPassed).outcome()
		if b.expectWhole(again, 8); again.Metrics[scenario.Delivered] != whole.Metrics[scenario.Delivered] {
			t.Fatalf("collecting again gives %v, not %v", again.Metrics, whole.Metrics)
		}
		return len(b.nodeJournals(started)) == 0
	})
}

func TestTheControllersDiskFillsAndCollectingResumes(t *testing.T) {
	t.Parallel()
	b := newBench(t, chainKit, chainPlan(12))
	b.up()
	run := b.start(runPlan)
	started := b.underWay()
	b.limitFiles(run.cmd.Process.Pid, 5000) // in the middle of a block of each journal
	run.ends(exitLab).complains("meshctl collect")
	if info, err := os.Stat(started.JournalPath("n1")); err != nil || info.Size() != 5000 || len(b.nodeJournals(started)) != 3 {
		t.Fatalf("want part of a journal here and all of them on the nodes; got %v, %v and %v", info, err, b.nodeJournals(started))
	}
	b.expectWhole(b.start("collect last --json").ends(exitPassed).outcome(), 12)
}

func TestANodesDiskFills(t *testing.T) {
	t.Parallel()
	b := newBench(t, chainKit, chainPlan(8))
	run := b.start(runPlan)
	b.underWay()
	b.limitFiles(b.agent("n3"), 100)
	b.expectWhole(run.ends(exitPassed).outcome(), 8) // from the node's memory
}

// killInMidWrite leaves half a block at the end of an agent's journal.
func (b *bench) killInMidWrite(node string) {
	pid := b.agent(mesh.Name(node))
	b.check(syscall.Kill(pid, syscall.SIGSTOP))
	for _, path := range b.glob("meshctl-*/kit-*/nodes/" + node + "@*/journals/*") {
		b.check(fileio.Append(path, []byte("\x40\x00\x00\x00torn")))
	}
	b.check(syscall.Kill(pid, syscall.SIGKILL))
}

func TestAnAgentIsKilledInTheMiddleOfAWrite(t *testing.T) {
	t.Parallel()
	b := newBench(t, chainKit, chainPlan(600))
	run := b.start(runPlan)
	b.underWay()
	first := b.agent("n1")
	b.killInMidWrite("n1")
	b.await("a new agent", func() bool { return b.agent("n1") != first })
	before := b.status().Flows[0].Delivered
	b.await("it to send again", func() bool { return b.status().Flows[0].Delivered > before+60 })
	run.pressCtrlC()

	o := run.ends(exitLab).outcome()
	b.expectGap(o, "n1")
	stored, err := record.Open(filepath.Join(b.dir, o.Dir))
	b.check(err)
	m, err := score.Measure(stored)
	b.check(err)
	gap, last := o.Gaps[0], m.Packets.At(m.Packets.Len()-1)
	if len(o.Gaps) != 1 || gap.From < 1e9-1e8 || last.Sent < gap.To {
		t.Fatalf("want the log up to the tear and again after it; the gaps are %v and the last packet %+v", o.Gaps, last)
	}
	if due := mesh.Time(last.ID.Number) * 50e6; last.Sent.Sub(due) < -100*time.Millisecond || last.Sent.Sub(due) > 5*time.Second {
		t.Errorf("packet %d was sent at %v: the node lost its place in the timeline", last.ID.Number, last.Sent)
	}
}

func TestAStallIsNotPutDownToTheMesh(t *testing.T) {
	t.Parallel()
	for _, node := range []mesh.Name{"n3", control.AirName} {
		t.Run(string(node), func(t *testing.T) {
			t.Parallel()
			b := newBench(t, chainKit, chainPlan(10))
			run := b.start(runPlan)
			b.underWay()
			pid := run.cmd.Process.Pid
			if node != control.AirName {
				pid = b.agent(node)
			}
			b.check(syscall.Kill(pid, syscall.SIGSTOP))
			time.Sleep(3 * time.Second) // the fault itself, not a wait
			b.check(syscall.Kill(pid, syscall.SIGCONT))
			b.expectGap(run.ends(exitLab).outcome(), node)
		})
	}
}

func TestASeriesWhoseControllerWasKilledIsIncomplete(t *testing.T) {
	t.Parallel()
	b := newBench(t, chainKit, chainPlan(2))
	b.up()
	run := b.start(runPlan + " --repeat 10")
	b.await("the second run", func() bool { return len(b.glob("runs/*/2/run.json")) > 0 })
	run.kill()
	if o := b.start("collect last --json").ends(exitLab).outcome(); !o.Interrupted || !o.Runs[0].Complete {
		t.Errorf("want a whole first run in a series that is not; got %+v", o.Result)
	}
}

func TestClocksThatAreDaysOffAndDrift(t *testing.T) {
	t.Parallel()
	skews := map[mesh.Name]struct {
		offset time.Duration
		ppm    float64
	}{"n1": {72 * time.Hour, 100}, "n2": {time.Hour, 0}, "n3": {-200 * time.Hour, -100}}
	inventory := chainKit + "faults:\n"
	for name, skew := range skews {
		inventory += fmt.Sprintf("  - {node: %s, clock_offset: %v, clock_drift_ppm: %v}\n", name, skew.offset, skew.ppm)
	}
	b := newBench(t, inventory, chainPlan(10))
	o := b.start(runPlan).ends(exitPassed).outcome()
	b.expectWhole(o, 10)

	// All the clocks derive from this machine's, so the test knows the true time of every reading.
	run, err := record.Open(filepath.Join(b.dir, o.Dir))
	b.check(err)
	const slack = 50 * time.Microsecond // each process reads the machine's clock for itself
	for _, n := range run.Nodes {
		first, skew := n.Clock[0], skews[n.Name]
		for read := mesh.Time(0); read <= run.Planned.End; read += 1e9 {
			truth := time.Duration(float64(first.Reading+read.Sub(first.At)-skew.offset)/(1+skew.ppm/1e6)) - run.Origin.At
			if got, bound := n.Clock.Correct(read); (time.Duration(got) - truth).Abs() > bound+slack {
				t.Errorf("%s read %v at %v, which was corrected to %v ± %v", n.Name, read, truth, time.Duration(got), bound)
			}
		}
	}
	m, err := score.Measure(run)
	b.check(err)
	for p := range m.Packets.All() {
		if p.Delivered() && score.Milliseconds(p.Delay()) < -o.ClockError {
			t.Fatalf("a delay of %v is outside the stated error of %v ms", p.Delay(), o.ClockError)
		}
	}
}

func TestASecondControllerIsToldWhoHoldsTheLab(t *testing.T) {
	t.Parallel()
	b := newBench(t, chainKit, chainPlan(600))
	b.up()
	first := b.start(runPlan)
	b.underWay()
	host, err := os.Hostname()
	b.check(err)
	b.start(runPlan).ends(exitLab).complains("@" + host)
	b.start("protocol use dsdv").ends(exitLab).complains("held by")
	if holder := b.status().Holder; !strings.HasSuffix(holder, host) || len(b.nextHops("n1", "n3")) != 1 {
		t.Errorf("a watcher sees the holder %q, and should see routes too", holder)
	}

	first.kill()
	b.await("the lease to run out", func() bool { return b.status().Holder == "" })
	b.start(runPlan).ends(exitLab).complains("in the middle of a run")
	if o := b.start("collect last --json --stop").ends(exitLab).outcome(); !o.Interrupted || len(o.Gaps) > 0 {
		t.Errorf("want the orphaned run up to now, got %+v", o.Result)
	}
	b.write("plan.yaml", chainPlan(3))
	b.expectWhole(b.start(runPlan).ends(exitPassed).outcome(), 3)
}
