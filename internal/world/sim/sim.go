// Package sim is the simulated world: real nodes on the modelled air, by a clock that
// jumps from one deadline to the next.
package sim

import (
	"context"
	"errors"
	"slices"

	"github.com/meshctl/meshctl/internal/core/air"
	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/node"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/core/timeline"
	"github.com/meshctl/meshctl/internal/core/timerqueue"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// Config is one simulation. The same Config always gives the same events.
type Config struct {
	Scenario *scenario.Scenario
	Seed     mesh.Seed
	Faults   []scenario.Fault
	Kit
	// Stack, if set, replaces the scenario's protocol with one that need not be in the list.
	Stack *protocols.Stack
}

// Run simulates a scenario to its end. Events reach observe in order of time.
// If ctx is cancelled, Run returns its error and the nodes' logs have no end.
func Run(ctx context.Context, config Config, observe journal.Observer) error {
	w, err := newWorld(config, observe)
	if err != nil {
		return err
	}
	return w.run(ctx)
}

type world struct {
	air       *air.Air
	nodes     []*node.Node
	deadlines *timerqueue.Queue // of the nodes
	observe   journal.Observer
	now, end  mesh.Time
}

func newWorld(config Config, observe journal.Observer) (*world, error) {
	s := config.Scenario
	w := &world{deadlines: timerqueue.New(len(s.Nodes)), observe: observe, end: endOf(s)}
	if w.end == mesh.Never {
		return nil, errors.New("a simulation needs an end; give the plan a duration")
	}
	scripts, err := timeline.Compile(s, config.Seed, config.Filtered)
	if err != nil {
		return nil, err
	}
	if config.Filtered {
		s = beneathFilters(s)
	}
	if w.air, err = air.New(air.Config{Scenario: s, Seed: config.Seed, Faults: config.Faults, Radios: config.radios(s.Nodes)}, w); err != nil {
		return nil, err
	}
	stacks := [param.LatestRevision + 1]*protocols.Stack{param.LatestRevision: config.Stack}
	for i, script := range scripts {
		name := s.Nodes[i].Name
		if config.adapt(&script, name); stacks[script.Revision] == nil {
			if stacks[script.Revision], err = config.stack(s, script.Revision); err != nil {
				return nil, err
			}
		}
		w.nodes = append(w.nodes, node.StartWith(stacks[script.Revision], script, place{w, i}, 0, false))
		w.reschedule(i)
	}
	return w, nil
}

func endOf(s *scenario.Scenario) mesh.Time {
	if i := slices.IndexFunc(s.Steps, func(step scenario.Step) bool { return step.Kind == scenario.Finish }); i >= 0 {
		return min(s.End, s.Steps[i].At)
	}
	return s.End
}

// beneathFilters returns the air that a physical kit really has, which only a move or a tuning can change.
func beneathFilters(s *scenario.Scenario) *scenario.Scenario {
	bare := *s
	bare.Steps = slices.DeleteFunc(slices.Clone(s.Steps), func(step scenario.Step) bool {
		return step.Kind != scenario.Move && step.Kind != scenario.SetRadio
	})
	if s.Topology.Imposed {
		bare.Topology = scenario.Topology{Layout: scenario.Cell}
	}
	return &bare
}

func (w *world) run(ctx context.Context) error {
	const betweenChecks = 256 // events
	for count := 0; ; count++ {
		if count%betweenChecks == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		i, nodeDue := w.deadlines.Next()
		airDue := w.air.Deadline()
		due := min(airDue, nodeDue)
		if due >= w.end {
			break
		}
		// The air goes first even with nothing due, so that what a node sends is stamped with the present.
		w.now = max(w.now, due)
		w.air.Advance(w.now)
		if nodeDue < airDue {
			w.nodes[i].Advance(w.now)
			w.reschedule(i)
		}
	}
	w.now = w.end
	for _, n := range w.nodes {
		n.Advance(w.end)
	}
	return nil
}

func (w *world) reschedule(i int) { w.deadlines.Set(i, w.nodes[i].Deadline()) }

func (w *world) Received(at mesh.Time, i int, frame mesh.Frame) {
	w.nodes[i].Receive(at, frame)
	w.reschedule(i)
}

func (w *world) Reported(at mesh.Time, i int, report mesh.Report) {
	w.nodes[i].Report(at, report)
	w.reschedule(i)
}

// place is the world as one node sees it.
type place struct {
	*world
	index int
}

func (p place) Transmit(frame mesh.Frame) { p.air.Send(p.now, p.index, frame) }
func (p place) QueueLength() int          { return p.air.QueueLength(p.index) }
func (p place) Feedback() mesh.Feedback   { return mesh.FullFeedback }
func (p place) Log(event *journal.Event)  { p.observe(p.index, event) }
