package protocols_test

import (
	"flag"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

var seeds = flag.Int("seeds", 3, "seeds for each case with a known answer")

func eachSeed(t *testing.T, name routing.Name, test func(t *testing.T, seed mesh.Seed)) {
	for seed := range mesh.Seed(*seeds) {
		t.Run(fmt.Sprint(name, "/", seed+1), func(t *testing.T) { test(t, seed+1) })
	}
}

// perfect runs a scenario where no frame is lost, after prepare has had its way with the world.
func perfect(t *testing.T, s *scenario.Scenario, seed mesh.Seed, prepare func(*faultyNet)) history {
	t.Helper()
	stack, err := protocols.Configure(s.Protocol, s.Parameters)
	if err != nil {
		t.Fatal(err)
	}
	var h history
	w := newFaultyNet(s, stack, seed, h.observe)
	if prepare != nil {
		prepare(w)
	}
	w.runUntil(s.End)
	return h
}

// Figures 1 to 3 of the OAOMDV paper, which take it that the middle node hears both copies.
func TestDoubleDiamond(t *testing.T) {
	for name, want := range map[routing.Name][2]int{"aomdv": {2, 1}, "oaomdv": {2, 2}, "ndmp-aomdv": {1, 1}, "aodv": {1, 1}} {
		eachSeed(t, name, func(t *testing.T, seed mesh.Seed) {
			h := perfect(t, graph(name, doubleDiamond, 25, nil), seed, nil)
			for _, second := range []float64{3, 23} {
				got := [2]int{len(h.route(1, 7, second).Paths), len(h.route(7, 1, second).Paths)}
				expect(t, fmt.Sprintf("paths at the source and the destination at %v s", second), got, want)
			}
			expect(t, "RREP_ACKs sent", len(h.messages(routing.ReverseAck)) > 0, name == "oaomdv")
		})
	}
}

// cutInUse adds a cut of the last link of the path that n1 uses at that time.
func cutInUse(t *testing.T, s *scenario.Scenario, seed mesh.Seed, second float64) *scenario.Scenario {
	t.Helper()
	last := len(s.Nodes)
	route := simulate(t, s, seed).route(1, last, second)
	if !route.Valid() {
		t.Fatalf("n1 has no route at %v s", second)
	}
	if path := route.Paths[0]; path.LastHop != 0 {
		return s.With(cut(second, path.LastHop, addr(last)))
	}
	return s.With(cut(second, route.Paths[0].NextHop, addr(last)))
}

func TestThreeChains(t *testing.T) {
	for _, name := range []routing.Name{"aomdv", "ndmp-aomdv"} {
		eachSeed(t, name, func(t *testing.T, seed mesh.Seed) {
			s := graph(name, threeChains, 30, nil)
			for _, second := range []float64{8, 16, 24} {
				s = cutInUse(t, s, seed, second)
			}
			h := simulate(t, s, seed)
			for second, want := range map[float64]int{3: 3, 7.9: 3, 15.9: 2, 23.9: 1, 26: 0} {
				expect(t, fmt.Sprintf("paths at %v s", second), len(h.route(1, 8, second).Paths), want)
			}
			expect(t, "discoveries until the last cut", len(h.between(0, 24).notes(routing.DiscoveryBegun)), 1)
			expect(t, "discoveries in all", len(h.notes(routing.DiscoveryBegun)), 2)
		})
	}
}

// Pre-emptive AOMDV has no fixed answer: links carry no signal, and HELLOs lost to collisions may start a search.
func TestDiamondCutAfterTwentySeconds(t *testing.T) {
	for name, want := range map[routing.Name]int{"aodv": 2, "aomdv": 1, "oaomdv": 1, "ndmp-aomdv": 1} {
		eachSeed(t, name, func(t *testing.T, seed mesh.Seed) {
			for _, radio := range []scenario.ProfileName{scenario.Dot11g, scenario.Dot11b} {
				s := graph(name, diamond, 26, nil)
				s.Radio.Profile, s.Flows[0].Rate = radio, 50
				h := simulate(t, cutInUse(t, s, seed, 21.5), seed)
				expect(t, "discoveries on "+string(radio), len(h.notes(routing.DiscoveryBegun)), want)
				expect(t, "packets lost after the failover on "+string(radio), h.lost(22, 26), 0)
			}
		})
	}
}

// walkAway has n2, the only relay at first, leave as n3 stays. The range is 250 m.
func walkAway(name routing.Name, spareKnown bool) *scenario.Scenario {
	s := graph(name, diamond, 30, nil)
	s.Radio.Profile = scenario.WaveLAN
	s.Topology = scenario.Topology{Layout: scenario.Space, Positions: []scenario.Position{{}, {X: 150, Y: 50}, {X: 150, Y: -50}, {X: 300}}}
	if !spareKnown {
		s.Topology.Positions[2].Y = -1000
		s.Topology.Moves = []scenario.Step{{At: at(3), Kind: scenario.Move, Node: addr(3), To: scenario.Position{X: 150, Y: -50}}}
	}
	return s
}

func TestRelayWalksAway(t *testing.T) {
	for _, name := range []routing.Name{"preemptive-aomdv", "aomdv"} {
		eachSeed(t, name, func(t *testing.T, seed mesh.Seed) {
			for _, spareKnown := range []bool{true, false} {
				s := walkAway(name, spareKnown)
				walker := simulate(t, s, seed).route(1, 4, 5).Paths[0].NextHop
				s.Topology.Moves = append(s.Topology.Moves,
					scenario.Step{At: at(5), Kind: scenario.Move, Node: walker, To: scenario.Position{X: 150, Y: 600}, Speed: 15})
				h := simulate(t, s, seed)
				failed := h.of(journal.Link).where(func(e logged) bool { return e.Tally.Failed > 0 })
				expect(t, "a send failed", len(failed) > 0, name == "aomdv")
				if name == "preemptive-aomdv" {
					expect(t, "packets lost", h.lost(0, 30), 0)
					expect(t, "needed a second discovery", len(h.notes(routing.DiscoveryBegun)) > 1, !spareKnown)
				}
			}
		})
	}
}

// Slides 23 to 25 on DSDV.
func TestChainCutDoesNotCountToInfinity(t *testing.T) {
	eachSeed(t, "dsdv", func(t *testing.T, seed mesh.Seed) {
		h := simulate(t, graph("dsdv", "1-2-3-4", 60, nil).With(cut(10, addr(3), addr(4))), seed)
		for node := 1; node <= 3; node++ {
			expect(t, "hops before the cut", h.route(node, 4, 9).Paths[0].Hops, uint8(4-node))
			after := h.route(node, 4, 12)
			expect(t, "broken under an odd number", !after.Valid() && after.Sequence%2 == 1, true)
		}
		revived := h.between(12, 60).of(journal.RouteChanged).where(func(e logged) bool { return e.Route.Destination == addr(4) })
		expect(t, "later changes to routes to n4", len(revived), 0)
	})
}

// The leaves cannot hear each other. Where two hubs share them, none of them is a leaf.
func TestDSDVConvergesRoundABusyHub(t *testing.T) {
	for _, c := range []struct {
		spokes, hubs int
		threshold    string
	}{{60, 1, "3"}, {100, 1, "3"}, {60, 2, "3"}, {60, 1, "1"}} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			var links strings.Builder
			for hub := 1; hub <= c.hubs; hub++ {
				for spoke := c.hubs + 1; spoke <= c.hubs+c.spokes; spoke++ {
					fmt.Fprint(&links, hub, "-", spoke, " ")
				}
			}
			s := graph("dsdv", links.String(), 100, param.Values{"link_failure_threshold": c.threshold})
			s.Flows = nil
			for i := range 10 {
				s.Flows = append(s.Flows, flow(10+i, 30+i, 2, 30+float64(i)/100, 80))
			}
			h := simulate(t, s, 1)
			if lost := h.lost(30, 80); lost > 10 {
				t.Errorf("%d of 1000 packets were lost", lost)
			}
			changes, known := h.by(1).of(journal.RouteChanged), 0
			for n := range s.Nodes {
				if route := changes.route(1, n+1, 30); route.Valid() {
					known++
				}
			}
			expect(t, "nodes that a hub knows after 30 s", known, len(s.Nodes)-1)
		})
	}
}

// Slides 60 to 62 on DSDV: n5 hears each of n1's numbers by a long way first, and seconds later by a short one.
func TestSettlingSavesAdvertisements(t *testing.T) {
	eachSeed(t, "dsdv", func(t *testing.T, seed mesh.Seed) {
		run := func(settling string) (dumps, changesBehind int) {
			s := graph("dsdv", "1-2-3-4-5-7 1-6-5", 300, param.Values{"settling_time": settling, "trigger_interval": "100ms"})
			s.Flows = nil
			h := perfect(t, s, seed, func(w *faultyNet) {
				w.delay = func(from, to int) time.Duration {
					if from+1 == 6 && to+1 == 5 {
						return 3 * time.Second
					}
					return 0
				}
			}).between(30, 300)
			detours := h.by(7).of(journal.RouteChanged).where(func(e logged) bool {
				return e.Route.Destination == addr(1) && e.Route.Paths[0].Hops > 3
			})
			return len(h.by(5).messages(routing.FullDump, routing.IncrementalDump)), len(detours)
		}
		settled, settledDetours := run("6s")
		hasty, hastyDetours := run("0")
		if settled >= hasty || settledDetours > 0 || hastyDetours == 0 {
			t.Errorf("n5 sent %d dumps and misled n7 %d times with settling, against %d and %d without",
				settled, settledDetours, hasty, hastyDetours)
		}
	})
}
