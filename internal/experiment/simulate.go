package experiment

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/core/routing/verify"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/results/score"
	"github.com/meshctl/meshctl/internal/world/sim"
)

// SimOptions say how to simulate an experiment.
type SimOptions struct {
	Jobs   int // 0 for one on each core
	Verify bool
	// Progress, if set, is told the share that is done, from one goroutine at a time.
	Progress func(done float64)
}

// Simulate runs the experiment in the simulator and saves its outcome. When ctx ends, what has
// been simulated is kept, marked incomplete.
func (e *Experiment) Simulate(ctx context.Context, options SimOptions) (*Outcome, error) {
	folders, progress := e.folders(record.Sim), newSimProgress(e.Scenarios, options.Progress)
	var (
		mu   sync.Mutex
		runs []*simulation
	)
	// A folder is made only when its turn comes, and in order, whichever job asks.
	next := func() (*simulation, error) {
		mu.Lock()
		defer mu.Unlock()
		run, err := folders.next(e.Scenarios[len(runs)])
		if err != nil {
			return nil, err
		}
		runs = append(runs, &simulation{run: run, verify: options.Verify, advanced: progress})
		return runs[len(runs)-1], nil
	}
	err := sim.Each(ctx, len(e.Scenarios), options.Jobs, func(ctx context.Context, _ int) error {
		s, err := next()
		if err != nil {
			return err
		}
		return s.play(ctx)
	})
	if err != nil && (ctx.Err() == nil || len(runs) == 0) {
		return nil, err
	}
	results := make([]score.Result, len(runs))
	verified := &Verification{Breaches: []string{}}
	for i, r := range runs {
		results[i] = r.result
		verified.Changes += r.verified.Changes
		for _, breach := range r.verified.Breaches {
			verified.Breaches = append(verified.Breaches, fmt.Sprintf("%s, seed %d: %s", r.run.Protocol, r.run.Seed, breach))
		}
	}
	outcome := combine(folders.top, results)
	if options.Verify {
		outcome.Verified = verified
	}
	outcome.settle()
	return outcome, outcome.Save()
}

// simulation is one run of an experiment. It is scored as it goes, from the same events that it journals.
type simulation struct {
	run      *record.Run
	verify   bool
	advanced func(by mesh.Time)

	result   score.Result
	verified Verification
}

func (s *simulation) play(ctx context.Context) error {
	planned := s.run.Planned
	stack, err := protocols.Configure(planned.Protocol, planned.Parameters)
	if err != nil {
		return err
	}
	writer, tally := record.NewWriter(s.run), score.NewTally(planned)
	var checker *verify.Checker
	if s.verify {
		checker = verify.New(planned.Nodes, stack.Disjoint)
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	var reached mesh.Time // the last second that the first node has ticked off
	err = sim.Run(ctx, sim.Config{Scenario: planned, Seed: s.run.Seed}, func(node int, event *journal.Event) {
		writer.Observe(node, event)
		tally.Observe(node, event)
		if checker != nil {
			checker.Observe(node, event)
		}
		if event.Kind == journal.Tick && node == 0 {
			s.advanced(event.At - reached)
			if reached = event.At; writer.Err() != nil {
				stop()
			}
		}
	})
	if checker != nil {
		s.verified = Verification{Changes: checker.Changes(), Breaches: checker.Breaches()}
	}
	if err := writer.Close(); err != nil {
		return fmt.Errorf("cannot write the record: %w", err)
	}
	if errors.Is(err, context.Canceled) {
		return s.cutShort(reached)
	} else if err != nil {
		return err
	}
	s.result = score.Grade(s.run, tally.Measurement())
	return nil
}

// cutShort ends the run a tick before the last, which every node's log is sure to reach.
func (s *simulation) cutShort(reached mesh.Time) error {
	const tick = mesh.Time(1e9)
	s.run.Interrupted, s.run.Manual = true, []scenario.Step{{At: max(reached-tick, 0), Kind: scenario.Finish, Manual: 1}}
	measurement, err := score.Measure(s.run)
	if err != nil {
		return err
	}
	s.result = score.Grade(s.run, measurement)
	return s.run.Save()
}

func newSimProgress(scenarios []*scenario.Scenario, report func(done float64)) func(by mesh.Time) {
	var mu sync.Mutex
	var done, total float64
	for _, s := range scenarios {
		total += s.End.Seconds()
	}
	return func(by mesh.Time) {
		mu.Lock()
		defer mu.Unlock()
		if done += by.Seconds(); report != nil {
			report(done / total)
		}
	}
}
