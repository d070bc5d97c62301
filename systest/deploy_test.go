//go:build system && linux

package systest

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/meshctl/meshctl/internal/testenv"
	"github.com/meshctl/meshctl/internal/world/nullmodem"
)

type deployment struct{ Nodes []deployed }

type deployed struct {
	Node, Outcome, Version, Error string
	Resumed                       int `json:"resumed_bytes"`
}

// deploy expects one outcome for every node, and returns the first node's result. It comes back to those that were not heard.
func (c controller) deploy(t *testing.T, nodes, arguments, outcome string) (first deployed) {
	t.Helper()
	poll(t, "every node to be heard", func() bool {
		p := start(t, c.command("deploy --json "+nodes+" "+arguments))
		if p.wait(); p.stdout.String() == "" {
			excuse(t, p)
			return false
		} else if !p.hasSaid(unheard) {
			first = outcomeOf(t, p, outcome)
			return true
		}
		d, _ := answerOf[deployment](t, p)
		nodes = ""
		for _, n := range d.Nodes {
			if strings.Contains(n.Error, unheard) {
				nodes += " " + n.Node
			} else if n.Outcome != outcome {
				t.Fatalf("%+v, want %s", n, outcome)
			}
		}
		return false
	})
	return first
}

const unheard = "it is not heard"

// beginProbation returns a deploy to one node once its agent has stepped aside.
func (n *network) beginProbation(t *testing.T, node, arguments string) *process {
	t.Helper()
	return n.launchUntil(t, "deploy --json "+node+" "+arguments, "the probation", func(*process) bool { return n.agents[node].hasSaid("stepping aside") })
}

func outcomeOf(t *testing.T, p *process, outcome string) deployed {
	t.Helper()
	d, status := answerOf[deployment](t, p)
	succeeded := outcome == "updated" || outcome == "current"
	if succeeded != (status == 0) || slices.ContainsFunc(d.Nodes, func(n deployed) bool { return n.Outcome != outcome }) {
		t.Fatalf("exit status %d, and not all %s:\n%s", status, outcome, p.said())
	}
	t.Logf("%+v", d.Nodes[0])
	return d.Nodes[0]
}

func (n *network) checkInstalled(t *testing.T, node, name string) {
	t.Helper()
	if !bytes.Equal(readFile(t, n.program(node)), readFile(t, built(name))) {
		t.Errorf("%s's program is not %s", node, name)
	}
	if left, _ := filepath.Glob(filepath.Join(n.dir, node, ".meshagent*")); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
	if n.agents[node].hasEnded() {
		t.Errorf("the process that was started as %s has ended", node)
	}
}

// foreign returns a program that claims to be for another processor.
func foreign(t *testing.T) []byte {
	program := readFile(t, built("hang"))
	const machineAt = 18
	binary.NativeEndian.PutUint16(program[machineAt:], uint16(elf.EM_S390))
	return program
}

func TestDeploy(t *testing.T) {
	n := startNetwork(t)
	release := t.TempDir()
	writeFile(t, filepath.Join(release, "meshagent-other"), foreign(t))

	contains(t, n.deploy(t, "n2", "--agent "+release, "failed").Error, "this is for s390")
	contains(t, n.deploy(t, "n2", "--agent "+testenv.Program(t, "false", "coreutils"), "went_back").Error, "exit status 1")
	contains(t, n.deploy(t, "n2", "--within 5s --agent "+built("hang"), "went_back").Error, "not confirmed within 5s")
	n.checkInstalled(t, "n2", "meshagent")

	t.Log("a good agent that nobody confirms")
	abandoned := n.beginProbation(t, "n3", "--within 8s --agent "+built("meshagent-next"))
	abandoned.signal(syscall.SIGINT)
	n.agents["n3"].await(t, "carrying on")
	n.checkInstalled(t, "n3", "meshagent")

	t.Log("a power cut during the probation, and a service manager that starts the installed agent")
	cut := n.beginProbation(t, "n1", "--agent "+built("hang"))
	n.agents["n1"].signal(syscall.SIGKILL)
	n.launch(t, "n1")
	outcomeOf(t, cut, "went_back")
	n.checkInstalled(t, "n1", "meshagent")
	ping(t, "10.77.0.4", "ttl=62")

	writeFile(t, filepath.Join(release, "meshagent-own"), readFile(t, built("meshagent-next")))
	if d := n.deploy(t, "", "--agent "+release, "updated"); d.Version != nextVersion {
		t.Errorf("%+v, want %s", d, nextVersion)
	}
	for _, node := range nodes {
		n.checkInstalled(t, node, "meshagent-next")
	}
	n.deploy(t, "", "--agent "+release, "current")
	n.awaitFinding(t, "n1", "version", nextVersion)
	ping(t, "10.77.0.4", "ttl=62")
}

// TestDeployThroughABridge reaches n4 by a serial line that another host's bridge holds, with only the lab's public key.
func TestDeployThroughABridge(t *testing.T) {
	const baud = 4_000_000 // an agent takes six minutes at 115200
	n := startNetwork(t)
	line, err := nullmodem.New(nullmodem.Config{Dir: t.TempDir(), Baud: baud})
	must(t, err)
	t.Cleanup(func() { must(t, line.Close()) })
	inventory := strings.Replace(string(readFile(t, filepath.Join(n.dir, "inventory.yaml"))), "nodes: 4",
		fmt.Sprintf("nodes: [n1, n2, n3, {name: n4, serial: {host: attic, port: %q, node_port: %q, baud: %d}}]", line.ControllerPath, line.NodePath, baud), 1)
	n.write(t, "inventory.yaml", inventory)
	n.agents["n4"].signal(syscall.SIGTERM)
	n.do(t, "provision n4 --out n4")
	n.launch(t, "n4")

	attic := controller{t.TempDir()}
	attic.write(t, "inventory.yaml", inventory)
	must(t, os.Link(filepath.Join(n.dir, "password"), filepath.Join(attic.dir, "password")))
	_, key, _ := strings.Cut(string(readFile(t, filepath.Join(n.dir, "n4", "meshagent.yaml"))), `public_key: "`)
	key, _, _ = strings.Cut(key, `"`)
	daemon(t, attic.command("bridge --public-key "+key)).await(t, "n4 is answering")

	console := n.attach(t, "n4")
	line.Inject("login:\x1b]0;title\a \n")
	console.await(t, "login: \n")

	command := "deploy n4 --json --agent " + built("meshagent-next")
	interrupted := n.launchUntil(t, command, "the transfer to begin", func(*process) bool {
		arriving, _ := os.ReadDir(filepath.Join(n.dir, "n4", "state", "shelf"))
		return len(arriving) > 0
	})
	interrupted.signal(syscall.SIGINT)
	resumed := n.launchUntil(t, command, "the transfer to resume", func(p *process) bool { return p.hasSaid("n4: resuming at") })
	if d := outcomeOf(t, resumed, "updated"); d.Resumed == 0 || d.Version != nextVersion {
		t.Errorf("%+v, want it resumed", d)
	}
	contains(t, resumed.said(), "sending to 1 node", "n4: has the new agent")
	n.checkInstalled(t, "n4", "meshagent-next")
}
