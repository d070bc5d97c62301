package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/experiment"
	"github.com/meshctl/meshctl/internal/kit/launch"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/results/score"
)

// listedRun is one entry of `runs --json`.
type listedRun struct {
	ID       record.ID    `json:"id"`
	Dir      string       `json:"dir"`
	Created  time.Time    `json:"created"`
	World    record.World `json:"world"`
	Plan     string       `json:"plan"`
	Protocol routing.Name `json:"protocol"`
	// Protocols are those of a series that tried several. The metrics and the score are then Protocol's.
	Protocols []routing.Name `json:"protocols,omitempty"`
	Runs      int            `json:"runs"`
	Complete  bool           `json:"complete"`
	Passed    bool           `json:"passed"`
	Score     *float64       `json:"score"`
	Verdict   string         `json:"verdict,omitzero"`
	Metrics   score.Metrics  `json:"metrics"`
}

func (a *app) runsCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "runs",
		Short: "List the recorded runs, oldest first",
		Args:  wants(),
		RunE: func(*cobra.Command, []string) error {
			runs, faults := record.List(a.runsDir)
			for _, fault := range faults {
				a.notef("meshctl: %v", fault)
			}
			listed := make([]listedRun, len(runs))
			for i, run := range runs {
				listed[i] = listRun(run)
			}
			if a.json {
				return printJSON(a, listed)
			}
			a.printRuns(listed)
			return nil
		},
	}
}

func listRun(run *record.Run) listedRun {
	listed := listedRun{ID: run.ID, Dir: run.Dir, Created: run.Created, World: run.World, Plan: run.Plan, Protocol: run.Protocol, Runs: max(len(run.Members), 1)}
	if o, err := experiment.Stored(run); err == nil {
		listed.Complete, listed.Passed, listed.Score, listed.Metrics = o.Complete, o.Passed, o.Score, o.Metrics
		for _, part := range o.Protocols {
			listed.Protocols = append(listed.Protocols, part.Protocol)
		}
		if o.Diff != nil {
			listed.Verdict = string(o.Diff.Verdict)
		}
	}
	return listed
}

func (a *app) printRuns(runs []listedRun) {
	if len(runs) == 0 {
		a.notef("There are no runs in the folder %s yet; make one with `meshctl run` or `meshctl sim`.", a.runsDir)
		return
	}
	t := table{{"RUN", "WORLD", "PROTOCOL", "PDR", "P50 MS", "SCORE", "RESULT", "DIFF"}}
	for _, run := range runs {
		protocol, points, result := string(run.Protocol), score.NoData, "failed"
		if len(run.Protocols) > 1 {
			protocol += fmt.Sprintf(" (%d runs, with %s)", run.Runs, textfmt.List(run.Protocols[1:]))
		} else if run.Runs > 1 {
			protocol += fmt.Sprintf(" (%d runs)", run.Runs)
		}
		if run.Score != nil {
			points = textfmt.Points(*run.Score)
		}
		if !run.Complete {
			result = "incomplete"
		} else if run.Passed {
			result = "passed"
		}
		t.add(string(run.ID), string(run.World), protocol, run.Metrics.Text(scenario.PDR), run.Metrics.Text(scenario.DelayP50), points, result, run.Verdict)
	}
	a.printTable(t)
}

func (a *app) showCommand() *cobra.Command {
	return &cobra.Command{
		Use:               "show RUN",
		Short:             "Print a run's metrics and score",
		Long:              "Print a run's metrics and score, worked out afresh from its journals.\nRUN is an id, a folder or `last`. The exit status is the run's own.",
		Args:              wants("RUN"),
		ValidArgsFunction: a.completeRun,
		RunE: func(_ *cobra.Command, args []string) error {
			run, err := a.findRun(args[0])
			if err != nil {
				return err
			}
			outcome, err := experiment.Review(run)
			if err != nil {
				return badInput(err)
			}
			return a.printOutcome(outcome)
		},
	}
}

func (a *app) collectCommand() *cobra.Command {
	var stop bool
	command := &cobra.Command{
		Use:               "collect RUN",
		Short:             "Fetch what the nodes still hold of a run",
		Long:              "Fetch what the nodes still hold of a run, and score it again. It waits for a run that is\nstill going on, resumes where it was interrupted, and can be repeated.",
		Args:              wants("RUN"),
		ValidArgsFunction: a.completeRun,
		RunE: func(command *cobra.Command, args []string) error {
			run, err := a.findRun(args[0])
			if err != nil {
				return err
			}
			if run.World == record.Sim {
				return badInput(fmt.Errorf("%s was simulated, so no node holds any of it", run.ID))
			}
			ctx, progress := command.Context(), a.newProgress()
			var outcome *experiment.Outcome
			err = a.withLab(ctx, launch.Guest, func(lab *launch.Lab) (err error) {
				defer followLab(ctx, lab.Controller, progress)()
				outcome, err = experiment.Collect(ctx, lab.Controller, run, stop)
				return err
			})
			if progress.clear(); errors.Is(err, launch.ErrNotUp) {
				a.notef("The virtual kit has gone, and with it all that was not collected.")
				outcome, err = experiment.Rescore(run)
			}
			if err != nil {
				return err
			}
			return a.printOutcome(outcome)
		},
	}
	command.Flags().BoolVar(&stop, "stop", false, "end a run that is still going on without its controller")
	return command
}
