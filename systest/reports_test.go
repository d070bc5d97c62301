//go:build system && linux

package systest

import (
	"slices"
	"testing"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/testenv"
	"github.com/meshctl/meshctl/systest/medium"
)

// falseDrivers is a path from n1 to n4 through one relay. n1's driver acknowledges everything, n2's calls
// some frames failed that arrived, and the others are honest. A fifth of all transmissions of unicasts are lost.
func falseDrivers(relay string) medium.Conditions {
	air := medium.Conditions{Seed: 1, Drivers: map[medium.Radio]medium.Driver{radioOf("n1"): {AcksAll: true}, radioOf("n2"): {LateShare: 0.3}}}
	for _, ends := range [][2]string{{"n1", relay}, {"n2", "n4"}, {"n3", "n4"}} {
		air.Links = append(air.Links, link(ends[0], ends[1], 1, 0.8, -60), link(ends[1], ends[0], 1, 0.8, -60))
	}
	return air
}

// checkFalseReports needs agents that started with falseDrivers. It turns HELLOs off, so that only a detector can find the break.
func (k mediumKit) checkFalseReports(t *testing.T) {
	run := k.begin(t, diamondPlan("aodv", "hello_interval: 0"))
	k.awaitDeliveries(t, 20)
	poll(t, "n2 to distrust its driver", func() bool { return k.status(t).Nodes[1].Detector == "hop_ack" })
	k.setAir(t, falseDrivers("n3"))
	poll(t, "n1 to leave n2", func() bool { return slices.Equal(k.relays(t), []string{"n3"}) })
	k.awaitDeliveries(t, 60)
	r := k.end(t, run)

	var detectors []string
	for _, n := range k.storedNodes(t, r) {
		detectors = append(detectors, n.Detector)
	}
	testenv.Equal(t, "the detectors", detectors, []string{"hop_ack", "hop_ack", "ack", "ack"})
	if source, relay := k.notes(t, r, "n1"), k.notes(t, r, "n2"); source[routing.LinkUnanswered] == 0 || relay[routing.ReportsFalse] != 1 {
		t.Errorf("n1 noted %v and n2 %v; want a break, and false reports", source, relay)
	}
	t.Logf("delivered %v of %v, dropped %v", r.Metrics["delivered"], r.Metrics["sent"], r.Drops)
}
