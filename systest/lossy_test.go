//go:build system && linux

package systest

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/testenv"
	"github.com/meshctl/meshctl/internal/testenv/stall"
	"github.com/meshctl/meshctl/systest/medium"
)

// roof is a diamond with a weak link across it. From n3 to n4 is a gray zone, and n1 and n4 are out of range.
var roof = medium.Conditions{Seed: 1, Links: []medium.Link{
	link("n1", "n2", 1, 1, -48), link("n2", "n1", 1, 1, -51),
	link("n1", "n3", 0.9, 0.8, -66), link("n3", "n1", 0.85, 0.85, -69),
	link("n2", "n3", 0.3, 0.3, -76), link("n3", "n2", 0.3, 0.3, -74),
	link("n2", "n4", 0.95, 0.95, -60), link("n4", "n2", 0.9, 0.9, -63),
	link("n3", "n4", 1, 0.7, -72), link("n4", "n3", 1, 1, -57),
}}

// TestLossyWiFi takes real agents on Linux's 802.11 stack through a medium whose truth is known. It judges no timing.
func TestLossyWiFi(t *testing.T) {
	k := startMediumKit(t)
	// A survey goes slowly enough for the emulator only at slow rates. It comes first, so that the nodes have yet to meet.
	k.setAir(t, roof)
	k.launch(t, "slow")
	surveyed := t.Run("survey", k.checkSurvey)
	t.Run("doctor", k.checkDoctor)
	if surveyed {
		t.Run("run and diff", k.checkDiff)
	}

	k.setAir(t, falseDrivers("n2"))
	k.launch(t, "rates")
	t.Run("drivers that report falsely", k.checkFalseReports)
	t.Run("set_radio", k.checkSetRadio)
}

func (k mediumKit) checkDoctor(t *testing.T) {
	const firstBroadcasts = 20
	k.setAir(t, roof)
	report := k.expectOnlyWeakLink(t, "good links go round")
	testenv.Equal(t, "the number of links", 2*len(report.Links), len(roof.Links))
	for _, l := range report.Links {
		for _, d := range []direction{l.Forward, l.Reverse} {
			truth, what := given(roof, d.From, d.To), d.From+" to "+d.To
			near(t, what+", broadcasts", float64(d.Broadcasts.Count)/float64(d.Broadcasts.Of), truth.Broadcast, shareTolerance(truth.Broadcast, d.Broadcasts.Of))
			ack := given(roof, d.To, d.From).Broadcast
			near(t, what+", quality", d.Quality, truth.Unicast, max(shareTolerance(truth.Broadcast, d.Broadcasts.Of),
				unicastTolerance(truth.Unicast, ack, d.Unicasts.Of, firstBroadcasts)))
			if d.Weak != (truth.Unicast == 0.3) || d.RSSI != float64(truth.RSSI) || d.Unicasts.Of == 0 || d.Transmissions.Of < d.Unicasts.Of {
				t.Errorf("%+v is not as the medium has it: %+v", d, truth)
			}
		}
	}
}

type surveyFile struct {
	Links []struct {
		From, To           string
		Broadcast, Unicast float64
		RSSI               float64 `json:"signal_dbm"`
		Counts             struct {
			Broadcasts, Unicasts int
			RetryLimit           int `json:"retry_limit"`
		}
	}
}

func (k mediumKit) checkSurvey(t *testing.T) {
	k.setAir(t, roof)
	var found surveyFile
	k.read(t, "survey --out roof.json", &found)
	carried := k.setAir(t, roof)
	expectRates(t, carried, "2", "5.5")
	testenv.Equal(t, "the number of directions", len(found.Links), len(roof.Links))
	for _, l := range found.Links {
		truth, what := given(roof, l.From, l.To), l.From+" to "+l.To
		expectRetryLimit(t, carried.of(l.From, l.To, mesh.PortData), cmp.Or(l.Counts.RetryLimit, 7))
		near(t, what+", RSSI", l.RSSI, float64(truth.RSSI), 0)
		near(t, what+", broadcast", l.Broadcast, truth.Broadcast, shareTolerance(truth.Broadcast, l.Counts.Broadcasts))
		ack := given(roof, l.To, l.From).Broadcast
		near(t, what+", unicast", l.Unicast, truth.Unicast, unicastTolerance(truth.Unicast, ack, l.Counts.Unicasts, l.Counts.Broadcasts))
	}
}

// unicastTolerance is for the chance u of a unicast's transmission, on a link whose ACKs cross with chance ack. A survey sees
// u·ack, as the share of transmissions that were acknowledged, and divides by the share of broadcasts that came back.
// The relative errors of the two add in quadrature (the delta method).
func unicastTolerance(u, ack float64, unicasts, broadcasts int) float64 {
	const leastAttempts, resolution = 7, 0.005
	acked := float64(unicasts) * (1 - math.Pow(1-u*ack, leastAttempts))
	return resolution + standardErrors*u*math.Sqrt((1-u*ack)/acked+(1-ack)/(ack*float64(broadcasts)))
}

type diffReport struct {
	Seeds           int
	Causes, Remarks []struct {
		Kind, Summary string
		Link          []string
	}
}

// linkFaults returns what a diff says of links, as "link_worse [n2 n3]".
func (k mediumKit) linkFaults(t testing.TB, arguments string) (faults []string) {
	t.Helper()
	diff, _ := ask[diffReport](t, k.controller, "diff "+arguments)
	if diff.Seeds == 0 {
		t.Fatalf("diff %s made no reference", arguments)
	}
	for _, cause := range slices.Concat(diff.Causes, diff.Remarks) {
		if t.Logf("diff %s: %s", arguments, cause.Summary); cause.Link != nil {
			faults = append(faults, fmt.Sprint(cause.Kind, " ", cause.Link))
		}
	}
	return faults
}

// checkDiff keeps a flow on the weak link, whatever it loses. The verdict is not judged, as emulation makes every delay too long.
func (k mediumKit) checkDiff(t *testing.T) {
	k.write(t, "weak.yaml", `version: 1
name: weak
protocol: aodv
nodes: [n2, n3]
duration: 8s
parameters: {link_failure_threshold: 0, hop_acks: "off", hello_interval: 100ms, allowed_hello_loss: 50}
flows: [{name: voice, from: n2, to: n3, rate: 20/s, size: 160, start: 2s, stop: 7s}]
`)
	// A delay that is out of range has the diff list any link that departs, if only by chance. It allows a delay 400 ms for stalls.
	slow := stall.Covering(400*time.Millisecond, mesh.Span{To: mesh.Never})
	k.setAir(t, roof)
	k.run(t, "weak.yaml", func(r result) *stall.Failure {
		carried := k.setAir(t, roof).of("n2", "n3", mesh.PortData)
		if t.Logf("the medium carried %+v", carried); r.Metrics["delivered"] != float64(carried.Arrived[radioOf("n3")]) {
			return slow.Failf("%v packets were delivered", r.Metrics["delivered"])
		}
		plain, calibrated := k.linkFaults(t, r.Dir), k.linkFaults(t, "--survey roof.json "+r.Dir)
		if !slices.Equal(plain, []string{"link_worse [n2 n3]"}) || calibrated != nil {
			return slow.Failf("the diff finds %q, and with the survey %q; want the weak link, and then nothing", plain, calibrated)
		}
		return nil
	})
}
