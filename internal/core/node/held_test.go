package node_test

import (
	"testing"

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
