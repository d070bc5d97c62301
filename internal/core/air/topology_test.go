package air

import (
	"math"
	"slices"
	"testing"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

func layouts() map[scenario.Layout]*scenario.Scenario {
	return map[scenario.Layout]*scenario.Scenario{
		scenario.Cell: cell(scenario.Dot11g, nil, 2), scenario.Graph: chain(scenario.Dot11g, nil, 2), scenario.Space: line(scenario.Dot11g, nil, 0, 20),
	}
}

func TestLinkStepsAndFaultsApplyUnderEveryLayout(t *testing.T) {
	for layout, s := range layouts() {
		t.Run(string(layout), func(t *testing.T) {
			r := newRig(t, s, scenario.Fault{Link: linkOf(0, 1, 0.6, 1)})
			step := func(kind scenario.StepKind) {
				r.Add(scenario.Step{At: r.now, Kind: kind, Node: addr(1), Peer: addr(0), Forward: scenario.Delivering(0.3), Reverse: scenario.Delivering(0.9)})
			}
			near(t, "the faulty direction", r.share(0, everyone, 1), 0.6, 0.04)
			near(t, "the sound one", r.share(1, everyone, 0), 1, 0.001)
			step(scenario.Cut)
			step(scenario.SetLink)
			near(t, "a cut link", r.share(0, everyone, 1)+r.share(1, everyone, 0), 0, 0)
			step(scenario.Restore)
			near(t, "a link set above its fault", r.share(0, everyone, 1), 0.6, 0.04)
			near(t, "a link set below it", r.share(1, everyone, 0), 0.3, 0.04)
		})
	}
}

func TestACutPairDoesNotDisturbEachOther(t *testing.T) {
	s := cell(scenario.Dot11g, nil, 3)
	s.Steps = []scenario.Step{{Kind: scenario.Cut, Node: addr(1), Peer: addr(2)}}
	r := newRig(t, s)
	r.force(0, 100)
	r.force(2, 100)
	r.runFor(second)
	if len(r.received[1]) != 1 {
		t.Errorf("received %d frames", len(r.received[1]))
	}
}

func TestOnlyAPhantomFaultMakesALink(t *testing.T) {
	for phantom, want := range map[bool]float64{false: 0, true: 0.5} {
		r := newRig(t, chain(scenario.Dot11g, nil, 3), scenario.Fault{Link: linkOf(0, 2, 0.5, 0.5), Phantom: phantom})
		near(t, "delivery", r.share(0, everyone, 2), want, 0.04)
	}
}

func TestAFaultCapsAFadingLinkRatherThanScalingIt(t *testing.T) {
	s := line(scenario.Dot11g, param.Values{"power_spread": "0"}, 0, 195)
	propagated := float64(configured(t, s.Radio.Profile, s.Radio.Settings).Quality(195).Broadcast)
	near(t, "the link by itself", propagated, 0.7, 0.1)
	for _, limit := range []mesh.Chance{0.4, 0.95} {
		r := newRig(t, s, scenario.Fault{Link: linkOf(0, 1, limit, limit)})
		near(t, "delivery", r.share(0, everyone, 1), min(propagated, float64(limit)), 0.04)
	}
}

func TestStatedDeliveryIsBeforeRetries(t *testing.T) {
	s := chain(scenario.Dot11g, nil, 2)
	s.Topology.Links[0].Forward = scenario.Quality{Unicast: 0.2, Broadcast: 0.9, Signal: -71}
	r := newRig(t, s)
	near(t, "broadcasts", r.share(0, everyone, 1), 0.9, 0.03)
	near(t, "unicasts", r.share(0, 1, 1), 1-math.Pow(0.8, 7), 0.03)
	r.outcome(1, 0)
	if there, back := r.received[1][0].Signal, r.received[0][0].Signal; there != -71 || back.Known() {
		t.Errorf("the signal is %v one way, and %v back", there, back)
	}
}

func TestQualityPredictsWhatTheAirDelivers(t *testing.T) {
	for _, settings := range []param.Values{nil, {"fading": "rayleigh"}, {"shadowing": "6"}, {"shadowing": "4", "fading": "none"}} {
		for _, distance := range []scenario.Metres{90, 200} {
			const seeds = 1500
			s := line(scenario.Dot11g, settings.With(param.Values{"short_retry_limit": "1"}), 0, distance)
			heard := map[mesh.Addr]float64{}
			for seed := range mesh.Seed(seeds) {
				r := seededRig(t, Config{Scenario: s, Seed: seed})
				r.Send(0, 0, frameTo(everyone, 10))
				r.outcome(0, 1)
				for _, frame := range r.received[1] {
					heard[frame.To] += 1.0 / seeds
				}
			}
			want := configured(t, s.Radio.Profile, settings).Quality(distance)
			near(t, "unicast delivery", heard[addr(1)], float64(want.Unicast), 0.04)
			near(t, "broadcast delivery", heard[mesh.Broadcast], float64(want.Broadcast), 0.04)
		}
	}
}

func TestSignalFollowsThePathLoss(t *testing.T) {
	// Friis below the crossover at 86 m, and ns-2's receive threshold at the edge of the range.
	for distance, want := range map[scenario.Metres]float64{10: -27.17, 249.99: -64.37} {
		r := newRig(t, line(scenario.WaveLAN, nil, 0, distance))
		r.outcome(0, 1)
		near(t, "the signal", float64(r.received[1][0].Signal), want, 0.02)
	}
	near(t, "802.11g at 100 m", float64(configured(t, scenario.Dot11g, nil).Quality(100).Signal), 15-40.18-2*27, 0.01)
}

func TestUnequalRadiosMakeOneWayLinksAndShadowingDoesNot(t *testing.T) {
	for setting, want := range map[param.Name]bool{"power_spread": true, "shadowing": false} {
		s, oneWay := line(scenario.WaveLAN, param.Values{setting: "3"}, 0, 250), false
		for seed := range mesh.Seed(20) {
			r := seededRig(t, Config{Scenario: s, Seed: seed})
			for node := range 2 {
				r.Send(r.now, node, frameTo(everyone, 10))
				r.runFor(second)
			}
			oneWay = oneWay || len(r.received[0]) != len(r.received[1])
		}
		if oneWay != want {
			t.Errorf("with %s, a one-way link: %v", setting, oneWay)
		}
	}
}

func TestGridFindsWhomAFullSearchFinds(t *testing.T) {
	const nodes = 150
	random := mesh.Seed(1).Rand()
	somewhere := func() scenario.Position {
		return scenario.Position{X: scenario.Metres(random.Float64()*5000 - 2500), Y: scenario.Metres(random.Float64() * 3000)}
	}
	s := line(scenario.WaveLAN, nil, make([]scenario.Metres, nodes)...)
	for i := range nodes {
		s.Topology.Positions[i] = somewhere()
		s.Topology.Moves = append(s.Topology.Moves, scenario.Step{
			At: mesh.Time(i) * second / 2, Kind: scenario.Move, Node: addr(i), To: somewhere(), Speed: scenario.Speed(i % 50),
		})
	}
	r := newRig(t, s)
	for ; r.now < 200*second; r.runFor(470 * millisecond) {
		r.runFor(0)
		courses := s.At(r.now).Courses
		for from := range nodes {
			links := r.topology.receiversOf(from, r.now).links
			for to := range nodes {
				distance := courses[from].At(r.now).Distance(courses[to].At(r.now))
				found := slices.ContainsFunc(links, func(l link) bool { return int(l.to) == to })
				if to != from && (distance < 550-2*positionStep && !found || distance > 550.1+2*positionStep && found) {
					t.Fatalf("at %v, %d and %d are %.1f m apart; linked: %v", r.now, from, to, distance, found)
				}
			}
		}
	}
}

func TestAFaultWeakensTheSignalButNeverStrengthensIt(t *testing.T) {
	fault := scenario.Fault{Link: linkOf(0, 1, 1, 1)}
	fault.Forward.Signal, fault.Reverse.Signal = -60, -10
	stated := chain(scenario.WaveLAN, nil, 2)
	stated.Topology.Links[0].Forward.Signal, stated.Topology.Links[0].Reverse.Signal = -27.17, -27.17
	for _, s := range []*scenario.Scenario{stated, line(scenario.WaveLAN, nil, 0, 10)} {
		r := newRig(t, s, fault)
		r.outcome(0, 1)
		r.outcome(1, 0)
		near(t, "the weakened signal", float64(r.received[1][0].Signal), -60, 0.02)
		near(t, "the other", float64(r.received[0][0].Signal), -27.17, 0.02)
	}
}
