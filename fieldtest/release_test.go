//go:build linux

package fieldtest

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/meshctl/meshctl/agent"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/testenv"
	"github.com/meshctl/meshctl/internal/testenv/release"
	"github.com/meshctl/meshctl/internal/testenv/stall"
)

// releasedBench is a folder that the released meshctl has set up.
type releasedBench struct {
	*bench
	program string
}

func (b releasedBench) released(args string) *process {
	return b.launch(b.program, strings.Fields(args)...)
}

func TestTheRelease(t *testing.T) {
	t.Parallel()
	release.Need(t)
	dir := t.TempDir()
	if err := release.Build(dir, "meshctl"); err != nil {
		t.Fatal(err)
	}
	for name, test := range map[string]func(releasedBench){
		"its runs and series open": releasedBench.opensRuns,
		"its sweep opens":          releasedBench.opensSweep,
		"its survey opens":         releasedBench.opensSurvey,
		"its plans and kit open":   releasedBench.opensKit,
		"its agents run a plan":    releasedBench.runsOnItsAgents,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := releasedBench{emptyBench(t), filepath.Join(dir, "meshctl")}
			b.released("init").ends(exitPassed)
			b.write("plan.yaml", chainPlan(3))
			test(b)
		})
	}
}

// answersAlike gives both programs one command, and returns today's JSON, which must keep all of the release's.
func (b releasedBench) answersAlike(args string) *process {
	b.Helper()
	then := b.released(args + " --json")
	status := then.wait()
	now := b.start(args + " --json").ends(status)
	release.KeepsJSON(b, args, []byte(then.out.String()), []byte(now.out.String()))
	return now
}

// runToTheEnd returns a command that has left a complete record.
func (b *bench) runToTheEnd(start func() *process) (p *process) {
	b.Helper()
	stall.Retry(b, func() (string, *stall.Failure) {
		p = start()
		p.wait()
		o := p.outcome()
		if !o.Complete {
			return filepath.Join(b.dir, o.Dir), stall.Gap.Failf("%v left an incomplete record: %+v", p.cmd.Args[1:], o.Result)
		}
		return "", nil
	})
	return p
}

func (b releasedBench) opensRuns() {
	for _, command := range []string{
		"run plan.yaml --capture", "run plan.yaml --capture --repeat 2 --no-reference",
		"sim testplans/diamond-failover.yaml --capture", "sim plan.yaml --capture --protocol aodv,dsdv --seeds 2",
	} {
		dir := b.runToTheEnd(func() *process { return b.released(command + " --json") }).outcome().Dir
		single := dir
		if o := b.answersAlike("show " + dir).outcome(); o.Metrics[scenario.Sent] == 0 {
			b.Errorf("%s: no packets in %+v", command, o.Result)
		} else if len(o.Runs) > 0 {
			single = filepath.Join(dir, "1")
		}
		b.answersAlike("routes n1 --at 1.9s --run " + single)
		b.start("report --out report.html " + dir).ends(exitPassed)
		for _, format := range []string{"csv", "junit", "netjson", "pcap"} {
			b.start(fmt.Sprintf("export %s --format %s --out export.%[2]s", single, format)).ends(exitPassed)
		}
		// The simulator may have been corrected since, so either verdict will do.
		b.start("diff --seeds 10 "+single).ends(exitPassed, exitFailed)
	}
	b.answersAlike("runs")
}

func (b releasedBench) opensSweep() {
	b.released("sweep plan.yaml --protocol aodv,aomdv --vary rate=5/s,10/s --seeds 3").ends(exitPassed)
	b.answersAlike("sweep merge runs/sweeps").ends(exitPassed)
}

// opensSurvey has a dead link in its kit, which only the survey tells the simulator of.
func (b releasedBench) opensSurvey() {
	b.write("inventory.yaml", chainKit+"faults: [{link: [n2, n3], delivery: 0, reverse: 1}]\n")
	b.released("survey --probes 20 --out survey.json").ends(exitPassed)
	b.start("sim plan.yaml").ends(exitPassed)
	if o := b.start("sim plan.yaml --survey survey.json --json").ends(exitFailed).outcome(); o.Metrics[scenario.Delivered] != 0 {
		b.Errorf("packets crossed the link that the survey found dead: %v", o.Metrics)
	}
}

func (b releasedBench) opensKit() {
	b.write("roof.yaml", "version: 1\nkind: physical\nbroker: {listen: \"192.0.2.1:1883\"}\nnodes: [n1, {name: n2, serial: {port: unplugged}}]\n")
	plans := b.glob("testplans/*.yaml")
	testenv.Equal(b, "the number of plans", len(plans), 9)
	b.launch(program, append([]string{"check", "inventory.yaml", "roof.yaml"}, plans...)...).ends(exitPassed)

	key, publicKey := b.read("lab.key"), regexp.MustCompile(`public_key: "\S+"`)
	for _, node := range []string{"n1", "n2"} {
		provision := "provision " + node + " --inventory roof.yaml --protocol aomdv --set max_paths=2 --out "
		b.released(provision + "then/" + node).ends(exitPassed)
		_, err := agent.LoadConfig(filepath.Join(b.dir, "then", node, "meshagent.yaml"))
		b.check(err)

		b.start(provision + "now/" + node).ends(exitPassed)
		then, now := publicKey.Find(b.read("then/"+node+"/meshagent.yaml")), publicKey.Find(b.read("now/"+node+"/meshagent.yaml"))
		if then == nil || !bytes.Equal(then, now) {
			b.Errorf("from one lab.key, the release gave %s %s, and this program %s", node, then, now)
		}
	}
	// The broker's passwords derive from the key, and the nodes in the field keep theirs.
	if !bytes.Equal(b.read("then/n1/broker.password"), b.read("now/n1/broker.password")) || !bytes.Equal(b.read("lab.key"), key) {
		b.Error("n1's password or the lab's key has changed")
	}
}

// runsOnItsAgents joins a virtual kit that the release keeps up, with agents on MQTT and on serial lines.
func (b releasedBench) runsOnItsAgents() {
	b.released("up").isUp()
	o := b.runToTheEnd(func() *process { return b.start(runPlan) }).ends(exitPassed).outcome()
	b.expectWhole(o, 3)
	run, err := record.Open(filepath.Join(b.dir, o.Dir))
	b.check(err)
	var links []string
	for _, n := range run.Nodes {
		links = append(links, n.Via)
		running, err := os.Readlink(fmt.Sprintf("/proc/%d/exe", b.agent(n.Name)))
		if b.check(err); running != b.program || n.Agent != release.Version {
			b.Errorf("the agent of %s is %s, and gave its version as %q", n.Name, running, n.Agent)
		}
	}
	testenv.Equal(b, "the control links", links, []string{"mqtt", "serial", "serial", "mqtt", "mqtt", "mqtt"})
}
