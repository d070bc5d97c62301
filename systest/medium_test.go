//go:build system && linux

package systest

import (
	"encoding/json"
	"math"
	"slices"
	"testing"

	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/systest/medium"
)

// mediumKit is a wifiKit whose frames all pass through testdata/medium.
type mediumKit struct{ *wifiKit }

func startMediumKit(t testing.TB) mediumKit {
	k := mediumKit{startWiFiKit(t)}
	// The guest has one processor. The medium comes first on it, as the air waits for nobody.
	k.guest(t, `mkfifo /tmp/conditions /tmp/counts; `+
		`medium </tmp/conditions >/tmp/counts 2>/tmp/medium.log & renice -10 $!; exec 6>/tmp/conditions 7</tmp/counts`)
	return k
}

// launch restarts the agents, and sends nothing on the air.
func (k mediumKit) launch(t testing.TB, setup string) {
	k.expect(t, setup)
	k.guest(t, "for n in n1 n2 n3 n4; do halt $n; rm -rf /tmp/$n; launch $n %s; done", setup)
	k.awaitReport(t, "status", "the agents to be heard", func(_ doctorReport, status int) bool { return status == 0 })
}

// counts are what the medium carried.
type counts []medium.Count

// setAir changes the conditions, and returns the counts since the last change.
func (k mediumKit) setAir(t testing.TB, conditions medium.Conditions) (before counts) {
	t.Helper()
	line, err := json.Marshal(conditions)
	must(t, err)
	must(t, json.Unmarshal([]byte(k.guest(t, `echo '%s' >&6; head -n 1 <&7`, line)), &before))
	return before
}

// of returns the count of one node's frames to a port of another, or of "" for its broadcasts.
func (c counts) of(from, to string, port mesh.Port) medium.Count {
	flow := medium.Flow{From: radioOf(from), To: radioOf(to), Port: uint16(port)}
	if i := slices.IndexFunc(c, func(count medium.Count) bool { return count.Flow == flow }); i >= 0 {
		return c[i]
	}
	return medium.Count{}
}

func radioOf(node string) medium.Radio {
	if node == "" {
		return medium.Everyone
	}
	return medium.Radio(slices.Index(nodes, node))
}

// link is one direction, with the chances of a broadcast's and a unicast's transmission.
func link(from, to string, broadcast, unicast float64, rssi int32) medium.Link {
	return medium.Link{From: radioOf(from), To: radioOf(to), Broadcast: broadcast, Unicast: unicast, RSSI: rssi}
}

// given returns the direction that the medium has between two nodes.
func given(air medium.Conditions, from, to string) medium.Link {
	for _, l := range air.Links {
		if l.From == radioOf(from) && l.To == radioOf(to) {
			return l
		}
	}
	return medium.Link{}
}

// An estimate may be so many standard errors from the truth. Chance does that to one in 16,000.
const standardErrors = 4

// shareTolerance is for the share of so many tries that succeed, each with chance p.
func shareTolerance(p float64, tries int) float64 {
	return standardErrors * math.Sqrt(p*(1-p)/float64(tries))
}

func near(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if t.Logf("%s: %.3f, for %.3f ± %.3f", what, got, want, tolerance); !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is out of range", what)
	}
}
