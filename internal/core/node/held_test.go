package node_test

import (
	"testing"

	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

func TestAFoundRouteLosesNoHeldPacketToAShorterQueue(t *testing.T) {
	for _, radio := range []param.Values{nil, raspberryPi, {"queue_length": "20"}, {"data_rate": "6"}} {
		o := network{plan: caseFile(t, "buffer-burst.yaml"), radio: radio, set: param.Values{"ttl_start": "1"}}.simulate(t)
		if delivered := o.Metrics[scenario.Delivered]; delivered != 500 {
			t.Errorf("radio %v: delivered %v of 500", radio, delivered)
		}
	}
	n := network{plan: caseFile(t, "buffer-burst.yaml"), set: param.Values{"ttl_start": "1", "buffer_burst": "0"}}
	if n.simulate(t).pdr() == 1 {
		t.Error("nothing was lost without pacing either, so the case shows nothing")
	}
}

func TestRelaysOfEveryProtocolHoldPacketsByOneRule(t *testing.T) {
	t.Parallel()
	// The relay loses its only way on for a moment, with packets in its hands.
	const plan = `{version: 1, name: relay, duration: 50s, nodes: 3, topology: {links: [[n1, n2], [n2, n3]]},
flows: [{from: n1, to: n3, rate: 2/s, size: 160, start: 4s, stop: 10s}], steps: [{at: 5.2s, cut: [n2, n3]}, {at: 5.7s, restore: [n2, n3]}]}`
	for _, protocol := range protocols.Names() {
		for hold, drops := range map[string]bool{"": true, "true": false} {
			n := network{plan: plan, protocol: protocol}
			if hold != "" {
				n.set = param.Values{"relay_hold": hold}
			}
			o := n.simulate(t)
			if dropped := o.pdr() < 1; dropped != drops {
				t.Errorf("%s with relay_hold %q: delivered %.3f", protocol, hold, o.pdr())
			}
		}
	}
}
