package verify_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/core/routing/verify"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/world/sim"
)

// roster gives each node its number as its address.
func roster(count int) (nodes scenario.Roster) {
	for i := 1; i <= count; i++ {
		nodes = append(nodes, scenario.Node{Name: mesh.Name(fmt.Sprint("n", i)), Addr: mesh.Addr(i)})
	}
	return nodes
}

// change is a node's new route to n9, with pairs of next and last hop.
type change struct {
	node     int
	sequence mesh.Sequence
	hops     []mesh.Addr
}

const forgotten, stopped mesh.Sequence = 1000, 1001

func TestBreaches(t *testing.T) {
	type hops = []mesh.Addr
	for name, c := range map[string]struct {
		promise routing.Disjointness
		changes []change
		want    string
	}{
		"a loop through a spare": {routing.LinkDisjoint, []change{{1, 1, hops{4, 4, 2, 2}}, {2, 1, hops{3, 3}}, {3, 1, hops{9, 3, 1, 4}}},
			"at 2s, n3's route to n9 closes the loop n3 > n1 > n2 > n3"},
		"paths that merge":       {routing.LinkDisjoint, []change{{2, 1, hops{4, 4}}, {3, 1, hops{4, 5}}, {1, 1, hops{2, 4, 3, 5}}}, ""},
		"a stopped node's route": {routing.SinglePath, []change{{1, 5, hops{2, 0}}, {1, stopped, nil}, {2, 5, hops{1, 0}}, {1, 1, nil}}, ""},
		"a lower number": {routing.SinglePath, []change{{1, 5, nil}, {1, 4, hops{2, 0}}},
			"at 1s, n1's route to n9 went back from sequence number 5 to 4"},
		"rollover":            {routing.SinglePath, []change{{1, 1<<32 - 1, nil}, {1, 0, nil}}, ""},
		"a deleted entry":     {routing.SinglePath, []change{{1, 5, nil}, {1, forgotten, nil}, {1, 4, nil}}, ""},
		"deleted while valid": {routing.SinglePath, []change{{1, 5, hops{2, 0}}, {1, forgotten, nil}}, "at 1s, n1's route to n9 forgot sequence number 5 while it was valid"},
		"a route to itself":   {routing.SinglePath, []change{{9, 1, hops{2, 0}}}, "at 0s, n9's route to n9 leads to the node itself"},
		"a second path":       {routing.SinglePath, []change{{1, 1, hops{2, 2, 3, 3}}}, "at 0s, n1's route to n9 has 2 paths, in a protocol that promises one"},
		"a shared next hop":   {routing.LinkDisjoint, []change{{1, 1, hops{2, 3, 2, 4}}}, "at 0s, n1's route to n9 has two paths with the next hop n2"},
		"a shared last hop":   {routing.LinkDisjoint, []change{{1, 1, hops{2, 4, 3, 4}}}, "at 0s, n1's route to n9 has two paths with the last hop n4"},
		"a shared relay": {routing.NodeDisjoint, []change{{4, 1, hops{5, 5}}, {2, 1, hops{4, 5}}, {3, 1, hops{4, 6}}, {1, 1, hops{2, 5, 3, 6}}},
			"at 3s, n1's route to n9 has paths through n2 and n3 that share the relay n4"},
		"a relay that a later discovery moved": {routing.NodeDisjoint,
			[]change{{4, 1, hops{5, 5}}, {2, 1, hops{4, 5}}, {3, 2, hops{4, 6}}, {1, 1, hops{2, 5, 3, 6}}}, ""},
	} {
		checker := verify.New(roster(9), c.promise)
		for second, change := range c.changes {
			event := journal.Event{At: mesh.Time(second) * mesh.Time(time.Second), Kind: journal.RouteChanged,
				Route: mesh.Route{Destination: 9, Sequence: change.sequence, Known: change.sequence != forgotten}}
			for pair := range slices.Chunk(change.hops, 2) {
				event.Route.Paths = append(event.Route.Paths, mesh.Path{NextHop: pair[0], LastHop: pair[1]})
			}
			if change.sequence == stopped {
				event.Kind = journal.Stopped
			}
			checker.Observe(change.node-1, &event)
		}
		if got := strings.Join(checker.Breaches(), "\n"); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

// The chain of the DSDV slides, where plain distance vector counts to infinity.
func TestOnlyPlainDistanceVectorLoops(t *testing.T) {
	s := &scenario.Scenario{Protocol: "dsdv", Radio: scenario.Radio{Profile: scenario.Dot11g}, Nodes: roster(4), End: mesh.Time(40 * time.Second),
		Topology: scenario.Topology{Layout: scenario.Graph},
		Flows:    []scenario.Flow{{Name: "f", From: 1, To: 4, Rate: 10, Size: 100, Pattern: scenario.Constant, Stop: mesh.Never}},
		Steps:    []scenario.Step{{At: mesh.Time(10 * time.Second), Kind: scenario.Cut, Node: 3, Peer: 4}}}
	for n := mesh.Addr(1); n < 4; n++ {
		s.Topology.Links = append(s.Topology.Links, scenario.Link{From: n, To: n + 1, Forward: scenario.Delivering(1), Reverse: scenario.Delivering(1)})
	}
	run := func(stack *protocols.Stack) *verify.Checker {
		checker := verify.New(s.Nodes, routing.SinglePath)
		if err := sim.Run(t.Context(), sim.Config{Scenario: s, Seed: 1, Stack: stack}, checker.Observe); err != nil {
			t.Fatal(err)
		}
		return checker
	}
	if dsdv := run(nil); len(dsdv.Breaches()) > 0 || dsdv.Changes() == 0 {
		t.Errorf("DSDV made %d changes, with the breaches %q", dsdv.Changes(), dsdv.Breaches())
	}
	breaches := run(protocols.NewStack(distanceVector())).Breaches()
	if len(breaches) == 0 || !strings.HasSuffix(breaches[0], "n3's route to n4 closes the loop n3 > n2 > n3") {
		t.Fatalf("plain distance vector has the breaches %q", breaches)
	}
	if last := breaches[len(breaches)-1]; !strings.HasPrefix(last, "and ") {
		t.Errorf("a long list ends with %q, not with a count of the rest", last)
	}
}
