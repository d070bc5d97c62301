//go:build system && linux

package systest

import (
	"encoding/json"
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/meshctl/meshctl/internal/testenv"
)

// network is a namespace for each node, with the interface air0 in a chain n1-n2-n3-n4, and a control network
// that joins them to a Mosquitto. Isolated ports of two bridges force the hops.
type network struct {
	controller
	agents map[string]*process
}

const layNetwork = `set -e
for bridge in west east control; do ip link add $bridge type bridge; ip link set $bridge up; done
ip addr add 192.0.2.254/24 dev control
ip link add trunk-west type veth peer name trunk-east
for side in west east; do ip link set trunk-$side master $side up; bridge link set dev trunk-$side isolated on; done
for i in 1 2 3 4; do
	ip netns add n$i
	ip link add air-n$i type veth peer name air0 netns n$i
	ip link add control-n$i type veth peer name control0 netns n$i
	ip link set air-n$i master $([ $i -le 2 ] && echo west || echo east) up
	ip link set control-n$i master control up
	ip -n n$i addr add 192.0.2.$i/24 dev control0
	for link in lo air0 control0; do ip -n n$i link set $link up; done
	ip netns exec n$i sh -c 'echo 1 >/proc/sys/net/ipv4/conf/all/rp_filter'
done
for end in n1 n4; do bridge link set dev air-$end isolated on; done
ip -n n4 addr add 10.77.0.4/24 dev air0 # as somebody who set a radio up manually would
`

const clearNetwork = `for i in 1 2 3 4; do ip link del air-n$i; ip link del control-n$i; ip netns del n$i; done
for link in west east control trunk-west; do ip link del $link; done`

func startNetwork(t testing.TB) *network {
	return startNetworkOf(t, built("meshctl"), func(string) string { return built("meshagent") })
}

// startNetworkOf has the nodes provisioned by the given meshctl, and gives each the agent that is named for it.
func startNetworkOf(t testing.TB, provisioner string, agentOf func(node string) string) *network {
	if !isolated {
		testenv.Missing(t, "network namespaces need root")
	}
	for program, debianPackage := range map[string]string{"bridge": "iproute2", "ping": "iputils-ping", "iperf3": "iperf3"} {
		testenv.Program(t, program, debianPackage)
	}
	t.Cleanup(func() { _ = exec.Command("sh", "-c", clearNetwork).Run() }) // the next test fails if this did
	output(t, exec.Command("sh", "-c", layNetwork))
	testenv.StartMosquitto(t, testenv.MosquittoConfig{Passwords: map[string]string{"lab": "secret"}, Extra: "listener 1883 192.0.2.254"})
	n := &network{agents: map[string]*process{}, controller: newController(t, `version: 1
kind: physical
broker: {url: "tcp://192.0.2.254:1883", username: lab, password_file: password}
radio: {mode: none, interface: air0}
nodes: 4
`)}
	n.write(t, "password", "secret\n")
	output(t, exec.Command("chmod", "600", filepath.Join(n.dir, "password")))
	for _, node := range nodes {
		// Moved, as it would be to another machine. A restarted node need not wait for its peers to forget it.
		output(t, n.commandOf(provisioner, fmt.Sprintf("provision %s --out made --set delete_period=100ms --set allowed_hello_loss=5", node)))
		output(t, exec.Command("mv", filepath.Join(n.dir, "made"), filepath.Join(n.dir, node)))
		writeFile(t, n.program(node), readFile(t, agentOf(node)))
		n.launch(t, node)
	}
	n.awaitReady(t)
	return n
}

func (n *network) program(node string) string { return filepath.Join(n.dir, node, "meshagent") }

func (n *network) agentCommand(node string) *exec.Cmd {
	return on(node, n.program(node)+" --config "+filepath.Join(n.dir, node, "meshagent.yaml"))
}

func (n *network) launch(t testing.TB, node string) { n.agents[node] = daemon(t, n.agentCommand(node)) }

// on is a command in a node's namespace.
func on(node, line string) *exec.Cmd {
	return exec.Command("ip", append([]string{"netns", "exec", node}, strings.Fields(line)...)...)
}

// ping waits for n1 to be told something.
func ping(t testing.TB, arguments, answer string) {
	t.Helper()
	poll(t, fmt.Sprintf("ping %s to say %q", arguments, answer), func() bool {
		said, _ := on("n1", "ping -n -c 1 -W 2 "+arguments).CombinedOutput()
		return strings.Contains(string(said), answer)
	})
}

// iperf sends TCP from n1 to an address of n4, and returns what arrived.
func iperf(t testing.TB, to, arguments string) (bytes, megabitsPerSecond float64) {
	t.Helper()
	server := start(t, on("n4", "iperf3 --server --one-off --forceflush"))
	server.await(t, "listening")
	var report struct {
		End struct {
			Received struct {
				Bytes float64
				Rate  float64 `json:"bits_per_second"`
			} `json:"sum_received"`
		}
	}
	must(t, json.Unmarshal([]byte(output(t, on("n1", "timeout 120 iperf3 --json --client "+to+" "+arguments))), &report))
	server.wait()
	return report.End.Received.Bytes, report.End.Received.Rate / 1e6
}

// peakMegabytes is the most memory that a process has had resident.
func peakMegabytes(t testing.TB, p *process) float64 {
	status := readFile(t, fmt.Sprintf("/proc/%d/status", p.Process.Pid))
	kibibytes, err := strconv.ParseFloat(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]), 64)
	must(t, err)
	return kibibytes * 1024 / 1e6
}
