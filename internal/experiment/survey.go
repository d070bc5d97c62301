package experiment

import (
	"context"
	"errors"
	"os"
	"time"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/kit/controller"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/results/survey"
)

// Survey holds the lab and measures every link, with so many broadcasts from each node.
// Starting is told of each round in turn.
func Survey(ctx context.Context, c *controller.Controller, probes int, starting func(round *scenario.Scenario)) (*survey.Survey, error) {
	release, err := c.Hold(ctx)
	if err != nil {
		return nil, err
	}
	defer release()
	play := func(ctx context.Context, round *scenario.Scenario, observe journal.Observer) error {
		starting(round)
		return playUnrecorded(ctx, c, round, observe)
	}
	links, err := survey.Take(ctx, survey.Kit{World: c.World, Idle: c.Idle, Radios: c.Radios(c.Idle.Nodes), Play: play}, probes)
	if err != nil {
		return nil, err
	}
	links.Taken = time.Now().Truncate(time.Second)
	return links, nil
}

// playUnrecorded runs a scenario on the lab, and keeps nothing of it.
func playUnrecorded(ctx context.Context, c *controller.Controller, s *scenario.Scenario, observe journal.Observer) error {
	dir, err := os.MkdirTemp("", "meshctl-survey-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	run, err := record.Create(dir, record.Manifest{World: c.World, Plan: s.Name, Protocol: s.Protocol, Seed: s.Seed}, s, nil)
	if err != nil {
		return err
	}
	if err := errors.Join(c.Conduct(ctx, run), ctx.Err()); err != nil {
		return err
	}
	if len(run.Manual) > 0 {
		return errors.New("somebody took a manual step during the survey; survey again")
	}
	return run.Replay(observe)
}
