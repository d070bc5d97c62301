package survey

import (
	"context"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/world/sim"
)

const n1, n2, n3, n4 mesh.Addr = 1, 2, 3, 4

func cellOf(nodes int) *scenario.Scenario {
	s := &scenario.Scenario{Protocol: "aodv", Radio: scenario.Radio{Profile: scenario.Dot11g}, Seed: 1, End: 20e9, Topology: scenario.Topology{Layout: scenario.Cell}}
	for i := range nodes {
		s.Nodes = append(s.Nodes, scenario.Node{Name: mesh.Name(fmt.Sprint("n", i+1)), Addr: mesh.Addr(i + 1)})
	}
	return s
}

// simulated is a kit in the simulator. Its radios report only what blur leaves, and an event that blur refuses is lost.
func simulated(idle *scenario.Scenario, blur func(int, *journal.Event) bool, faults ...scenario.Fault) Kit {
	return Kit{World: record.Virtual, Idle: idle, Play: func(ctx context.Context, round *scenario.Scenario, observe journal.Observer) error {
		return sim.Run(ctx, sim.Config{Scenario: round, Seed: 1, Faults: faults}, func(node int, e *journal.Event) {
			if blur == nil || blur(node, e) {
				observe(node, e)
			}
		})
	}}
}

func take(t *testing.T, kit Kit, probes int) *Survey {
	t.Helper()
	s, err := Take(t.Context(), kit, probes)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func fault(from, to mesh.Addr, forward, reverse scenario.Quality) scenario.Fault {
	return scenario.Fault{Link: scenario.Link{From: from, To: to, Forward: forward, Reverse: reverse}}
}

func TestASurveyFindsEachDirectionBeforeRetries(t *testing.T) {
	gray, half := scenario.Quality{Broadcast: 0.9, Unicast: 0.2}, scenario.Delivering(0.4)
	want := map[[2]mesh.Name]scenario.Quality{
		{"n1", "n2"}: half, {"n2", "n1"}: scenario.Delivering(0.7), // after retries nearly all would arrive
		{"n1", "n3"}: gray, {"n3", "n1"}: gray,
		{"n2", "n3"}: scenario.Delivering(1), // and nothing back
	}
	radios := map[string]func(int, *journal.Event) bool{
		"counts attempts": nil,
		"reports ACKs":    func(_ int, e *journal.Event) bool { e.Tally.Attempts = 0; return true },
		"reports nothing": func(_ int, e *journal.Event) bool {
			e.Tally.Attempts, e.Tally.Acked, e.Tally.Failed = 0, 0, 0
			return true
		},
	}
	for _, profile := range []scenario.ProfileName{scenario.Dot11g, scenario.WaveLAN} {
		for name, blur := range radios {
			idle := cellOf(3)
			idle.Radio.Profile = profile
			s := take(t, simulated(idle, blur, fault(n1, n2, half, scenario.Delivering(0.7)), fault(n1, n3, gray, gray), fault(n2, n3, scenario.Delivering(1), scenario.Quality{})), 4000)
			if len(s.Links) != len(want) || s.Ceilings != nil {
				t.Errorf("%s, %s: got %+v", profile, name, s)
			}
			for _, l := range s.Links {
				if w := want[[2]mesh.Name{l.From, l.To}]; math.Abs(float64(l.Broadcast-w.Broadcast)) > 0.04 || math.Abs(float64(l.Unicast-w.Unicast)) > 0.08 {
					t.Errorf("%s, %s: %s to %s is %+v, want %+v", profile, name, l.From, l.To, l.Quality, w)
				}
			}
		}
	}
}

func TestTurnsKeepHiddenNodesFromColliding(t *testing.T) {
	idle, perfect := cellOf(4), scenario.Delivering(1)
	idle.Topology = scenario.Topology{Layout: scenario.Graph}
	for _, leaf := range []mesh.Addr{n2, n3, n4} {
		idle.Topology.Links = append(idle.Topology.Links, scenario.Link{From: n1, To: leaf, Forward: perfect, Reverse: perfect})
	}
	s := take(t, simulated(idle, nil), DefaultProbes)
	for _, l := range s.Links {
		if l.Quality != perfect || l.Counts.Broadcasts != DefaultProbes {
			t.Errorf("got %+v", l)
		}
	}
	if len(s.Links) != 6 {
		t.Errorf("got %d directions, want 6", len(s.Links))
	}
}

func TestAVirtualKitsFaultsAreToldFromItsDistances(t *testing.T) {
	idle := cellOf(3)
	idle.Topology = scenario.Topology{Layout: scenario.Space, Positions: []scenario.Position{{}, {X: 30}, {X: 5000}}}
	s := take(t, simulated(idle, nil, fault(n2, n3, scenario.Quality{}, scenario.Delivering(1))), DefaultProbes)
	if len(s.Links) != 2 || !s.Links[0].Signal.Known() {
		t.Errorf("the air as it is: %+v", s.Links)
	}
	tables := s.Tables()
	if got := fmt.Sprint(tables[0].Rows); got != "[[ n1 n2 n3] [n1  100 .] [n2 100  .] [n3 . . ]]" {
		t.Errorf("the matrix is %s", got)
	}
	if got := fmt.Sprint(tables[len(tables)-1].Rows[1:]); got != "[[n2 n3 0 0 ?]]" {
		t.Errorf("the poor links are %s", got)
	}
}

func TestANodeThatDropsOutIsNoPoorLink(t *testing.T) {
	_, err := Take(t.Context(), simulated(cellOf(3), func(node int, e *journal.Event) bool { return node != 1 || e.At <= 1e9 }), DefaultProbes)
	if err == nil || !strings.Contains(err.Error(), "n2 dropped out of the survey after 1s") {
		t.Errorf("got %v", err)
	}
}

func TestAnOverflowIsNoPoorLink(t *testing.T) {
	overflow := func(node int, e *journal.Event) bool {
		if node == 1 && e.Kind == journal.Link {
			*e = journal.Event{At: e.At, Kind: journal.Overflowed, Port: mesh.PortData, Frames: e.Tally.Heard}
		}
		return true
	}
	if _, err := Take(t.Context(), simulated(cellOf(3), overflow), DefaultProbes); err == nil || !strings.Contains(err.Error(), "the kernel of n2 dropped probes") {
		t.Errorf("got %v", err)
	}
}
