package compare

import (
	"context"

	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/results/survey"
)

// Options tune a comparison. The zero Options will do.
type Options struct {
	// Jobs is how many simulations run at once: if 0, one for each core, or fewer of a long run. The answer does not depend on it.
	Jobs int
	// Seeds is how many simulations make the reference. If 0, as many as a few seconds allow.
	Seeds int
	// Survey, if set, calibrates the reference.
	Survey *survey.Survey
	// Progress is called after each simulation, never twice at once. The total may grow.
	Progress func(done, total int)
}

// Against compares a run, or each run of a series, with simulations of what happened in it.
func Against(ctx context.Context, run *record.Run, options Options) (*Diff, error) {
	members, err := run.Runs()
	if err != nil {
		return nil, err
	}
	c, err := newComparer(options, len(members))
	if err != nil {
		return nil, err
	}
	if options.Survey != nil {
		c.outstanding *= 2
	}
	diffs := make([]*Diff, len(members))
	for i, member := range members {
		if diffs[i], err = c.against(ctx, member); err != nil {
			return nil, err
		}
	}
	if !run.IsSeries() {
		return diffs[0], nil
	}
	return combine(subjectOf(run), diffs), nil
}

func (c *comparer) against(ctx context.Context, run *record.Run) (*Diff, error) {
	measured, err := observe(ctx, run)
	if err != nil {
		return nil, err
	}
	surveyed, err := c.calibrate(run, measured.scenario)
	if err != nil {
		return nil, err
	}
	plain, err := c.simulate(ctx, run, measured.scenario, nil)
	if err != nil {
		return nil, err
	}
	diff := c.diff(measured, plain)
	if c.Survey == nil {
		return diff, nil
	}
	calibrated, err := c.simulate(ctx, run, surveyed, nil)
	if err != nil {
		return nil, err
	}
	better := c.diff(measured, calibrated)
	better.Plain = diff
	return better, nil
}

func (c *comparer) diff(run *observation, ref *reference) *Diff {
	e := evaluation{run: run.sample, result: run.result, slots: run.air.slots, warmup: run.scenario.Warmup, seeds: ref.samples}
	d := &Diff{Subject: run.subject, ClockError: run.result.ClockError, Doubts: run.doubts()}
	e.evaluate(d, c.alpha())
	d.explain(analysis{run, ref}.causes(d))
	return d
}
