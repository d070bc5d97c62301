package air

import (
	"testing"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

func tune(node int, power mesh.Signal, rate scenario.BitRate) scenario.Step {
	return scenario.Step{Kind: scenario.SetRadio, Node: addr(node), Tuning: scenario.Tuning{TxPower: power, DataRate: rate}}
}

// onAir is how long a node's next frame lasts.
func (r *rig) onAir(from, to, size int) mesh.Time {
	r.Send(r.now, from, frameTo(to, size))
	begins := r.untilSending(from)
	lasts := r.stations[from].sendsUntil - begins
	r.runFor(second)
	return lasts
}

func TestEachRadioSendsAsItWasSetUp(t *testing.T) {
	pi := scenario.RadioSetup{DataRate: scenario.AutoRate, BroadcastRate: 1, Slot: scenario.LongSlot, Attempts: 7}
	held := scenario.RadioSetup{DataRate: 12, BroadcastRate: 6, Slot: scenario.LongSlot, Attempts: 14}
	r := seededRig(t, Config{Scenario: chain(scenario.Dot11g, nil, 3), Radios: []scenario.RadioSetup{pi, held, {}}})
	// 100 bytes on the air: 192 µs of preamble and 800 bits, or 26 µs and 822 bits in symbols of 4 µs.
	for _, c := range []struct {
		from, to int
		want     mesh.Time
	}{{0, everyone, 992}, {0, 1, 62}, {1, everyone, 166}, {1, 0, 98}, {2, everyone, 166}, {2, 1, 62}} {
		if got := r.onAir(c.from, c.to, 36); got != c.want*microsecond {
			t.Errorf("a frame from %d to %d lasts %v, want %d µs", c.from, c.to, got, c.want)
		}
	}
	if r.mac.difs != 50*microsecond || r.mac.answerTime != 50*microsecond {
		t.Errorf("DIFS is %v and an ACK lasts %v; want the long slot, and 6 Mbit/s", r.mac.difs, r.mac.answerTime)
	}
	r.Add(scenario.Step{Kind: scenario.Cut, Node: addr(0), Peer: addr(1)})
	if first, second := r.outcome(0, 1).Attempts, r.outcome(1, 0).Attempts; first != 7 || second != 14 {
		t.Errorf("they gave up after %d and %d attempts", first, second)
	}
}

func TestSlowBroadcastsReachFurther(t *testing.T) {
	for rate, want := range map[scenario.BitRate]scenario.ProfileName{6: scenario.Dot11g, 1: scenario.Dot11b} {
		s := line(scenario.Dot11g, param.Values{"power_spread": "0"}, 0, 250)
		r := seededRig(t, Config{Scenario: s, Radios: []scenario.RadioSetup{{BroadcastRate: rate}, {}}})
		profile, _ := Configure(scenario.Radio{Profile: want, Settings: s.Radio.Settings})
		near(t, "the share heard at "+rate.Describe(), r.share(0, everyone, 1), float64(profile.Quality(250).Broadcast), 0.04)
	}
}

func TestASetUpThatNoRadioHasIsRefused(t *testing.T) {
	for _, setup := range []scenario.RadioSetup{{DataRate: 0.01}, {BroadcastRate: scenario.AutoRate}, {Slot: -1}, {TxPower: 1e9}} {
		if _, err := New(Config{Scenario: cell(scenario.Dot11g, nil, 1), Radios: []scenario.RadioSetup{setup}}, deaf{}); err == nil {
			t.Errorf("it took %+v", setup)
		}
	}
}

func TestTuningChangesOneDirectionUntilTheEnd(t *testing.T) {
	s := line(scenario.WaveLAN, nil, 0, 200, 900) // its range is 250 m at 24.5 dBm, and doubles with 12 dB
	r := newRig(t, s)
	heard := func() [3]float64 {
		return [3]float64{r.share(0, everyone, 1), r.share(1, everyone, 0), r.share(1, everyone, 2)}
	}
	for _, c := range []struct {
		step scenario.Step
		want [3]float64
	}{
		{tune(0, 12, 0), [3]float64{0, 1, 0}},
		{tune(0, 0, 1), [3]float64{0, 1, 0}}, // the power stays
		{scenario.Step{Kind: scenario.Move, Node: addr(2), To: scenario.Position{X: 780}}, [3]float64{0, 1, 0}},
		{tune(1, 40, 0), [3]float64{0, 1, 1}}, // beyond the range at which anything was looked for
		{scenario.Step{Kind: scenario.Finish}, [3]float64{1, 1, 0}},
		{tune(0, 12, 0), [3]float64{1, 1, 0}},
	} {
		r.Add(c.step)
		r.runFor(millisecond)
		if got := heard(); got != c.want {
			t.Errorf("after %s: heard %v, want %v", c.step.Describe(s.Nodes), got, c.want)
		}
	}
}

func TestTuningAListedLinkNeedsItsSignal(t *testing.T) {
	weak := scenario.Quality{Unicast: 1, Broadcast: 1, Signal: -75}
	s := chain(scenario.Dot11g, nil, 3)
	s.Topology.Links[0].Forward, s.Topology.Links[0].Reverse = weak, weak
	r := newRig(t, s)
	r.Add(tune(1, 3, 0)) // to -87 dBm, where 24 Mbit/s needs -80 and 6 Mbit/s -88
	r.runFor(millisecond)
	if got := r.outcome(1, 0).Outcome; got != mesh.NotAcked {
		t.Errorf("data crossed a gray zone, with the outcome %d", got)
	}
	if share := r.share(1, everyone, 0); share < 0.5 || share > 0.8 || r.received[0][0].Signal != -87 {
		t.Errorf("%v of the broadcasts were heard, at %v", share, r.received[0][0].Signal)
	}
	near(t, "the share on a link without a signal", r.share(1, everyone, 2), 1, 0)
	r.Add(tune(1, 0, 6))
	r.runFor(millisecond)
	near(t, "the share of slow data, after retries", r.share(1, 0, 0), 1, 0.01)

	r.Add(scenario.Step{Kind: scenario.SetLink, Node: addr(0), Peer: addr(1), Forward: weak, Reverse: weak})
	r.runFor(millisecond)
	near(t, "the share on a link that a step has set", r.share(1, everyone, 0), 1, 0)
}

func TestTuningGoesByWhatTheDriverDid(t *testing.T) {
	s := chain(scenario.Dot11g, nil, 2)
	s.Topology.Links[0].Forward.Signal = -50
	s.Steps = []scenario.Step{tune(0, 30, 6)}
	setup := scenario.RadioSetup{TxPower: 10, Refused: scenario.Refusal{DataRate: true, Above: 20}}
	r := seededRig(t, Config{Scenario: s, Radios: []scenario.RadioSetup{setup, {}}})
	if lasts := r.onAir(0, 1, 36); lasts != 62*microsecond || r.received[1][0].Signal != -40 {
		t.Errorf("a frame lasted %v at %v; want 24 Mbit/s, and 10 dB more", lasts, r.received[1][0].Signal)
	}
}
