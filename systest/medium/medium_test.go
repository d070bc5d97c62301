package medium

import (
	"math"
	"reflect"
	"testing"
)

func frameTo(address [6]byte) []byte {
	return append(append(make([]byte, 4), address[:]...), make([]byte, 14)...)
}

var (
	toRadio1 = frameTo([6]byte{0: 2, 4: 1})
	chain    = []Step{{"24", 2}, {"6", 1}}
)

func TestRetriesFollowTheChainAndLostACKs(t *testing.T) {
	const frames, there, back = 20_000, 0.4, 0.5
	m := New(Conditions{Links: []Link{{From: 0, To: 1, Unicast: there}, {From: 1, To: 0, Broadcast: back}}})
	for range frames {
		m.Carry(0, toRadio1, chain)
	}
	c, fails := m.Counts()[0], 1-there*back
	for what, share := range map[string][2]float64{
		"arrived":      {float64(c.Arrived[1]) / frames, 1 - (1-there)*(1-there)*(1-there)},
		"acknowledged": {float64(c.Acked) / frames, 1 - fails*fails*fails},
		"attempts":     {float64(c.Attempts) / frames, 1 + fails + fails*fails},
	} {
		if math.Abs(share[0]-share[1]) > 0.02 {
			t.Errorf("%s: %.3f of each frame, want %.3f", what, share[0], share[1])
		}
	}
}

func TestWhatEachDriverReports(t *testing.T) {
	arrives := []Arrival{{At: 1, RSSI: -60}}
	for name, c := range map[string]struct {
		driver Driver
		frame  []byte
		want   Outcome
	}{
		"honest":               {Driver{}, toRadio1, Outcome{arrives, true, []int{1}}},
		"honest, to nobody":    {Driver{}, frameTo([6]byte{0: 6, 4: 1}), Outcome{nil, false, []int{2, 1}}},
		"acks all, to nobody":  {Driver{AcksAll: true}, frameTo([6]byte{0: 6, 4: 1}), Outcome{nil, true, []int{1}}},
		"late":                 {Driver{LateShare: 1}, toRadio1, Outcome{arrives, false, []int{1}}},
		"broadcast, sent once": {Driver{}, frameTo([6]byte{0: 0xff}), Outcome{arrives, false, []int{1}}},
	} {
		m := New(Conditions{Links: []Link{{0, 1, 1, 1, -60}, {1, 0, 1, 1, -70}}, Drivers: map[Radio]Driver{0: c.driver}})
		if got := m.Carry(0, c.frame, chain); !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: %+v, want %+v", name, got, c.want)
		}
	}
}
