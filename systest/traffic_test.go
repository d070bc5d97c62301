//go:build system && linux

package systest

import (
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/meshctl/meshctl/internal/testenv/stall"
)

func TestIPTraffic(t *testing.T) {
	n := startNetwork(t)
	t.Run("TTL and MTU", func(t *testing.T) {
		ping(t, "10.77.0.4", "ttl=62")
		ping(t, "-t 1 10.77.0.4", "From 10.77.0.2 icmp_seq=1 Time to live exceeded")
		ping(t, "-t 2 10.77.0.4", "From 10.77.0.3 icmp_seq=1 Time to live exceeded")
		ping(t, "-M do -s 1432 10.77.0.4", "1440 bytes from 10.77.0.4")
		ping(t, "-M do -s 1433 10.77.0.4", "mtu=1460")
		ping(t, "-s 8000 10.77.0.4", "8008 bytes from 10.77.0.4")
	})
	t.Run("iperf3 in little memory", func(t *testing.T) {
		const sent = 100 << 20
		// Reversed, the receiver says when it is over. Otherwise what is still in the buffers goes uncounted.
		if arrived, _ := iperf(t, "10.77.0.4", "--bytes 100M --reverse"); arrived < sent {
			t.Errorf("%.0f of %d bytes arrived", arrived, sent)
		}
		n.write(t, "load.yaml", "version: 1\nname: load\nduration: 4s\nflows: [{name: bulk, from: n1, to: n4, rate: 2000/s, size: 1400, stop: 3s}]\n")
		n.run(t, "load.yaml", crosses(3))
		for node, agent := range n.agents {
			peak := peakMegabytes(t, agent)
			if t.Logf("%s peaked at %.1f MB", node, peak); peak > 25 {
				t.Error("that is over 25 MB")
			}
		}
	})
	t.Run("a plan's topology is a filter", func(t *testing.T) {
		isolate := func(state string) {
			output(t, exec.Command("bridge", "link", "set", "dev", "air-n1", "isolated", state))
		}
		isolate("off") // n1 now hears n3
		defer isolate("on")
		for topology, hops := range map[string]float64{"": 1, "topology: {links: [[n1, n2], [n2, n3]]}": 2} {
			n.write(t, "desk.yaml", "version: 1\nname: desk\nduration: 3s\nnodes: 3\nflows: [{name: f, from: n1, to: n3, rate: 20/s}]\n"+topology)
			n.run(t, "desk.yaml", func(r result) *stall.Failure {
				if topology != "" && r.Metrics["delivered"] > 0 && r.Metrics["hops_mean"] != hops {
					t.Fatalf("a frame crossed the filter: %+v", r)
				}
				return crosses(hops)(r)
			})
		}
	})
	t.Run("a break is found without reports", func(t *testing.T) {
		n.insist(t, "protocol use aodv --set hello_interval=200ms --set allowed_hello_loss=15")
		n.insist(t, "flow start f --from n1 --to n4")
		n.awaitDeliveries(t, 5)
		output(t, exec.Command("ip", "link", "set", "trunk-east", "nomaster"))
		defer output(t, exec.Command("sh", "-c", "ip link set trunk-east master east && bridge link set dev trunk-east isolated on"))
		poll(t, "n1 to lose its route", func() bool { return len(n.relays(t)) == 0 })
		if relay := n.status(t).Nodes[1]; relay.Detector != "hop_ack" {
			t.Errorf("%+v, on an interface with no ACKs", relay)
		}
		n.insist(t, "flow stop f")
	})
	t.Run("an overflow is put down to the testbed", n.checkOverflow)
}

// crosses checks the length of a run's paths.
func crosses(hops float64) func(result) *stall.Failure {
	return func(r result) *stall.Failure {
		if r.Metrics["hops_mean"] != hops {
			return slowSearch.Failf("want paths of %v hops, got %+v", hops, r)
		}
		return nil
	}
}

// checkOverflow stops a relay's agent until its kernel drops frames. With no detector, its neighbours go on sending.
func (n *network) checkOverflow(t *testing.T) {
	dropped := func() int {
		count, err := strconv.Atoi(strings.TrimSpace(output(t, on("n2", "awk /^Udp:.[0-9]/{print($6)} /proc/net/snmp"))))
		must(t, err)
		return count
	}
	stall.Retry(t, func() (string, *stall.Failure) {
		before := dropped()
		run := n.begin(t, "protocol: aodv\nparameters: {hello_interval: 0, hop_acks: off, active_route_timeout: 10m}\nduration: 10m\n"+
			"flows: [{name: bulk, from: n1, to: n3, rate: 1000/s, size: 1400}]\n")
		n.awaitDeliveries(t, 1)
		const least = 100
		running := dropped()
		must(t, n.agents["n2"].Process.Signal(syscall.SIGSTOP))
		poll(t, "n2's socket to overflow", func() bool { return dropped() >= running+least })
		must(t, n.agents["n2"].Process.Signal(syscall.SIGCONT))
		n.awaitDeliveries(t, 1)
		r := n.end(t, run)
		if r.Unaccounted > 0 {
			return n.folder(r), stall.Gap.At("n1", "n3").Failf("an end of the flow has a gap: %+v", r.Gaps)
		}
		journalled, byAll := 0, 0.0
		for _, overflow := range r.Overflows {
			if byAll += float64(overflow.Data); overflow.Node == "n2" {
				journalled = overflow.Data
			}
		}
		t.Logf("n2's kernel dropped %d frames, and it journalled %d; the drops are %v", dropped()-before, journalled, r.Drops)
		if packets := r.Drops["testbed_overflow"]; journalled < least || journalled > dropped()-before || packets < least || packets > byAll {
			t.Errorf("%+v", r)
		}
		diff, _ := ask[struct{ Doubts []string }](t, n.controller, "diff --seeds 3 "+r.Dir)
		contains(t, strings.Join(diff.Doubts, "\n"), "the testbed itself lost", "the kernel of n2 dropped")
		n.awaitFinding(t, "n2", "overflow", "kernel dropped")
		return "", nil
	})
}

func TestMishaps(t *testing.T) {
	n := startNetwork(t)
	second := start(t, n.agentCommand("n1"))
	if second.wait() != 3 {
		t.Error("two agents share a state folder")
	}
	contains(t, second.said(), "another agent is using the state folder")

	n.agents["n2"].signal(syscall.SIGKILL)
	n.launch(t, "n2")
	n.agents["n2"].await(t, "using air0")
	if status := n.agents["n2"].signal(syscall.SIGTERM); status != 0 {
		t.Errorf("the agent exited with %d", status)
	}
	if left := output(t, on("n2", "ip -4 -oneline addr show scope global to 10.77.0.0/24")) + output(t, on("n2", "cat /proc/sys/net/ipv4/conf/air0/rp_filter")); left != "0\n" {
		t.Errorf("a crash, a restart and a clean exit left: %s", left)
	}
	n.agents["n4"].signal(syscall.SIGTERM)
	contains(t, output(t, on("n4", "ip addr show air0")), "10.77.0.4/24")

	full := t.TempDir()
	must(t, syscall.Mount("tmpfs", full, "tmpfs", 0, "size=64k"))
	t.Cleanup(func() { must(t, syscall.Unmount(full, syscall.MNT_DETACH)) })
	writeFile(t, full+"/ballast", make([]byte, 64<<10))
	daemon(t, on("n4", n.program("n4")+" --config "+n.dir+"/n4/meshagent.yaml --state "+full))
	n.awaitFinding(t, "n4", "disk", "is full")

	clone := on("n2", n.program("n1")+" --config "+n.dir+"/n1/meshagent.yaml --state "+t.TempDir())
	daemon(t, clone)
	n.awaitFinding(t, "n1", "duplicate_identity", "two agents")
}
