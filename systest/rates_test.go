//go:build system && linux

package systest

import (
	"encoding/json"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/testenv"
	"github.com/meshctl/meshctl/systest/medium"
)

// storedNode is a node in run.json.
type storedNode struct {
	Name, Detector string
	Radio          struct {
		DataRate      json.Number `json:"data_rate"`
		BroadcastRate json.Number `json:"broadcast_rate"`
		Attempts      int
		Refused       map[string]json.RawMessage
	}
}

func (c controller) storedNodes(t testing.TB, r result) []storedNode {
	var manifest struct{ Nodes []storedNode }
	must(t, json.Unmarshal(readFile(t, filepath.Join(c.folder(r), "run.json")), &manifest))
	return manifest.Nodes
}

// expectRates wants every attempt at a datagram to have gone at one of two rates, and some to have gone at each.
func expectRates(t testing.TB, carried counts, broadcast, data medium.Rate) {
	t.Helper()
	seen := map[medium.Rate]bool{}
	for _, c := range carried {
		want := data
		if c.To == medium.Everyone {
			want = broadcast
		}
		if c.Port != 0 && !slices.Equal(c.Rates, []medium.Rate{want}) {
			t.Errorf("%+v went at %v Mbit/s, want %s", c.Flow, c.Rates, want)
		}
		seen[want] = seen[want] || c.Port != 0
	}
	testenv.Equal(t, "the rates seen", seen, map[medium.Rate]bool{broadcast: true, data: true})
}

// expectRetryLimit wants a stated limit to be within a quarter of the mean retry chain of a flow's frames.
func expectRetryLimit(t testing.TB, carried medium.Count, stated int) {
	t.Helper()
	var mean float64
	for attempts, frames := range carried.Chains {
		mean += float64(attempts*frames) / float64(carried.Frames)
	}
	if math.Abs(mean-float64(stated)) > float64(stated)/4 {
		t.Errorf("the retry limit is given as %d, but the frames of %+v were allowed %v attempts", stated, carried.Flow, carried.Chains)
	}
}

// checkSetRadio needs the setup "rates".
func (k mediumKit) checkSetRadio(t *testing.T) {
	const power = "on n1 iw dev wlan0 info | grep txpower"
	air := medium.Conditions{Links: []medium.Link{link("n1", "n2", 1, 0.8, -50), link("n2", "n1", 1, 0.8, -50)}}
	k.setAir(t, air)
	run := k.begin(t, `protocol: aodv
nodes: [n1, n2]
duration: 10m
flows: [{name: voice, from: n1, to: n2, rate: 20/s, size: 160}]
steps: [{at: 2s, set_radio: {node: n1, tx_power: 5, data_rate: 36}}]
`)
	var rates []medium.Rate
	poll(t, "n1 to send at 36 Mbit/s and 5 dBm", func() bool {
		carried := k.setAir(t, air)
		rates = slices.Compact(append(rates, carried.of("n1", "n2", mesh.PortData).Rates...))
		return slices.Contains(rates, "36") && strings.Contains(k.guest(t, power), " 5.00 dBm")
	})
	k.awaitDeliveries(t, 10)
	rates = slices.Compact(append(rates, k.setAir(t, air).of("n1", "n2", mesh.PortData).Rates...))
	if t.Logf("n1 sent data at %v Mbit/s", rates); rates[len(rates)-1] != "36" || len(rates) > 1 && !slices.Equal(rates, []medium.Rate{"18", "36"}) {
		t.Error("want 18 until the step, and 36 from then on")
	}
	stored := k.storedNodes(t, k.end(t, run))
	for _, n := range stored {
		if n.Radio.DataRate != "18" || n.Radio.BroadcastRate != "12" || n.Radio.Refused != nil {
			t.Errorf("the record has %+v", n)
		}
	}

	poll(t, "the power to be put back", func() bool { return strings.Contains(k.guest(t, power), " 15.00 dBm") })
	k.setAir(t, air)
	k.awaitLinkTest(t)
	carried := k.setAir(t, air)
	expectRates(t, carried, "12", "18")
	expectRetryLimit(t, carried.of("n1", "n2", mesh.PortProbe), stored[0].Radio.Attempts)
}
