//go:build system && linux

package systest

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/testenv"
	"github.com/meshctl/meshctl/internal/testenv/stall"
)

// BenchmarkUnannouncedCut measures AOMDV's outage in a flow of 100 packets a second, when the link in use is cut by the
// radios' masks: the outage at the cut, and the longest of the whole run. The runs with no cut show how much
// of the latter is the emulator being kept waiting by its host.
func BenchmarkUnannouncedCut(b *testing.B) {
	k := startWiFiKit(b)
	k.restart(b, "ibss", diamond)
	for _, cut := range []struct {
		name string
		hop  *hop
	}{{"no cut", nil}, {"first hop", &firstHop}, {"second hop", &secondHop}} {
		b.Run(cut.name, func(b *testing.B) {
			var outages, atCut []float64
			var lost float64
			for b.Loop() {
				r := k.measureCut(b, cut.hop)
				outages, lost = append(outages, r.Metrics["outage_max_ms"]), lost+r.Metrics["sent"]-r.Metrics["delivered"]
				atCut = append(atCut, k.changeover(b, r))
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(median(outages), "run-median-ms")
			b.ReportMetric(slices.Max(outages), "run-worst-ms")
			if cut.hop != nil {
				b.ReportMetric(median(atCut), "cut-median-ms")
				b.ReportMetric(slices.Max(atCut), "cut-worst-ms")
			}
			b.ReportMetric(lost/float64(len(outages)), "lost/op")
		})
	}
}

// changeover is the time from the sink's last packet by one relay to its first by the other, in
// milliseconds. As with outage_max_ms, the sending interval is taken off.
func (k *wifiKit) changeover(b *testing.B, r result) float64 {
	const interval = 10 * time.Millisecond
	var previous journal.Event
	var longest time.Duration
	k.replay(b, r, "n4", func(e *journal.Event) {
		if e.Kind == journal.Delivered {
			if previous.Peer != 0 && e.Peer != previous.Peer {
				longest = max(longest, e.At.Sub(previous.At)-interval)
			}
			previous = *e
		}
	})
	return float64(longest) / float64(time.Millisecond)
}

// measureCut returns a complete run in which the cut fell within the measured time.
func (k *wifiKit) measureCut(b *testing.B, cut *hop) (r result) {
	const warmup, duration = 2, 8
	stall.Retry(b, func() (string, *stall.Failure) {
		k.guest(b, "masks %s", diamond)
		run := k.begin(b, fmt.Sprintf(`protocol: aomdv
warmup: %ds
duration: %ds
flows: [{name: voice, from: n1, to: n4, rate: 100/s, size: 160, start: 0.5s, stop: 7.5s}]
`, warmup, duration))
		poll(b, "the warmup to end", func() bool { return k.status(b).Time > warmup+0.5 })
		relay := k.awaitRelay(b)
		if cut != nil {
			k.guest(b, "masks %s", cut.masks[relay])
		}
		inTime := k.status(b).Time < duration-1
		r, _ = answerOf[result](b, run)
		if !inTime || !r.Complete || cut != nil && k.notes(b, r, cut.sender(relay))[routing.LinkUnanswered] == 0 {
			return k.folder(r), stall.Gap.Failf("the cut came late or was not noticed, or the record has gaps: %+v", r)
		}
		return "", nil
	})
	return r
}

// BenchmarkThreeHopTCP compares iperf3 through the agents with iperf3 through a socat tunnel on each of the same links.
// They take turns, so that both meet the same load.
func BenchmarkThreeHopTCP(b *testing.B) {
	n := startNetwork(b)
	layTunnels(b)
	ping(b, "10.77.0.4", "ttl=62")
	ping(b, "10.99.3.2", "ttl=62")
	var agents, tunnels, ratios []float64
	for b.Loop() {
		_, throughAgents := iperf(b, "10.77.0.4", "--time 2")
		_, throughTunnels := iperf(b, "10.99.3.2", "--time 2")
		agents, tunnels, ratios = append(agents, throughAgents), append(tunnels, throughTunnels), append(ratios, throughAgents/throughTunnels)
	}
	var peak float64
	for _, agent := range n.agents {
		peak = max(peak, peakMegabytes(b, agent))
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(median(agents), "meshagent-Mbit/s")
	b.ReportMetric(median(tunnels), "socat-Mbit/s")
	b.ReportMetric(median(ratios), "ratio")
	b.ReportMetric(peak, "peak-MB")
}

// layTunnels joins 10.99.L.1 to 10.99.L.2 over link L, and has the kernels forward between tunnels.
// socat gets the largest packets that fit, and the agent's socket buffers.
func layTunnels(b *testing.B) {
	socat := testenv.Program(b, "socat", "socat")
	for i, node := range nodes {
		output(b, on(node, fmt.Sprintf("ip addr add 10.88.0.%d/24 dev air0", i+1)))
		output(b, on(node, "sysctl -w net.ipv4.ip_forward=1"))
	}
	const forceReceiveBuffer = "setsockopt-int=1:33:2097152"
	for link := 1; link < len(nodes); link++ {
		for end := range 2 {
			node, device := nodes[link-1+end], fmt.Sprint("tunnel", link)
			daemon(b, on(node, fmt.Sprintf("%s UDP-DATAGRAM:10.88.0.%d:700%d,bind=:700%[3]d,%s TUN:10.99.%[3]d.%[5]d/24,tun-name=%s,iff-no-pi,up",
				socat, link+1-end, link, forceReceiveBuffer, end+1, device)))
			poll(b, device, func() bool { return on(node, "ip link set "+device+" mtu 1472 up").Run() == nil })
			if farEnd := []int{3, 1}[end]; farEnd != link {
				output(b, on(node, fmt.Sprintf("ip route add 10.99.%d.0/24 dev %s", farEnd, device)))
			}
		}
	}
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[len(sorted)/2] + sorted[(len(sorted)-1)/2]) / 2
}
