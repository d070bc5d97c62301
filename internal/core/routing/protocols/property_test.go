package protocols_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/core/routing/verify"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

var (
	scenarios     = flag.Int("scenarios", 30, "random scenarios for each protocol")
	firstScenario = flag.Int("first-scenario", 1, "seed of the first of them")
)

// A scenario is faulty, then still, and is judged in its last seconds.
const (
	faultsEnd   = 40
	judgedFrom  = 110
	judgedUntil = 120
)

func TestAnyGraph(t *testing.T) {
	for _, name := range protocols.Names() {
		t.Run(string(name), func(t *testing.T) {
			t.Parallel()
			for i := range *scenarios {
				seed := mesh.Seed(*firstScenario + i)
				for _, fault := range runRandomScenario(t, name, seed) {
					t.Errorf("scenario %d: %s", seed, fault)
				}
			}
		})
	}
}

// runRandomScenario runs one random scenario and returns what went wrong.
func runRandomScenario(t *testing.T, name routing.Name, seed mesh.Seed) []string {
	random := seed.Rand()
	s := randomScenario(random, name)
	stack, err := protocols.Configure(name, s.Parameters)
	if err != nil {
		t.Fatal(err)
	}
	checker := verify.New(s.Nodes, stack.Disjoint)
	sent, arrived := map[journal.PacketID]bool{}, map[scenario.FlowID]int{}
	w := newFaultyNet(s, stack, seed, func(node int, event *journal.Event) {
		checker.Observe(node, event)
		if event.Kind == journal.Sent && event.At >= at(judgedFrom) {
			sent[event.Packet] = true
		} else if event.Kind == journal.Delivered && sent[event.Packet] {
			arrived[event.Packet.Flow]++
		}
	})
	w.planFaults(random)
	w.runUntil(s.End)

	faults := checker.Breaches()
	for _, f := range s.Flows {
		want := int(f.Rate) * (judgedUntil - judgedFrom)
		if w.hasOneWayLink() {
			want /= 2 // finding out that a link is one-way may cost a packet
		}
		connected := w.distances(s.Nodes.Index(f.From))[s.Nodes.Index(f.To)] > 0
		if got := arrived[f.Name.ID()]; connected && got < want {
			faults = append(faults, fmt.Sprintf("flow %s delivered %d packets once still, want %d", f.Name, got, want))
		}
	}
	if name == "dsdv" && !w.hasOneWayLink() {
		faults = append(faults, w.detours()...)
	}
	return faults
}

func randomScenario(random *rand.Rand, name routing.Name) *scenario.Scenario {
	count := 3 + random.IntN(10)
	s := &scenario.Scenario{Protocol: name, Nodes: roster(count), End: at(judgedUntil + 3), Parameters: param.Values{
		"initial_sequence":     pick(random, "0", "4294967290", "2147483640"),
		"hello_interval":       pick(random, "1s", "1s", "0"),
		"local_repair":         pick(random, "false", "true"),
		"rrep_ack":             pick(random, "false", "false", "true"),
		"repair_past_midpoint": pick(random, "false", "true"),
		"active_route_timeout": pick(random, "10s", "10s", "3s"),
		"maintenance":          pick(random, "all_gone", "one_left", "any_lost"),
	}}
	s.Parameters["hop_acks"] = pick(random, "auto", "auto", "on")
	for range 1 + random.IntN(5) {
		ends := random.Perm(count)
		f := flow(ends[0]+1, ends[1]+1, pick[scenario.Rate](random, 1, 2), float64(random.IntN(faultsEnd*4))/4, judgedUntil)
		if !slices.ContainsFunc(s.Flows, func(other scenario.Flow) bool { return other.Name == f.Name }) {
			s.Flows = append(s.Flows, f)
		}
	}
	for _, i := range random.Perm(count)[:random.IntN(3)] {
		stop := random.Float64() * (faultsEnd - 5)
		s = s.With(scenario.Step{At: at(stop), Kind: scenario.StopNode, Node: addr(i + 1)},
			scenario.Step{At: at(stop + pick(random, 0.001, 0.3, 5)), Kind: scenario.StartNode, Node: addr(i + 1)})
	}
	return s
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

// planFaults draws a graph, and plans faults and changes to it until faultsEnd.
func (w *faultyNet) planFaults(random *rand.Rand) {
	density := mesh.Chance(pick(random, 2.0, 3, 5) / float64(len(w.nodes)))
	oneWay := pick[mesh.Chance](random, 0, 0, 0.2)
	draw := func(a, b int) func() {
		there := density.Happens(random)
		back := there != oneWay.Happens(random)
		return func() { w.hears[a][b], w.hears[b][a] = there, back }
	}
	for a := range w.nodes {
		for b := range a {
			draw(a, b)()
		}
	}
	for range random.IntN(12 * len(w.nodes)) {
		ends := random.Perm(len(w.nodes))
		w.plan(at(random.Float64()*faultsEnd), draw(ends[0], ends[1]))
	}
	w.loss, w.duplication = pick[mesh.Chance](random, 0, 0.05, 0.3), pick[mesh.Chance](random, 0, 0.2)
	w.lateness = pick(random, 0, 30*time.Millisecond, 500*time.Millisecond)
	w.queue = func(int) int { return random.IntN(28) }
	w.plan(at(faultsEnd), func() { w.loss, w.duplication, w.lateness, w.queue = 0, 0, 0, nil })
}

func (w *faultyNet) hasOneWayLink() bool {
	for a := range w.nodes {
		for b := range a {
			if w.hears[a][b] != w.hears[b][a] {
				return true
			}
		}
	}
	return false
}

// distances is a breadth-first search over the links that work both ways. Out of reach is 0.
func (w *faultyNet) distances(from int) []int {
	hops := make([]int, len(w.nodes))
	for queue := []int{from}; len(queue) > 0; queue = queue[1:] {
		for next := range w.nodes {
			if a := queue[0]; w.hears[a][next] && w.hears[next][a] && next != from && hops[next] == 0 {
				hops[next], queue = hops[a]+1, append(queue, next)
			}
		}
	}
	return hops
}

// detours compares every table with the graph search.
func (w *faultyNet) detours() (faults []string) {
	for i, n := range w.nodes {
		hops := make([]int, len(w.nodes))
		for _, route := range n.Routes() {
			hops[route.Destination-addr(1)] = int(route.Paths[0].Hops)
		}
		if want := w.distances(i); !slices.Equal(hops, want) {
			faults = append(faults, fmt.Sprintf("n%d holds the distances %v, want %v", i+1, hops, want))
		}
	}
	return faults
}
