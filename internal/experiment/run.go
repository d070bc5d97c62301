package experiment

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/config/plan"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/kit/controller"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
)

// Run plays the experiment on the lab, scores it and saves its outcome. When ctx ends, what has been
// measured is collected and kept, marked incomplete. Starting, if set, is told of each run in turn.
//
// An outcome may come with an error, when a series fails part of the way.
func (e *Experiment) Run(ctx context.Context, c *controller.Controller, starting func(index int, run *record.Run)) (*Outcome, error) {
	return conduct(ctx, c, e.folders(c.World), e.Scenarios, starting)
}

// Record starts the lab's live work again from empty tables, and keeps it as a run until ctx ends.
func Record(ctx context.Context, c *controller.Controller, kit *inventory.Inventory, runsDir string) (*Outcome, error) {
	if err := c.Refresh(ctx); err != nil {
		return nil, err
	}
	s := c.Onward()
	s.Name = "recording"
	return conduct(ctx, c, &folders{dir: runsDir, world: c.World, inputs: kitInputs(kit)}, []*scenario.Scenario{s}, nil)
}

func conduct(ctx context.Context, c *controller.Controller, f *folders, scenarios []*scenario.Scenario, starting func(int, *record.Run)) (*Outcome, error) {
	if err := c.AwaitRoster(ctx, scenarios[0].Nodes); err != nil {
		return nil, err
	}
	release, err := c.Hold(ctx)
	if err != nil {
		return nil, err
	}
	defer release()
	made := 0
	for i, s := range scenarios {
		var run *record.Run
		if run, err = f.next(s); err != nil {
			break
		}
		if starting != nil {
			starting(i, run)
		}
		if err = c.Conduct(ctx, run); errors.Is(err, controller.ErrNotStarted) {
			err = errors.Join(err, f.discard(run))
			break
		}
		if made++; err != nil || ctx.Err() != nil {
			break
		}
	}
	if made == 0 {
		return nil, err
	}
	if f.series && made < len(scenarios) {
		f.top.Interrupted = true
		err = errors.Join(err, f.top.Save())
	}
	outcome, reviewErr := Review(f.top)
	if reviewErr != nil {
		return nil, errors.Join(err, reviewErr)
	}
	return outcome, cmp.Or(err, outcome.Save()) // a full disk is told of once
}

// discard removes the folder of a run that never started.
func (f *folders) discard(run *record.Run) error {
	if f.series && len(f.top.Members) > 1 {
		f.top.Members = f.top.Members[:len(f.top.Members)-1]
		return os.RemoveAll(run.Dir)
	}
	return os.RemoveAll(f.top.Dir)
}

// Collect fetches what the nodes still hold of a run or a series, and scores it again.
// With stop it ends a run that is still going on.
func Collect(ctx context.Context, c *controller.Controller, run *record.Run, stop bool) (*Outcome, error) {
	members, err := run.Runs()
	if err != nil {
		return nil, err
	}
	for _, member := range members {
		if err := c.Collect(ctx, member, stop); err != nil {
			return nil, fmt.Errorf("cannot collect %s: %w", member.ID, err)
		}
	}
	return Rescore(run)
}

// Act takes one manual step, under the same rules as a planned one.
func Act(ctx context.Context, c *controller.Controller, draft controller.Draft) (scenario.Step, error) {
	return c.Act(ctx, func(s *scenario.Scenario, at mesh.Time) (scenario.Step, error) {
		step, err := draft(s, at)
		if step.At = at; err == nil {
			step.Flow.Name = asFirstWritten(step.Flow.Name, s.At(at).Flows)
			err = plan.CheckStep(s, step)
		}
		if err != nil {
			return step, InputError{err}
		}
		return step, nil
	})
}

// asFirstWritten lets a flow be named in any case, as it may be in a plan.
func asFirstWritten(name scenario.FlowName, flows []scenario.Flow) scenario.FlowName {
	for _, flow := range flows {
		if strings.EqualFold(string(flow.Name), string(name)) {
			return flow.Name
		}
	}
	return name
}
