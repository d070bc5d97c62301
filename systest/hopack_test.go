//go:build system && linux

package systest

import (
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/testenv"
	"github.com/meshctl/meshctl/internal/testenv/stall"
)

// lossyNetwork is a network in which all hear all, but for what nftables drops on arrival. Like a
// Raspberry Pi's radio, veth reports nothing. Unlike one, it never tries a frame again.
type lossyNetwork struct{ *network }

// loss is the percentage of frames that one direction of a link drops.
type loss struct {
	from, to           string
	unicast, broadcast int
}

func bothWays(a, b string, unicast, broadcast int) []loss {
	return []loss{{a, b, unicast, broadcast}, {b, a, unicast, broadcast}}
}

func dead(a, b string) []loss { return bothWays(a, b, 100, 100) }

func startLossyNetwork(t testing.TB) lossyNetwork {
	testenv.Program(t, "nft", "nftables")
	n := lossyNetwork{startNetwork(t)}
	for _, port := range []string{"air-n1", "air-n4", "trunk-west", "trunk-east"} {
		output(t, exec.Command("bridge", "link", "set", "dev", port, "isolated", "off"))
	}
	return n
}

// impair replaces the losses at every node.
func (n lossyNetwork) impair(t testing.TB, losses ...loss) {
	t.Helper()
	for _, node := range nodes {
		n.impairAt(t, node, losses)
	}
}

// impairAt replaces the losses at one node, in one step.
func (n lossyNetwork) impairAt(t testing.TB, node string, losses []loss) {
	t.Helper()
	var rules strings.Builder
	for _, l := range losses {
		if l.to == node {
			sender := strings.TrimSpace(output(t, on(l.from, "cat /sys/class/net/air0/address")))
			for kind, percent := range map[string]int{"host": l.unicast, "broadcast": l.broadcast} {
				if percent > 0 {
					fmt.Fprintf(&rules, "ether saddr %s meta pkttype %s numgen random mod 100 <= %d drop\n", sender, kind, percent-1)
				}
			}
		}
	}
	nft := on(node, "nft -f -")
	nft.Stdin = strings.NewReader("flush ruleset\ntable netdev air { chain in { type filter hook ingress device air0 priority 0;\n" +
		rules.String() + "}; }\n")
	output(t, nft)
}

func TestEveryProtocolGetsPastABadShortcutWithoutReports(t *testing.T) {
	n := startLossyNetwork(t)
	n.write(t, "past.yaml", "version: 1\nname: past\nduration: 6s\nnodes: 3\nflows: [{name: f, from: n1, to: n3, rate: 50/s, size: 160, start: 1s, stop: 5s}]\n")
	for name, shortcut := range map[string][]loss{
		"one-way link": {{"n1", "n3", 100, 100}},
		"gray zone":    bothWays("n1", "n3", 80, 0),
	} {
		n.impair(t, shortcut...)
		for _, protocol := range protocols.Names() {
			t.Run(name+"/"+string(protocol), func(t *testing.T) {
				n.run(t, "past.yaml --protocol "+string(protocol), func(r result) *stall.Failure {
					if t.Logf("delivered %.3f over %.2f hops", r.Metrics["pdr"], r.Metrics["hops_mean"]); r.Metrics["pdr"] < 0.95 {
						return falseBreak.Failf("%+v", r)
					}
					return nil
				})
			})
		}
	}
}

// falseBreak is a stall that outlasts hop_ack_timeout, and so looks like a broken link.
var falseBreak = stall.Covering(routing.DefaultForwarding().HopAckTimeout, mesh.Span{To: mesh.Never})

func TestAProgramIsToldThatAHostIsUnreachable(t *testing.T) {
	n := startNetwork(t)
	n.insist(t, "protocol use aodv --set rreq_retries=0 --set net_diameter=4 --set ttl_start=4 --set ttl_threshold=0")
	ping(t, "10.77.0.99", "Destination Host Unreachable")
}

// BenchmarkCutWithoutReports measures AOMDV's outage in a flow of 100 packets a second on veth: at a break that
// no agent is told of, at the same break as a plan's cut, and in the simulator's reference for that plan.
func BenchmarkCutWithoutReports(b *testing.B) {
	n := startLossyNetwork(b)
	diamond := slices.Concat(dead("n1", "n4"), dead("n2", "n3"))
	// The way through n3 opens a moment after the search, so that the one through n2 is in use.
	const plan = `protocol: aomdv
parameters: {ttl_start: 2}
warmup: 2s
duration: 6s
flows: [{name: voice, from: n1, to: n4, rate: 100/s, size: 160, start: 0.5s, stop: 5.5s}]
steps: [{at: 0s, cut: [n3, n4]}, {at: 0.65s, restore: [n3, n4]}%s]
topology: {links: [[n1, n2], [n2, n4], [n1, n3], [n3, n4]]}
`
	for name, hop := range map[string][2]string{"first hop": {"n1", "n2"}, "second hop": {"n2", "n4"}} {
		b.Run(name, func(b *testing.B) {
			var unannounced, planned, simulated []float64
			for b.Loop() {
				n.impair(b, diamond...)
				run := n.begin(b, fmt.Sprintf(plan, ""))
				poll(b, "the warmup to end", func() bool { return n.status(b).Time > 2.5 })
				for _, end := range []string{hop[1], hop[0]} {
					n.impairAt(b, end, append(dead(hop[0], hop[1]), diamond...))
				}
				r, _ := answerOf[result](b, run)
				unannounced = append(unannounced, n.outage(b, r, hop[0]))

				n.impair(b, diamond...)
				at := 3*time.Second + time.Duration(len(planned))*13*time.Millisecond // at all stages between two requests
				r, _ = answerOf[result](b, n.begin(b, fmt.Sprintf(plan, fmt.Sprintf(", {at: %v, cut: [%s, %s]}", at, hop[0], hop[1]))))
				planned, simulated = append(planned, n.outage(b, r, hop[0])), append(simulated, n.referenceOutage(b, r))
			}
			b.ReportMetric(0, "ns/op")
			for name, outages := range map[string][]float64{"real": unannounced, "planned": planned, "simulated": simulated} {
				b.ReportMetric(median(outages), name+"-median-ms")
				b.ReportMetric(slices.Max(outages), name+"-worst-ms")
			}
		})
	}
}

// outage is that of a run in which the sender at the cut gave its link up.
func (n lossyNetwork) outage(b *testing.B, r result, sender string) float64 {
	if !r.Complete || n.notes(b, r, sender)[routing.LinkUnanswered] == 0 {
		b.Fatalf("the cut was not noticed, or the record has gaps: %+v", r)
	}
	return r.Metrics["outage_max_ms"]
}

func (n lossyNetwork) referenceOutage(b *testing.B, r result) float64 {
	type metric struct {
		Name      string
		Reference float64
	}
	diff, _ := ask[struct{ Metrics []metric }](b, n.controller, "diff --seeds 20 "+r.Dir)
	return diff.Metrics[slices.IndexFunc(diff.Metrics, func(m metric) bool { return m.Name == "outage_max_ms" })].Reference
}

// BenchmarkTenMinutesOnALossyLink counts how often a link that loses 5% of its frames each way is given up, at 100 packets a second.
func BenchmarkTenMinutesOnALossyLink(b *testing.B) {
	n := startLossyNetwork(b)
	n.impair(b, bothWays("n1", "n2", 5, 5)...)
	for b.Loop() {
		run := n.begin(b, "duration: 601s\nnodes: 2\nflows: [{name: f, from: n1, to: n2, rate: 100/s, size: 160, stop: 600s}]\n")
		<-run.ended
		r, _ := answerOf[result](b, run)
		broken := 0
		for _, node := range nodes[:2] {
			notes := n.notes(b, r, node)
			broken += notes[routing.LinkUnanswered] + notes[routing.LinkSilent]
		}
		b.ReportMetric(0, "ns/op")
		b.ReportMetric(float64(broken), "given-up")
		b.ReportMetric(r.Metrics["pdr"], "pdr")
		b.ReportMetric(r.Metrics["hop_acks"]/600, "hop-acks/s")
	}
}
