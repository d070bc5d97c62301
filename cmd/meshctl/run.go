package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/experiment"
	"github.com/meshctl/meshctl/internal/kit/doctor"
	"github.com/meshctl/meshctl/internal/kit/launch"
	"github.com/meshctl/meshctl/internal/results/compare"
	"github.com/meshctl/meshctl/internal/results/record"
)

type runFlags struct {
	planFlags
	repeat                      int
	capture, noReference, force bool
	surveyPath                  string
}

func (a *app) runCommand() *cobra.Command {
	var flags runFlags
	command := &cobra.Command{
		Use:   "run PLAN",
		Short: "Run a plan on the lab, score it, and diff it against the simulator",
		Long: `Run a plan on the lab, score it, and diff it against the simulator.

Ctrl-C ends the run early and keeps what was measured, marked incomplete.
The diff's verdict counts towards the exit status only if the plan expects agreement.`,
		Example: `  meshctl run testplans/diamond-failover.yaml
  meshctl run testplans/diamond-failover.yaml --protocol aodv,aomdv --repeat 5`,
		Args: wants("PLAN"),
		RunE: func(command *cobra.Command, args []string) error { return a.run(command.Context(), args[0], flags) },
	}
	flags.add(command)
	command.Flags().IntVar(&flags.repeat, "repeat", 1, "run each protocol `N` times, in turns, and give 95% intervals")
	command.Flags().BoolVar(&flags.noReference, "no-reference", false, "do not simulate the reference")
	command.Flags().BoolVar(&flags.force, "force", false, "cut short a run that the nodes are still playing for a controller that has gone")
	addCaptureFlag(command, &flags.capture)
	addSurveyFlag(command, &flags.surveyPath)
	return command
}

func (a *app) run(ctx context.Context, path string, flags runFlags) error {
	exp, options, err := a.prepareRun(path, flags)
	if err != nil {
		return err
	}
	a.printForecast(path, exp.Forecast(1))
	progress := a.newProgress()
	defer progress.clear()
	outcome, labErr := a.runOnLab(ctx, exp, flags.force, progress)
	if outcome == nil {
		return labErr
	}
	if progress.clear(); !a.json {
		a.printResult(outcome)
	}
	if labErr == nil && !flags.noReference && ctx.Err() == nil {
		options.Progress = func(done, total int) { progress.share("simulating the reference", float64(done)/float64(total)) }
		if err = outcome.Compare(ctx, options); ctx.Err() != nil {
			progress.sayf("The run is kept; `meshctl diff %s` simulates its reference.", outcome.ID)
		}
		progress.clear()
	}
	if a.json {
		err = errors.Join(err, printJSON(a, outcome))
	} else {
		a.printVerdict(outcome)
	}
	if err := errors.Join(labErr, err); err != nil {
		return err
	}
	return statusOf(outcome)
}

// prepareRun finds every fault in the input before any node is touched.
func (a *app) prepareRun(path string, flags runFlags) (exp *experiment.Experiment, options compare.Options, err error) {
	if err := checkRounds("--repeat", flags.repeat); err != nil {
		return nil, options, err
	}
	request, planErr := a.request(path, flags.planFlags)
	request.Rounds, request.Capture = flags.repeat, flags.capture
	if request.Kit, err = a.inventory(); planErr != nil || err != nil {
		return nil, options, errors.Join(planErr, err)
	}
	if exp, err = experiment.Prepare(request); err != nil {
		return nil, options, err
	}
	first := exp.Scenarios[0]
	if flags.noReference && slices.ContainsFunc(first.Expect, func(e scenario.Expectation) bool { return e.Metric == scenario.Agreement }) {
		a.notef("The plan expects agreement, which fails without a reference.")
	}
	options.Jobs = int(flags.jobs)
	if options.Survey, err = loadSurvey(flags.surveyPath); options.Survey != nil {
		_, err = options.Survey.Apply(first)
	}
	return exp, options, badInput(err)
}

func (a *app) runOnLab(ctx context.Context, exp *experiment.Experiment, force bool, progress *progress) (*experiment.Outcome, error) {
	first := exp.Scenarios[0]
	lab, err := launch.Open(ctx, exp.Kit, launch.Options{Role: launch.Visitor, Nodes: first.Nodes})
	if err != nil {
		return nil, err
	}
	defer a.closeLab(lab)
	lab.Controller.Transient = lab.Kit != nil
	progress.sayf("%s on the %s kit %s, with %s", first.Name, exp.Kit.Kind, exp.Kit.Name, textfmt.Count(len(first.Nodes), "node"))
	defer followLab(ctx, lab.Controller, progress)()
	if err := lab.Settle(ctx); err != nil {
		return nil, err
	}
	if force {
		if err := lab.Controller.EndOrphans(ctx); err != nil {
			return nil, err
		}
	}
	if err := checkKit(ctx, lab, first.Nodes, progress); err != nil {
		return nil, err
	}
	for _, warning := range experiment.KitWarnings(ctx, lab.Controller, first) {
		progress.sayf("Warning: %s", warning)
	}
	defer func() { // such as frames that a node's kernel dropped
		for _, finding := range doctor.Glance(lab, first.Nodes) {
			if finding.Severity == doctor.Warning {
				progress.sayf("After the run: %v", finding)
			}
		}
	}()
	return exp.Run(ctx, lab.Controller, func(i int, run *record.Run) {
		what := fmt.Sprintf("%s for %v", run.Protocol, run.Planned.End)
		if n := len(exp.Scenarios); n > 1 {
			what += fmt.Sprintf(", run %d of %d", i+1, n)
		}
		progress.sayf("%s", what)
	})
}

func checkKit(ctx context.Context, lab *launch.Lab, nodes scenario.Roster, progress *progress) error {
	if err := doctor.Ready(ctx, lab, nodes, func(warning doctor.Finding) { progress.sayf("%v", warning) }); err != nil {
		return fmt.Errorf("the kit is not ready, so the run did not start:\n%w", err)
	}
	return nil
}
