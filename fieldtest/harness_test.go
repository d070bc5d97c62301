//go:build linux

package fieldtest

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/experiment"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/testenv"
	"github.com/meshctl/meshctl/internal/world/virtual"
)

// program is the meshctl under test.
var program string

func TestMain(m *testing.M) {
	virtual.BeAgentIfAsked()
	flag.StringVar(&program, "program", "", "the absolute path of a meshctl to test, in place of one built from this tree")
	_ = flag.Set("test.parallel", "5") // they mostly wait; the command line can still say otherwise
	if flag.Parse(); testing.Short() {
		fmt.Println("skipped: field tests run by the wall clock")
		return
	}
	dir, err := os.MkdirTemp("", "fieldtest")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	if program == "" {
		program = filepath.Join(dir, "meshctl")
		if output, err := exec.Command("go", "build", raceFlag(), "-o", program, "../cmd/meshctl").CombinedOutput(); err != nil {
			panic(fmt.Sprintf("%v\n%s", err, output))
		}
	}
	m.Run()
}

// raceFlag has the program watched for races whenever the tests are.
func raceFlag() string {
	info, _ := debug.ReadBuildInfo()
	return fmt.Sprintf("-race=%v", info != nil && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}))
}

const (
	exitPassed = 0
	exitFailed = 1
	exitInput  = 2
	exitLab    = 3
)

// chainKit has a serial relay between two MQTT nodes, and room for more lines at its end.
const chainKit = `version: 1
name: test
kind: virtual
nodes:
  - {name: n1}
  - {name: n2, serial: {}}
  - {name: n3}
`

// chainPlan sends 20 packets a second from 0s until a second before the end.
func chainPlan(seconds int) string {
	return fmt.Sprintf(`version: 1
name: chain
duration: %ds
topology: {links: [[n1, n2], [n2, n3]]}
flows: [{name: f, from: n1, to: n3, rate: 20/s, size: 100, start: 0s, stop: %ds}]
expect: [{metric: pdr, min: 0.5}]
`, seconds, seconds-1)
}

// bench is a user's folder. Everything started in it must be gone by the end of the test.
type bench struct {
	*testing.T
	dir string
}

func newBench(t *testing.T, inventory, plan string) *bench {
	b := emptyBench(t)
	b.write("inventory.yaml", inventory)
	b.write("plan.yaml", plan)
	return b
}

func emptyBench(t *testing.T) *bench {
	b := &bench{T: t, dir: t.TempDir()}
	t.Cleanup(func() { b.await("every process to end", func() bool { return len(b.processes()) == 0 }) })
	return b
}

func (b *bench) check(err error) {
	if b.Helper(); err != nil {
		b.Fatal(err)
	}
}

func (b *bench) await(what string, holds func() bool) {
	b.Helper()
	testenv.Eventually(b, what, holds)
}

func (b *bench) write(name, text string) {
	b.check(os.WriteFile(filepath.Join(b.dir, name), []byte(text), 0o600))
}

func (b *bench) read(name string) []byte {
	data, err := os.ReadFile(filepath.Join(b.dir, name))
	b.check(err)
	return data
}

func (b *bench) glob(pattern string) []string {
	paths, err := filepath.Glob(filepath.Join(b.dir, pattern))
	b.check(err)
	return paths
}

// processes returns the command lines of those that were started in the folder, by id.
func (b *bench) processes() map[int]string {
	found := map[int]string{}
	links, _ := filepath.Glob("/proc/[0-9]*/cwd")
	for _, link := range links {
		if dir, _ := os.Readlink(link); dir == b.dir {
			pid, _ := strconv.Atoi(filepath.Base(filepath.Dir(link)))
			line, _ := os.ReadFile(filepath.Join(filepath.Dir(link), "cmdline"))
			found[pid] = strings.ReplaceAll(string(line), "\x00", " ")
		}
	}
	return found
}

// agent returns the process id of a node's agent.
func (b *bench) agent(name mesh.Name) (pid int) {
	b.await("the agent of "+string(name), func() bool {
		for id, line := range b.processes() {
			if strings.HasSuffix(line, " virtual-agent "+string(name)+" ") {
				pid = id
			}
		}
		return pid != 0
	})
	return pid
}

// process is a meshctl that has been started.
type process struct {
	b        *bench
	cmd      *exec.Cmd
	out, err output
	wait     func() int
}

type output struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (o *output) Write(text []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(text)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}

func (b *bench) start(args string) *process { return b.launch(program, strings.Fields(args)...) }

func (b *bench) launch(name string, args ...string) *process {
	p := &process{b: b, cmd: exec.Command(name, args...)}
	p.cmd.Dir, p.cmd.Stdout, p.cmd.Stderr = b.dir, &p.out, &p.err
	p.cmd.Env = append(os.Environ(), "TMPDIR="+b.dir, "GORACE=halt_on_error=1")
	p.cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} // as a shell does, so that Ctrl-C can be played
	b.check(p.cmd.Start())
	p.wait = sync.OnceValue(func() int {
		_ = p.cmd.Wait() // the exit status tells
		return p.cmd.ProcessState.ExitCode()
	})
	b.Cleanup(p.kill)
	return p
}

func (p *process) kill() {
	_ = p.cmd.Process.Kill() // it may have ended already
	p.wait()
}

func (p *process) pressCtrlC() { p.b.check(syscall.Kill(-p.cmd.Process.Pid, syscall.SIGINT)) }

// ends waits for the process, which must exit with one of the statuses.
func (p *process) ends(statuses ...int) *process {
	p.b.Helper()
	if status := p.wait(); !slices.Contains(statuses, status) {
		p.b.Fatalf("%v: exit status %d, want %v\n%s%s", p.cmd.Args[1:], status, statuses, &p.out, &p.err)
	}
	return p
}

func (p *process) complains(of string) {
	if p.b.Helper(); !strings.Contains(p.err.String(), of) {
		p.b.Fatalf("%v did not say %q:\n%s", p.cmd.Args[1:], of, &p.err)
	}
}

func printed[T any](p *process) (value T) {
	p.b.Helper()
	if err := json.Unmarshal([]byte(p.out.String()), &value); err != nil {
		p.b.Fatalf("%v: %v\n%s%s", p.cmd.Args[1:], err, &p.out, &p.err)
	}
	return value
}

// outcome reads what run, show or collect printed, and checks that every packet is accounted for.
func (p *process) outcome() experiment.Outcome {
	p.b.Helper()
	o := printed[experiment.Outcome](p)
	accounted := o.Metrics[scenario.Delivered]
	for _, dropped := range o.Drops {
		accounted += dropped
	}
	if math.Abs(accounted-o.Metrics[scenario.Sent]) > 1e-9 || o.Passed && !o.Complete {
		p.b.Fatalf("the result contradicts itself:\n%s", &p.out)
	}
	return o
}

func (b *bench) up() *process { return b.start("up").isUp() }

func (p *process) isUp() *process {
	p.b.await("the kit to be up", func() bool { return strings.Contains(p.out.String(), "is up") })
	return p
}

const runPlan = "run plan.yaml --json --no-reference"

// underWay waits until the newest run has begun and the nodes have journalled a second of it. The nodes' word
// is not enough: a session that was armed too slowly is given up for another, and only the last is ever fetched.
func (b *bench) underWay() *record.Run {
	var run *record.Run
	b.await("the run to be under way", func() bool {
		var err error
		if run, err = record.Find(filepath.Join(b.dir, "runs"), record.Last); err != nil || run.Session == "" {
			return false
		}
		if fetched, _ := os.ReadDir(run.JournalsDir()); len(fetched) == 0 {
			return false
		}
		journals := b.nodeJournals(run)
		return len(journals) == len(run.Planned.Nodes) && !slices.ContainsFunc(journals, func(path string) bool { return !hasTicked(path) })
	})
	return run
}

func hasTicked(path string) (ticked bool) {
	data, _ := os.ReadFile(path)
	_, _ = journal.Read(bytes.NewReader(data), func(e *journal.Event) { ticked = ticked || e.Kind == journal.Tick && e.At >= 1e9 })
	return ticked
}

// expectWhole checks a run of chainPlan in which no record may be missing.
func (b *bench) expectWhole(o experiment.Outcome, seconds int) {
	b.Helper()
	if sent := o.Metrics[scenario.Sent]; !o.Complete || sent != float64(20*(seconds-1)) || o.Metrics[scenario.HopsMean] != 2 {
		b.Fatalf("want a whole record of %d packets over two hops, got %+v", 20*(seconds-1), o.Result)
	}
}

// expectGap checks that a run names the node that it lacks, and puts nothing down to the mesh for that.
func (b *bench) expectGap(o experiment.Outcome, node mesh.Name) {
	b.Helper()
	if o.Complete || o.Passed || len(o.Gaps) == 0 || o.Gaps[0].Node != node || o.Gaps[0].Length() <= 0 {
		b.Fatalf("want a gap in the log of %s, got %+v", node, o.Result)
	}
	if o.Drops[journal.Lost] > 0 {
		b.Fatalf("missing data was counted as loss: %v", o.Drops)
	}
}
