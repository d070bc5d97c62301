package protocols_test

import (
	"testing"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/wire"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

func TestAOMDVAcceptsOnlyFromLowerNeighbours(t *testing.T) {
	p := newScriptedNode(t, "aomdv", nil, false)
	p.hear(2, request(1, 2)).says("rreq to all n1#1/2 for n9#0 ttl 8")
	p.hear(6, request(2, 11)).hear(3, request(3, 12)).holds(1, "#1 n2/2")
	p.hear(4, request(2, 13)).holds(1, "#1 n2/2 n4/3")
	p.says()
	expect(t, "advertised count", p.Route(addr(1), nil).Advertised, 2)
	p.hear(6, request(4, 11, func(r *wire.Request) { r.ID, r.OriginatorSequence = 2, 2 })).holds(1, "#2 n6/5")
	p.says("rreq to all n1#2/5 for n9#0 ttl 8")
}

func TestAOMDVKeepsFewShortDisjointPaths(t *testing.T) {
	p := newScriptedNode(t, "aomdv", nil, false)
	p.hear(2, reply(10, 3, 12)).hear(3, reply(10, 3, 12)).hear(2, reply(10, 3, 13)).holds(9, "#10 n2/4")
	p.hear(3, reply(10, 5, 13)).holds(9, "#10 n2/4")
	p.hear(3, reply(10, 4, 13)).hear(4, reply(10, 4, 14)).hear(6, reply(10, 4, 16)).holds(9, "#10 n2/4 n3/5 n4/5")
	p.hear(6, reply(10, 3, 16)).holds(9, "#10 n2/4 n6/4 n3/5")
	p.hear(7, reply(10, 2, 17)).holds(9, "#10 n2/4 n7/3 n6/4")
	p.hear(2, request(1, 2)).says("rrep to n2 n9#10/4")
}

func TestAOMDVRelayUsesEachPathOnceAndReportsOnlyTheLast(t *testing.T) {
	p := newScriptedNode(t, "aomdv", nil, false)
	p.hear(2, request(1, 2)).hear(3, request(1, 3)).said = nil
	p.hear(6, reply(10, 1, 6)).says("rrep to n2 n9#10/2")
	p.hear(7, reply(10, 1, 7)).says("rrep to n3 n9#10/2")
	p.hear(8, reply(10, 1, 8)).says()
	p.breaks(6).hear(7, routeError(11)).says()
	expect(t, "next hop", p.data(2).NextHop, addr(8))
	p.breaks(8).says("rerr to all n9#11")
}

func forSelf(r *wire.Request) { r.Destination = addr(self) }

func TestAOMDVDestinationAnswersEachNeighbour(t *testing.T) {
	p := newScriptedNode(t, "aomdv", nil, false)
	p.hear(2, request(2, 11, forSelf)).hear(3, request(2, 11, forSelf)).hear(3, request(2, 11, forSelf))
	p.says("rrep to n2 n5#0/0", "rrep to n3 n5#0/0")
	p.holds(1, "#1 n2/3")
}

func TestASpareLivesByUpkeep(t *testing.T) {
	for interval, want := range map[string]int{"5s": 2, "0": 1} {
		h := simulate(t, graph("aomdv", "1-2-3-6 1-4-5-6", 40, param.Values{"upkeep_interval": interval, "hello_interval": "0"}), 1)
		expect(t, "paths at 30 s with upkeep_interval "+interval, len(h.route(1, 6, 30).Paths), want)
	}
	h := simulate(t, graph("aomdv", "1-2-3-5 2-4-5", 40, nil), 1)
	expect(t, "paths at a relay where they fork", len(h.route(2, 5, 30).Paths), 2)
}

func TestADeadSpareIsDroppedBeforeItIsNeeded(t *testing.T) {
	for hellos, noticed := range map[string]float64{"1s": 13, "0": 15.1} {
		s := graph("aomdv", "1-2-3-6 1-4-5-6", 20, param.Values{"hello_interval": hellos})
		spare := simulate(t, s, 1).route(1, 6, 10).Paths[1]
		h := simulate(t, s.With(cut(10, spare.LastHop, addr(6))), 1)
		expect(t, "paths with hello_interval "+hellos, len(h.route(1, 6, noticed).Paths), 1)
		expect(t, "packets lost", h.lost(2, 20), 0)
	}
}

func TestACopyRequestRecoversALostCopy(t *testing.T) {
	for requests, want := range map[string]int{"3": 2, "0": 1} {
		for _, deaf := range [][2]int{{2, 3}, {0, 2}} { // the last link, then the first
			h := perfect(t, graph("aomdv", diamond, 4, param.Values{"roll_calls": requests}), 1, func(w *faultyNet) {
				w.hears[deaf[0]][deaf[1]] = false
				w.plan(at(1.3), func() { w.hears[deaf[0]][deaf[1]] = true })
			})
			expect(t, "paths with roll_calls "+requests, len(h.route(1, 4, 3).Paths), want)
		}
		h := perfect(t, graph("aomdv", doubleDiamond, 4, param.Values{"roll_calls": requests, "ttl_start": "5"}), 1, func(w *faultyNet) {
			w.hears[2][3] = false
			w.plan(at(1.05), func() { w.hears[2][3] = true })
		})
		expect(t, "crossing paths with roll_calls "+requests, len(h.route(1, 7, 3).Paths), want)
	}
}

func TestACopyRequestDoesNotWidenTheRing(t *testing.T) {
	s := graph("aomdv", diamond, 4, param.Values{"ttl_start": "1"})
	s.Flows[0].From = addr(2)
	expect(t, "requests for a neighbour", len(perfect(t, s, 1, nil).messages(routing.RouteRequest)), 1)
}

func TestOAOMDVAckObeysTheLoopRule(t *testing.T) {
	ack := func(hops uint8, lastHop int) *wire.Reply {
		return &wire.Reply{Hops: hops, Destination: addr(1), Sequence: 1, Originator: addr(9), Lifetime: 5e9,
			Extensions: wire.Extensions{Purpose: wire.ReverseAck, LastHop: addr(lastHop), Via: addr(7)}}
	}
	p := newScriptedNode(t, "oaomdv", nil, false)
	p.hear(2, request(1, 2)).hear(6, reply(10, 1, 6)).hear(7, reply(10, 1, 7)).said = nil
	p.hear(8, ack(2, 11)).says()
	p.hear(3, ack(1, 3)).says("reverse_ack to n7 n1#1/2")
	p.holds(1, "#1 n2/2 n3/2")
}

func TestNDMPRelayTakesPartInOnePath(t *testing.T) {
	p := newScriptedNode(t, "ndmp-aomdv", nil, false)
	p.hear(2, request(1, 2)).hear(3, request(1, 3)).says("rreq to all n1#1/2 for n9#0 ttl 8")
	p.holds(1, "#1 n2/2")
	p.hear(6, reply(10, 1, 6)).hear(7, reply(10, 1, 7)).says("rrep to n2 n9#10/2")
	p.holds(9, "#10 n6/2")
	p.hear(3, request(0, 0, fromN3)).says("rreq to all n3#1/1 for n9#10 ttl 8")
}

func TestNDMPRelayStaysInItsBranch(t *testing.T) {
	p := newScriptedNode(t, "ndmp-aomdv", nil, false)
	p.hear(1, &wire.Reply{Destination: addr(1), Sequence: 1, Originator: addr(1)}).hear(2, request(1, 2))
	p.holds(1, "#1 n1/1")
	expect(t, "last hop passed on", p.last.Request.LastHop, addr(2))
}

func TestNDMPDestinationAnswersEveryCopy(t *testing.T) {
	p := newScriptedNode(t, "ndmp-aomdv", nil, false)
	for neighbour := 10; neighbour < 16; neighbour++ {
		p.hear(neighbour, request(2, 2, forSelf))
	}
	expect(t, "replies", len(p.said), 6)
}

func TestNDMPMaintenance(t *testing.T) {
	for method, searchesAt := range map[string]int{"any_lost": 1, "one_left": 2, "all_gone": 3} {
		p := newScriptedNode(t, "ndmp-aomdv", param.Values{"maintenance": method}, false)
		for i, hops := range []uint8{4, 6, 5, 2} {
			r := reply(10, hops, 11+i)
			r.Originator = addr(self)
			p.hear(21+i, r)
		}
		p.holds(9, "#10 n21/5 n24/3 n23/6")
		breaks := 0
		for ; len(p.said) == 0; p.data(0) {
			p.LinkFailed(0, p.data(0).NextHop)
			breaks++
		}
		expect(t, "breaks before a search under "+method, breaks, searchesAt)
	}
}

func TestNDMPStepsAroundCongestionThenHoldsStill(t *testing.T) {
	h := perfect(t, graph("ndmp-aomdv", "1-2-3-6 1-4-5-6", 20, nil), 1, func(w *faultyNet) {
		w.plan(at(5), func() { w.queue = func(node int) int { return 26 * (node % 2) } }) // the second relays, and n1
	})
	expect(t, "warnings before the queues grew", len(h.between(0, 5).notes(routing.Congested)), 0)
	expect(t, "changes of path in the first 5 s", len(h.between(5, 10).notes(routing.PathSwitched)), 1)
	expect(t, "changes of path in all", len(h.notes(routing.PathSwitched)), 3)
	expect(t, "the source moved", h.route(1, 6, 4).Paths[0].NextHop, h.route(1, 6, 6).Paths[1].NextHop)
	expect(t, "discoveries", len(h.notes(routing.DiscoveryBegun)), 1)
}

// n3, the middle relay of the shorter path, fills its queue with a flow of its own.
func TestNDMPWarningsHelpPastABusyRelay(t *testing.T) {
	lost := map[string]int{}
	for _, threshold := range []string{"25", "0"} {
		for seed := range mesh.Seed(4) {
			s := graph("ndmp-aomdv", "1-2-3-4-10 1-5-6-7-8-10 3-9", 20, param.Values{"congestion_threshold": threshold, "ttl_start": "7"})
			s.Radio.Profile, s.Flows = scenario.WaveLAN, []scenario.Flow{flow(1, 10, 10, 1, 19), flow(3, 9, 1200, 5, 19)}
			s.Flows[0].Pattern = scenario.Poisson
			h := simulate(t, s, seed+1)
			lost[threshold] += h.where(func(e logged) bool { return e.Packet.Flow == s.Flows[0].Name.ID() }).lost(0, 19)
		}
	}
	t.Log("packets lost, by congestion_threshold:", lost)
	expect(t, "warnings save four fifths of the losses", 5*lost["25"] < lost["0"], true)
}

// Every path starts at the source's own radio, so no change of path could help a source that overloads it.
func TestNDMPHasNoAnswerToAnOverloadedSource(t *testing.T) {
	h := simulate(t, loadCase(t, "ndmp-congest", "ndmp-aomdv", 1), 1)
	overflows := h.of(journal.Dropped).where(func(e logged) bool { return e.Reason == journal.QueueFull })
	expect(t, "the source's queue overflows", len(overflows.by(1)) > 1000, true)
	expect(t, "overflows at relays", len(overflows)-len(overflows.by(1)), 0)
}

func TestPreemptiveKeepsAWeakLinkThatIsTheOnlyOne(t *testing.T) {
	h := perfect(t, graph("preemptive-aomdv", "1-2", 62, nil), 1, func(w *faultyNet) {
		for second, signal := range map[float64]mesh.Signal{0: -87.5, 10: -89, 40: -87.5, 50: -86} { // the threshold is -88
			w.plan(at(second), func() { w.signal = signal })
		}
	})
	warnings := h.messages(routing.Warning)
	expect(t, "warnings above the threshold", len(warnings.between(0, 10))+len(warnings.between(51, 62)), 0)
	expect(t, "warnings in 10 s below it", len(warnings.between(20, 30)), 10)
	expect(t, "warnings in 5 s within the hysteresis", len(warnings.between(45, 50)), 5)
	expect(t, "searches, ever further apart", len(h.between(10, 62).notes(routing.DiscoveryBegun)), 5)
	expect(t, "packets lost", h.lost(0, 62), 0)
}

func TestPreemptiveFallsBackOnHelloLoss(t *testing.T) {
	s := graph("preemptive-aomdv", "1-2", 60, nil)
	expect(t, "warnings on a clean link", len(simulate(t, s, 1).messages(routing.Warning)), 0)
	s.Topology.Links[0].Forward = scenario.Quality{Unicast: 1, Broadcast: 0.4}
	h := simulate(t, s, 1)
	expect(t, "the journal names the stand-in", len(h.notes(routing.WeakByHelloLoss)) > 0, true)
	expect(t, "notes of a weak signal", len(h.notes(routing.WeakSignal)), 0)
	expect(t, "packets dropped", len(h.of(journal.Dropped)), 0)
}
