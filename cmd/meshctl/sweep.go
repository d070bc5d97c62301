package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/experiment/sweep"
)

// sweepFlags say which grid to simulate.
type sweepFlags struct {
	planFlags
	vary  []string
	seeds int
	shard string
}

func (a *app) sweepCommand() *cobra.Command {
	var (
		flags  sweepFlags
		output sweepOutput
	)
	command := &cobra.Command{
		Use:   "sweep PLAN",
		Short: "Simulate a plan over a grid of protocols, values and seeds",
		Long: `Simulates every protocol at every combination of values with every seed, and prints means and
paired differences with 95% intervals. Each result is kept under --runs as it comes, so the same
command resumes after an interruption, and one with more seeds, values or protocols does only what is new.`,
		Example: `  meshctl sweep testplans/paper-aomdv.yaml --protocol aodv,aomdv --vary speed=5,10,20 --seeds 20
  meshctl sweep testplans/paper-aomdv.yaml --protocol aodv,aomdv --seeds 200 --shard 3/16`,
		Args: wants("PLAN"),
		RunE: func(command *cobra.Command, args []string) error {
			if err := output.check(a, args); err != nil {
				return badInput(err)
			}
			s, err := a.prepareSweep(command.Context(), args[0], flags)
			if err != nil {
				return badInput(err)
			}
			if err := a.runSweep(command.Context(), s); err != nil {
				return err
			}
			return a.printSweep(s.Report(), output)
		},
	}
	flags.add(command)
	command.Flags().StringArrayVar(&flags.vary, "vary", nil,
		"try each of `KEY=V1,V2`: a protocol parameter, radio.SETTING, speed, pause, nodes, flows, rate, size or duration")
	command.Flags().IntVar(&flags.seeds, "seeds", 10, "run `N` seeds at each point")
	command.Flags().StringVar(&flags.shard, "shard", "", "do only share `I/N` of the work, counted from 1/N")
	output.add(command)
	command.AddCommand(a.sweepMergeCommand())
	return command
}

func (a *app) sweepMergeCommand() *cobra.Command {
	var output sweepOutput
	command := &cobra.Command{
		Use:     "merge FILE|DIR...",
		Short:   "Sum up the results of a sweep's shards, and say which cells are missing",
		Example: "  meshctl sweep merge runs/sweeps/paper-aomdv-* --csv aomdv.csv",
		Args:    wants("FILE|DIR..."),
		RunE: func(_ *cobra.Command, args []string) error {
			if err := output.check(a, args); err != nil {
				return badInput(err)
			}
			report, err := sweep.Merge(args)
			if err != nil {
				return badInput(err)
			}
			for _, warning := range report.Warnings {
				a.notef("%s", warning)
			}
			return a.printSweep(report, output)
		},
	}
	output.add(command)
	return command
}

func (a *app) prepareSweep(ctx context.Context, path string, flags sweepFlags) (*sweep.Sweep, error) {
	base, err := a.request(path, flags.planFlags)
	if err != nil {
		return nil, err
	}
	request := sweep.Request{Plan: base.Plan, Set: base.Set, RunsDir: base.RunsDir, Protocols: base.Protocols,
		FirstSeed: base.Seed, Seeds: flags.seeds, Jobs: int(flags.jobs)}
	for _, text := range flags.vary {
		axis, err := sweep.ParseAxis(text)
		if err != nil {
			return nil, fmt.Errorf("--vary: %w", err)
		}
		request.Axes = append(request.Axes, axis)
	}
	if flags.shard != "" {
		if request.Shard, err = sweep.ParseShard(flags.shard); err != nil {
			return nil, fmt.Errorf("--shard: %w", err)
		}
	}
	if request.Kit, err = a.kitForSimulation(request.Plan); err != nil {
		return nil, err
	}
	if request.Build, err = sweep.ThisBuild(); err != nil {
		return nil, fmt.Errorf("cannot tell which build of meshctl this is: %w", err)
	}
	return sweep.Prepare(ctx, request)
}

func (a *app) runSweep(ctx context.Context, s *sweep.Sweep) error {
	before := s.Report()
	for _, warning := range before.Warnings {
		a.notef("%s", warning)
	}
	if len(before.Results) > 0 {
		a.notef("Done already: %s.", cellsDone(before))
		if !before.Complete {
			a.notef("Simulating the rest:\n%s", listGaps(before.Missing, maxRows))
		}
	}
	progress, began := a.newProgress(), time.Now()
	err := s.Run(ctx, func(p sweep.Progress) {
		progress.show(fmt.Sprintf("%s %d of %s%s", bar(p.Share), p.Done, textfmt.Count(p.Cells, "cell"), timeLeft(time.Since(began), p.Share)))
	})
	if progress.clear(); errors.Is(err, context.Canceled) {
		a.notef("Interrupted, with %s kept in %s; the same command carries on from there.", cellsDone(s.Report()), s.Dir)
		return exitLab
	}
	return err
}

func timeLeft(spent time.Duration, done float64) string {
	if spent < time.Second || done <= 0 {
		return ""
	}
	return fmt.Sprintf(", about %v left", time.Duration(spent.Seconds()*(1-done)/done+1)*time.Second)
}
