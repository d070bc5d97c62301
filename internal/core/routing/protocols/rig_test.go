package protocols_test

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/core/routing/verify"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
	"github.com/meshctl/meshctl/internal/world/sim"
)

// Nodes are numbered from 1, as their names are.
func addr(n int) mesh.Addr { return 10<<24 | 77<<16 | mesh.Addr(n) }

func at(seconds float64) mesh.Time { return mesh.Time(seconds * float64(time.Second)) }

func roster(count int) scenario.Roster {
	nodes := make(scenario.Roster, count)
	for i := range nodes {
		nodes[i] = scenario.Node{Name: mesh.Name(fmt.Sprint("n", i+1)), Addr: addr(i + 1)}
	}
	return nodes
}

// Topologies are chains of node numbers.
const (
	diamond       = "1-2-4 1-3-4"
	doubleDiamond = "1-2-4-5-7 1-3-4-6-7"
	threeChains   = "1-2-3-8 1-4-5-8 1-6-7-8"
)

// graph is a scenario with a flow from the first node to the last, from 1 s until 1 s before the end.
func graph(protocol routing.Name, chains string, seconds float64, parameters param.Values) *scenario.Scenario {
	s := &scenario.Scenario{Protocol: protocol, Parameters: parameters, Radio: scenario.Radio{Profile: scenario.Dot11g},
		End: at(seconds), Topology: scenario.Topology{Layout: scenario.Graph, Imposed: true}}
	last := 0
	for chain := range strings.FieldsSeq(chains) {
		previous := 0
		for word := range strings.SplitSeq(chain, "-") {
			n, _ := strconv.Atoi(word)
			if previous > 0 {
				s.Topology.Links = append(s.Topology.Links, scenario.Link{From: addr(previous), To: addr(n),
					Forward: scenario.Delivering(1), Reverse: scenario.Delivering(1)})
			}
			previous, last = n, max(last, n)
		}
	}
	s.Nodes, s.Flows = roster(last), []scenario.Flow{flow(1, last, 20, 1, seconds-1)}
	return s
}

func flow(from, to int, rate scenario.Rate, start, stop float64) scenario.Flow {
	return scenario.Flow{Name: scenario.FlowName(fmt.Sprint("f", from, "-", to)), From: addr(from), To: addr(to),
		Rate: rate, Size: 160, Pattern: scenario.Constant, Start: at(start), Stop: at(stop)}
}

func cut(seconds float64, a, b mesh.Addr) scenario.Step {
	return scenario.Step{At: at(seconds), Kind: scenario.Cut, Node: a, Peer: b}
}

// logged is an event with the number of its node.
type logged struct {
	node int
	journal.Event
}

// history is all that a run journalled.
type history []logged

func (h *history) observe(node int, event *journal.Event) {
	kept := *event
	kept.Route.Paths, kept.Data = slices.Clone(event.Route.Paths), slices.Clone(event.Data)
	*h = append(*h, logged{node + 1, kept})
}

func simulate(t testing.TB, s *scenario.Scenario, seed mesh.Seed) (h history) {
	t.Helper()
	simulateChecked(t, s, seed, h.observe)
	return h
}

// simulateChecked runs a scenario on the modelled air, and fails the test on any breach of the invariants.
func simulateChecked(t testing.TB, s *scenario.Scenario, seed mesh.Seed, observe journal.Observer) {
	t.Helper()
	stack, err := protocols.Configure(s.Protocol, s.Parameters)
	if err != nil {
		t.Fatal(err)
	}
	checker := verify.New(s.Nodes, stack.Disjoint)
	err = sim.Run(t.Context(), sim.Config{Scenario: s, Seed: seed}, func(node int, event *journal.Event) {
		checker.Observe(node, event)
		observe(node, event)
	})
	if err != nil {
		t.Fatal(err)
	}
	for _, breach := range checker.Breaches() {
		t.Errorf("seed %d: %s", seed, breach)
	}
}

func (h history) where(match func(logged) bool) history {
	return slices.DeleteFunc(slices.Clone(h), func(e logged) bool { return !match(e) })
}

func (h history) between(from, to float64) history {
	return h.where(func(e logged) bool { return at(from) <= e.At && e.At < at(to) })
}

func (h history) by(node int) history { return h.where(func(e logged) bool { return e.node == node }) }

func (h history) of(kind journal.Kind) history {
	return h.where(func(e logged) bool { return e.Kind == kind })
}

func (h history) notes(note routing.Note) history {
	return h.where(func(e logged) bool { return e.Kind == journal.Noted && e.Note == note })
}

func (h history) messages(kinds ...routing.MessageKind) history {
	return h.where(func(e logged) bool { return e.Kind == journal.Control && slices.Contains(kinds, e.Message) })
}

// route is what one node held for another at the given second.
func (h history) route(node, destination int, seconds float64) (route mesh.Route) {
	for _, e := range h {
		if e.At <= at(seconds) && e.node == node && e.Kind == journal.RouteChanged && e.Route.Destination == addr(destination) {
			route = e.Route
		}
	}
	return route
}

// lost counts the packets sent between two times that never arrived.
func (h history) lost(from, to float64) int {
	missing := map[journal.PacketID]bool{}
	for _, e := range h {
		if e.Kind == journal.Sent && at(from) <= e.At && e.At < at(to) {
			missing[e.Packet] = true
		} else if e.Kind == journal.Delivered {
			delete(missing, e.Packet)
		}
	}
	return len(missing)
}

func expect[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}
