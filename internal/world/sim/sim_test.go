package sim_test

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/world/sim"
)

const second = mesh.Time(time.Second)

// chain is four nodes in a row, with a flow of 20 packets a second from end to end.
func chain(steps ...scenario.Step) *scenario.Scenario {
	s := &scenario.Scenario{
		Protocol: "aodv", End: 30 * second, Steps: steps, Topology: scenario.Topology{Layout: scenario.Graph, Imposed: true},
		Flows: []scenario.Flow{{Name: "f", From: 1, To: 4, Rate: 20, Size: 512, Start: second, Stop: 29 * second}},
	}
	for addr := mesh.Addr(1); addr <= 4; addr++ {
		s.Nodes = append(s.Nodes, scenario.Node{Name: mesh.Name(fmt.Sprint("n", int(addr))), Addr: addr})
		if addr > 1 {
			s.Topology.Links = append(s.Topology.Links, scenario.Link{From: addr - 1, To: addr, Forward: scenario.Delivering(1), Reverse: scenario.Delivering(1)})
		}
	}
	return s
}

// events runs a simulation and returns those of one kind, checking the order of all.
func events(t *testing.T, config sim.Config, kind journal.Kind) (found []journal.Event) {
	t.Helper()
	var last mesh.Time
	if err := sim.Run(t.Context(), config, func(_ int, event *journal.Event) {
		if event.At < last {
			t.Fatalf("an event at %v follows one at %v", event.At, last)
		}
		if last = event.At; event.Kind == kind {
			found = append(found, *event)
		}
	}); err != nil {
		t.Fatal(err)
	}
	return found
}

func TestStepsBreakAChainWhetherTheAirOrTheFiltersTakeThem(t *testing.T) {
	for breaks, restores := range map[scenario.StepKind]scenario.StepKind{scenario.Cut: scenario.Restore, scenario.StopNode: scenario.StartNode} {
		for _, filtered := range []bool{false, true} {
			s := chain(scenario.Step{At: 5 * second, Kind: breaks, Node: 2, Peer: 3}, scenario.Step{At: 6 * second, Kind: restores, Node: 2, Peer: 3})
			var before, during, after int
			for _, event := range events(t, sim.Config{Scenario: s, Kit: sim.Kit{Filtered: filtered}}, journal.Delivered) {
				switch {
				case event.Hops != 3:
					t.Fatalf("a packet took %d hops", event.Hops)
				case event.At < 5*second:
					before++
				case event.At < 6*second:
					during++
				default:
					after++
				}
			}
			if before != 80 || during != 0 || after < 20 {
				t.Errorf("%s, filtered %v: delivered %d before, %d during and %d after", breaks, filtered, before, during, after)
			}
		}
	}
}

func TestFilteredRadiosShareOneChannel(t *testing.T) {
	s := chain()
	s.End, s.Topology.Links = 3*second, slices.Delete(s.Topology.Links, 1, 2)
	s.Flows = []scenario.Flow{
		{Name: "left", From: 1, To: 2, Rate: 3000, Size: 1400, Stop: mesh.Never},
		{Name: "right", From: 3, To: 4, Rate: 3000, Size: 1400, Stop: mesh.Never},
	}
	apart, together := events(t, sim.Config{Scenario: s}, journal.Delivered), events(t, sim.Config{Scenario: s, Kit: sim.Kit{Filtered: true}}, journal.Delivered)
	if ratio := float64(len(together)) / float64(len(apart)); ratio < 0.4 || ratio > 0.6 {
		t.Errorf("two saturated links delivered %d packets apart, and %d on one desk", len(apart), len(together))
	}
}

func TestFaultsReachTheAir(t *testing.T) {
	dead := []scenario.Fault{{Link: scenario.Link{From: 2, To: 3}}}
	if got := events(t, sim.Config{Scenario: chain(), Faults: dead}, journal.Delivered); len(got) > 0 {
		t.Errorf("%d packets crossed a dead link", len(got))
	}
}

func TestEveryLogEndsAtAFinishStep(t *testing.T) {
	s := chain(scenario.Step{At: 2 * second, Kind: scenario.Finish})
	s.End = mesh.Never
	ends := events(t, sim.Config{Scenario: s}, journal.Ended)
	if len(ends) != 4 || ends[0].At != 2*second || ends[3].At != 2*second {
		t.Errorf("got %+v", ends)
	}
	s.Steps = nil
	if err := sim.Run(t.Context(), sim.Config{Scenario: s}, nil); err == nil {
		t.Error("an endless scenario was accepted")
	}
}

func TestCancellingStopsPromptly(t *testing.T) {
	s := chain()
	s.End = 1e6 * second
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var last mesh.Time
	err := sim.Run(ctx, sim.Config{Scenario: s}, func(_ int, event *journal.Event) {
		if last = event.At; last > 2*second {
			cancel()
		}
	})
	if !errors.Is(err, context.Canceled) || last > 4*second {
		t.Errorf("stopped at %v with %v", last, err)
	}
}

func TestEachSeedGivesItsOwnEventsForAnyJobs(t *testing.T) {
	s := chain()
	s.Topology = scenario.Topology{Layout: scenario.Space, Positions: []scenario.Position{{}, {X: 80}, {X: 160}, {X: 240}}}
	digests := func(jobs int) []uint32 {
		sums := make([]uint32, 6)
		if err := sim.Each(t.Context(), len(sums), jobs, func(ctx context.Context, i int) error {
			var block journal.Block
			return sim.Run(ctx, sim.Config{Scenario: s, Seed: mesh.Seed(i)}, func(node int, event *journal.Event) {
				block.Add(event)
				sums[i] = crc32.Update(sums[i]+uint32(node), crc32.IEEETable, block.Take())
			})
		}); err != nil {
			t.Fatal(err)
		}
		return sums
	}
	alone, together := digests(1), digests(4)
	if !slices.Equal(alone, together) || len(slices.Compact(together)) != len(alone) {
		t.Errorf("one job gave %x, and four %x", alone, together)
	}
}

func TestEachStopsAtTheFirstError(t *testing.T) {
	failure, calls := errors.New("no room"), 0
	err := sim.Each(t.Context(), 100, 1, func(context.Context, int) error {
		calls++
		return failure
	})
	if !errors.Is(err, failure) || calls != 1 {
		t.Errorf("got %v after %d calls", err, calls)
	}
}
