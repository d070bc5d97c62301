package node_test

import (
	"fmt"
	"testing"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
	"github.com/meshctl/meshctl/internal/world/sim"
)

// triangle has a perfect way from n1 to n3 through n2, and the given link beside it.
func triangle(shortcut string) string {
	return fmt.Sprintf(`{version: 1, name: triangle, duration: 30s, nodes: 3, topology: {links: [[n1, n2], [n2, n3], %s]},
flows: [{from: n1, to: n3, rate: 20/s, size: 160, start: 1s, stop: 29s}]}`, shortcut)
}

// pair is two nodes on one link, with the given flows.
func pair(delivery mesh.Chance, duration, flows string) string {
	return fmt.Sprintf(`{version: 1, name: pair, duration: %s, nodes: 2, topology: {links: [{from: n1, to: n2, delivery: %v}]},
flows: [%s]}`, duration, delivery, flows)
}

// diamond carries 100 packets a second through n2, with a spare through n3, until a link is cut.
func diamond(cut string, at mesh.Time) string {
	return fmt.Sprintf(`{version: 1, name: diamond, protocol: aomdv, parameters: {ttl_start: 2}, duration: 8s, nodes: 4,
topology: {links: [[n1, n2], [n2, n4], [n1, n3], [n3, n4]]}, flows: [{from: n1, to: n4, rate: 100/s, size: 160, start: 1s, stop: 7s}],
steps: [{at: 0s, cut: [n3, n4]}, {at: 1.15s, restore: [n3, n4]}, {at: %v, cut: %s}]}`, at, cut)
}

func TestEveryProtocolGetsPastAOneWayLinkAndAGrayZoneWithoutReports(t *testing.T) {
	t.Parallel()
	for name, plan := range map[string]string{
		"one way from the source": triangle("{from: n1, to: n3, delivery: 1, reverse: 0}"),
		"one way to the source":   triangle("{from: n3, to: n1, delivery: 1, reverse: 0}"),
		"a gray zone":             caseFile(t, "gray-3.yaml"),
	} {
		for _, protocol := range protocols.Names() {
			for i, radio := range []param.Values{raspberryPi, veth} {
				n := network{plan: plan, protocol: protocol, radio: radio, seed: mesh.Seed(i + 1)}
				if o := n.simulate(t); o.pdr() < 0.95 || o.Metrics[scenario.HopsMean] < 1.9 {
					t.Errorf("%s, %s, radio %v: delivered %.3f over %.2f hops", name, protocol, radio, o.pdr(), o.Metrics[scenario.HopsMean])
				}
			}
		}
	}
}

func TestAGrayZoneDefeatsOnlyANodeWithNoDetector(t *testing.T) {
	t.Parallel()
	n := network{plan: caseFile(t, "gray-3.yaml"), set: param.Values{"link_failure_threshold": "0"}}
	if got := n.simulate(t).pdr(); got < 0.99 {
		t.Errorf("with reports ignored, hop acknowledgements delivered %.3f", got)
	}
	n.set["hop_acks"] = "off"
	if got := n.simulate(t).pdr(); got > 0.6 {
		t.Errorf("HELLOs alone delivered %.3f, so the case shows nothing", got)
	}
}

// The filter stands for a plan's cut on a physical kit, and the air for a real break.
func TestABreakIsFoundAsSoonWhetherItIsRealOrPlanned(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		radio, set  param.Values
		least, most float64 // milliseconds of outage
	}{
		"by reports":              {nil, nil, 0, 100},
		"by hop acknowledgements": {raspberryPi, nil, 80, 200},
		"by HELLOs":               {raspberryPi, param.Values{"hop_acks": "off"}, 800, 3000},
	} {
		for i := range 12 {
			at, cut := mesh.Time(4e9+i*7e6), []string{"[n1, n2]", "[n2, n4]"}[i%2]
			for _, filtered := range []bool{false, true} {
				o := network{plan: diamond(cut, at), radio: c.radio, set: c.set, seed: mesh.Seed(i + 1), kit: sim.Kit{Filtered: filtered}}.simulate(t)
				if outage := o.Metrics[scenario.OutageMax]; outage < c.least || outage > c.most {
					t.Errorf("%s, %s cut at %v, filtered %v: an outage of %.0f ms, want %v to %v", name, cut, at, filtered, outage, c.least, c.most)
				}
			}
		}
	}
}

func TestASourceSendsAgainWhatABrokenLinkLeftUnconfirmed(t *testing.T) {
	if got := (network{plan: diamond("[n1, n2]", 4e9), radio: raspberryPi}).simulate(t).pdr(); got != 1 {
		t.Errorf("delivered %v", got)
	}
}

func TestALinkThatLosesOneFrameInTwentyIsKeptForTenMinutes(t *testing.T) {
	t.Parallel()
	for i, flows := range []string{
		"{from: n1, to: n2, rate: 100/s, size: 160}",
		"{from: n1, to: n2, rate: 2/s, size: 1400}",
		"{from: n1, to: n2, rate: 50/s, size: 160, pattern: poisson}, {from: n2, to: n1, rate: 50/s, size: 160}",
	} {
		o := network{plan: pair(0.95, "600s", flows), radio: veth, seed: mesh.Seed(i + 1)}.simulate(t)
		if broken := o.notes[routing.LinkUnanswered] + o.notes[routing.LinkSilent]; broken > 0 || o.pdr() < 0.999 {
			t.Errorf("%s: given up %d times, and delivered %.4f", flows, broken, o.pdr())
		}
	}
}

func TestHopAcknowledgementsCostAtMost25FramesASecond(t *testing.T) {
	t.Parallel()
	for _, delivery := range []mesh.Chance{1, 0.95, 0.8} {
		for _, rate := range []int{1, 9, 15, 21, 33, 100, 1000} {
			for _, twoWay := range []bool{false, true} {
				flow := fmt.Sprintf("{from: n1, to: n2, rate: %d/s, size: 160, pattern: poisson, two_way: %v, stop: 20s}", rate, twoWay)
				o := network{plan: pair(delivery, "30s", flow), radio: veth}.simulate(t)
				total, busiest := 0, 0
				for _, seconds := range o.hopAcks {
					for at, frames := range seconds {
						if total, busiest = total+frames, max(busiest, frames); at > 23e9 && delivery == 1 {
							t.Errorf("%s: %d frames in the second before %v, when the link was idle", flow, frames, at)
						}
					}
				}
				if total == 0 || total > 25*20 || delivery == 1 && busiest > 25 {
					t.Errorf("delivery %v, %s: %d frames in 20 s, and %d in the busiest second", delivery, flow, total, busiest)
				}
			}
		}
	}
}

func TestHopAcknowledgementsAreNoRoutingMessages(t *testing.T) {
	n := network{plan: pair(1, "20s", "{from: n1, to: n2, rate: 50/s, size: 160}")}
	reported := n.simulate(t)
	n.set = param.Values{"hop_acks": "on"}
	acknowledged := n.simulate(t)
	if with, without := acknowledged.Metrics[scenario.ControlPackets], reported.Metrics[scenario.ControlPackets]; with > without+2 ||
		len(acknowledged.hopAcks) != 1 || len(reported.hopAcks) != 0 {
		t.Errorf("%v routing messages with them, on %d links; %v without, on %d", with, len(acknowledged.hopAcks), without, len(reported.hopAcks))
	}
}

func TestARestoredLinkIsTakenBack(t *testing.T) {
	t.Parallel()
	const plan = `{version: 1, name: restored, duration: 60s, nodes: 3, topology: {links: [[n1, n2], [n2, n3]]},
flows: [{from: n1, to: n3, rate: 20/s, size: 160}], steps: [{at: 5s, cut: [n2, n3]}, {at: 6s, restore: [n2, n3]}]}`
	for _, protocol := range protocols.Names() {
		o := network{plan: plan, protocol: protocol, radio: raspberryPi}.simulate(t)
		if late := o.measurement.Metrics("", mesh.Span{From: 25e9, To: 59e9})[scenario.PDR]; late != 1 || o.notes[routing.LinkRegained] == 0 {
			t.Errorf("%s: regained %d links, and then delivered %.3f", protocol, o.notes[routing.LinkRegained], late)
		}
	}
}

func TestASaturatedLinkIsNotTakenForBroken(t *testing.T) {
	t.Parallel()
	for _, radio := range []string{"802.11g", "802.11b", "wavelan"} {
		plan := fmt.Sprintf(`{version: 1, name: saturated, radio: %s, duration: 10s, nodes: 2,
flows: [{from: n1, to: n2, rate: 2000/s, size: 1400, pattern: on_off, on: 1s, off: 1s}]}`, radio)
		with, without := network{plan: plan}.simulate(t), network{plan: plan, radio: raspberryPi}.simulate(t)
		if broken := without.notes[routing.LinkUnanswered]; broken > 0 || without.pdr() < 0.9*with.pdr() {
			t.Errorf("%s: given up %d times; delivered %.3f, and %.3f with reports", radio, broken, without.pdr(), with.pdr())
		}
	}
}

func TestNDMPSeesCongestionWithoutReports(t *testing.T) {
	t.Parallel()
	for rate, congested := range map[int]bool{50: false, 1500: true} {
		// The relay's onward link needs so many retries that its queue fills.
		plan := fmt.Sprintf(`{version: 1, name: congested, protocol: ndmp-aomdv, duration: 5s, nodes: 3,
topology: {links: [[n1, n2], {from: n2, to: n3, delivery: 0.6, reverse: 1}]}, flows: [{from: n1, to: n3, rate: %d/s, size: 1400}]}`, rate)
		if warnings := (network{plan: plan, radio: raspberryPi}).simulate(t).notes[routing.Congested]; warnings > 0 != congested {
			t.Errorf("%d warnings at %d packets a second", warnings, rate)
		}
	}
}

func TestANeighbourWithAnOutdatedAgentIsNeverTakenForBroken(t *testing.T) {
	const plan = `{version: 1, name: mixed, duration: 20s, nodes: 4, topology: {links: [[n1, n2], [n2, n3], [n3, n4]]},
flows: [{from: n1, to: n4, rate: 50/s, size: 160, two_way: true, stop: 19s}]}`
	for _, protocol := range protocols.Names() {
		stack, err := protocols.Configure(protocol, nil)
		if err != nil {
			t.Fatal(err)
		}
		kit := sim.Kit{Parameters: stack.Parameters().Values(), Outdated: []mesh.Name{"n3"}}
		o := network{plan: plan, protocol: protocol, radio: raspberryPi, kit: kit}.simulate(t)
		if o.notes[routing.LinkUnanswered] > 0 || len(o.hopAcks) != 1 || o.pdr() < 0.9 {
			t.Errorf("%s: %d links given up, %d acknowledged, and %.3f delivered", protocol, o.notes[routing.LinkUnanswered], len(o.hopAcks), o.pdr())
		}
	}
}

func TestOneFailedFrameDoesNotBreakAChainOfLossyLinks(t *testing.T) {
	t.Parallel()
	const seeds = 8
	for _, protocol := range protocols.Names() {
		var mean float64
		for seed := range mesh.Seed(seeds) {
			mean += network{plan: caseFile(t, "chain-70.yaml"), protocol: protocol, seed: seed + 1}.simulate(t).pdr() / seeds
		}
		if mean < 0.85 {
			t.Errorf("%s delivered %.3f", protocol, mean)
		}
	}
}
