package protocols_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/core/routing/verify"
	"github.com/meshctl/meshctl/internal/core/routing/wire"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

var multipath = []routing.Name{"aomdv", "oaomdv", "ndmp-aomdv", "preemptive-aomdv"}

// The destination searches for another node, on the modelled air.
func TestAFloodByTheDestinationCostsNoSpare(t *testing.T) {
	for _, name := range multipath {
		eachSeed(t, name, func(t *testing.T, seed mesh.Seed) {
			s := loadCase(t, "spares-lost", name, seed)
			h := simulate(t, s, seed)
			found, kept := h.route(1, 8, 4.9), h.route(1, 8, 19)
			if len(found.Paths) < 2 || len(kept.Paths) < len(found.Paths) {
				t.Fatalf("s found %d paths and kept %d", len(found.Paths), len(kept.Paths))
			}
			h = simulate(t, s.With(cut(19, kept.Paths[0].LastHop, addr(8))), seed)
			expect(t, "discoveries after the cut", len(h.between(19, 20).by(1).notes(routing.DiscoveryBegun)), 0)
		})
	}
}

// twoPaths is n5 as a source, just after n9's flood has left it one of its two paths.
func twoPaths(t *testing.T, parameters param.Values) *scriptedNode {
	p := newScriptedNode(t, "aomdv", parameters, false)
	p.hear(2, reply(10, 2, 12)).hear(3, reply(10, 3, 13)).data(0)
	p.hear(2, request(2, 12, func(r *wire.Request) { r.Originator, r.OriginatorSequence, r.Destination = addr(9), 11, addr(8) }))
	p.holds(9, "#11 n2/3")
	p.said = nil
	return p
}

func restored(sequence mesh.Sequence) *wire.Reply {
	return &wire.Reply{Hops: 3, Destination: addr(9), Sequence: sequence, Originator: addr(self), Lifetime: 7e9,
		Extensions: wire.Extensions{Purpose: wire.Restored, LastHop: addr(13), Via: addr(13)}}
}

func TestAPathIsRestoredOnlyUnderAHigherNumber(t *testing.T) {
	p := twoPaths(t, nil)
	p.until(0.13).says("upkeep to n3 n5#0/0")
	expect(t, "the number asked for", p.last.Reply.Restore, 12)
	p.hear(3, restored(11)).hear(4, restored(12)).holds(9, "#11 n2/3")
	p.hear(3, restored(12)).holds(9, "#11 n2/3 n3/4")
	p.until(3).says()
}

func TestRestoreRequestsAreFew(t *testing.T) {
	expect(t, "unanswered requests", len(twoPaths(t, nil).until(4).said), 4)
	twoPaths(t, param.Values{"restore_attempts": "0"}).until(4).says()
	twoPaths(t, nil).breaks(3).until(4).says()

	mobile := newScriptedNode(t, "aomdv", nil, false).breaks(20).until(2).breaks(21)
	mobile.hear(2, reply(10, 2, 12)).hear(3, reply(10, 3, 13)).data(0)
	mobile.hear(2, reply(11, 2, 12)).until(4).says()
}

func TestAHelloWithANewerNumberCostsNoSpare(t *testing.T) {
	p := newScriptedNode(t, "aomdv", nil, false)
	p.hear(9, reply(10, 0, 0)).hear(3, reply(10, 1, 3)).data(0)
	p.receive(hello(9, func(h *wire.Reply) { h.Sequence = 11 })).holds(9, "#10 n9/1 n3/2")
}

// The flow from n1 finds its spares alone. Other flows then come and go, and at last its path is cut.
const (
	othersStart = 4
	othersEnd   = 30
	cutAt       = 45
	stillEnd    = 50
)

func TestAnyStillGraphKeepsItsSpares(t *testing.T) {
	for _, name := range multipath {
		t.Run(string(name), func(t *testing.T) {
			t.Parallel()
			judged := 0
			for i := range *scenarios {
				seed := mesh.Seed(*firstScenario + i)
				hadSpare, faults := runStillScenario(t, name, seed)
				for _, fault := range faults {
					t.Errorf("scenario %d: %s", seed, fault)
				}
				if hadSpare {
					judged++
				}
			}
			t.Logf("%d of %d scenarios had a spare", judged, *scenarios)
			if judged < *scenarios/3 {
				t.Error("too few to show anything")
			}
		})
	}
}

// stillScenario is a ring with random chords and leaves, so that most pairs have several ways.
func stillScenario(random *rand.Rand, name routing.Name) *scenario.Scenario {
	ring := 4 + random.IntN(8)
	count := ring + random.IntN(4)
	order := append([]int{0}, random.Perm(ring-1)...)
	chains := "1"
	for _, n := range order[1:] {
		chains += fmt.Sprint("-", n+2)
	}
	chains += "-1"
	for n := ring + 1; n <= count; n++ {
		chains += fmt.Sprint(" ", n, "-", 1+random.IntN(n-1))
	}
	for range random.IntN(count) {
		ends := random.Perm(count)
		chains += fmt.Sprint(" ", ends[0]+1, "-", ends[1]+1)
	}
	s := graph(name, chains, stillEnd, param.Values{
		"initial_sequence":     pick(random, "0", "4294967290"),
		"hello_interval":       pick(random, "1s", "1s", "0"),
		"active_route_timeout": pick(random, "10s", "3s"),
		"ttl_start":            pick(random, "2", "5", "35"),
	})
	destination := order[ring/2] + 2
	s.Flows = []scenario.Flow{flow(1, destination, 4, 1, stillEnd-1)}
	s.Nodes = roster(count + 1) // the last is out of reach, so a search for it floods many times
	for range 1 + random.IntN(6) {
		from, to := 1+random.IntN(count), 1+random.IntN(count+1)
		switch random.IntN(3) {
		case 0:
			from = destination
		case 1:
			to = destination
		}
		start := othersStart + random.Float64()*(othersEnd-othersStart)
		f := flow(from, to, pick[scenario.Rate](random, 0.08, 1, 4), start, pick(random, start+0.1, othersEnd, stillEnd))
		if f.Rate < 1 { // each of its packets starts a flood, and the last must be over before the cut
			f.Stop = min(f.Stop, at(cutAt-5))
		}
		if to > count {
			f.Start, f.Stop = min(f.Start, at(cutAt-25)), min(f.Start, at(cutAt-25))+at(0.1)
		}
		if from != to && !slices.ContainsFunc(s.Flows, func(other scenario.Flow) bool { return other.Name == f.Name }) {
			s.Flows = append(s.Flows, f)
		}
	}
	return s
}

func runStillScenario(t *testing.T, name routing.Name, seed mesh.Seed) (hadSpare bool, faults []string) {
	random := seed.Rand()
	s := stillScenario(random, name)
	stack, err := protocols.Configure(name, s.Parameters)
	if err != nil {
		t.Fatal(err)
	}
	checker, destination := verify.New(s.Nodes, stack.Disjoint), s.Flows[0].To
	discoveries, deliveries := 0, 0
	w := newFaultyNet(s, stack, seed, func(node int, e *journal.Event) {
		checker.Observe(node, e)
		if node == 0 && e.Kind == journal.Noted && e.Note == routing.DiscoveryBegun && e.Peer == destination {
			discoveries++
		} else if e.Kind == journal.Delivered && e.Packet.Flow == s.Flows[0].Name.ID() && e.At > at(cutAt+2) {
			deliveries++
		}
	})
	w.runUntil(at(othersStart))
	found := len(w.paths(0, destination))
	if found < 2 {
		return false, nil
	}
	w.runUntil(at(cutAt))
	if kept := len(w.paths(0, destination)); kept < found {
		return true, append(checker.Breaches(), fmt.Sprintf("n1 found %d paths and kept %d", found, kept))
	}
	inUse := []int{0}
	for paths := w.paths(0, destination); len(paths) > 0; paths = w.paths(inUse[len(inUse)-1], destination) {
		inUse = append(inUse, s.Nodes.Index(paths[0].NextHop))
	}
	hop := random.IntN(len(inUse) - 1)
	a, b := inUse[hop], inUse[hop+1]
	w.hears[a][b], w.hears[b][a] = false, false
	w.runUntil(s.End)
	faults = checker.Breaches()
	if discoveries != 1 || deliveries == 0 {
		faults = append(faults, fmt.Sprintf("n1 made %d discoveries, and %d packets arrived after n%d-n%d was cut", discoveries, deliveries, a+1, b+1))
	}
	return true, faults
}

func (w *faultyNet) paths(node int, destination mesh.Addr) []mesh.Path {
	for _, route := range w.nodes[node].Routes() {
		if route.Destination == destination {
			return route.Paths
		}
	}
	return nil
}
