package main

import (
	"github.com/spf13/cobra"

	"github.com/meshctl/meshctl/internal/experiment"
	"github.com/meshctl/meshctl/internal/results/survey"
)

func (a *app) simCommand() *cobra.Command {
	var (
		flags           planFlags
		seeds           int
		verify, capture bool
		surveyPath      string
	)
	command := &cobra.Command{
		Use:   "sim PLAN",
		Short: "Run a plan in the simulator and score it",
		Example: `  meshctl sim testplans/diamond-failover.yaml --verify
  meshctl sim testplans/diamond-failover.yaml --protocol aodv,aomdv --seeds 20`,
		Args: wants("PLAN"),
		RunE: func(command *cobra.Command, args []string) error {
			if err := checkRounds("--seeds", seeds); err != nil {
				return err
			}
			request, err := a.request(args[0], flags)
			if err != nil {
				return err
			}
			if request.Kit, err = a.kitForSimulation(request.Plan); err != nil {
				return err
			}
			if links, err := loadSurvey(surveyPath); err != nil {
				return err
			} else if links != nil {
				request.Adapt = links.Apply
			}
			request.Rounds, request.Capture = seeds, capture
			exp, err := experiment.Prepare(request)
			if err != nil {
				return err
			}
			a.printForecast(args[0], exp.Forecast(int(flags.jobs)))
			progress := a.newProgress()
			outcome, err := exp.Simulate(command.Context(), experiment.SimOptions{
				Jobs: int(flags.jobs), Verify: verify, Progress: func(done float64) { progress.share("simulating", done) },
			})
			if progress.clear(); err != nil {
				return err
			}
			return a.printOutcome(outcome)
		},
	}
	flags.add(command)
	command.Flags().IntVar(&seeds, "seeds", 1, "run `N` seeds, and give means with 95% intervals")
	command.Flags().BoolVar(&verify, "verify", false, "check the routing invariants after every change to a table")
	addCaptureFlag(command, &capture)
	addSurveyFlag(command, &surveyPath)
	return command
}

func addCaptureFlag(command *cobra.Command, into *bool) {
	command.Flags().BoolVar(into, "capture", false, "keep every routing message, for export --format pcap")
}

func addSurveyFlag(command *cobra.Command, into *string) {
	command.Flags().StringVar(into, "survey", "", "simulate with the links measured in this `FILE`")
}

// loadSurvey returns nil if no file was named.
func loadSurvey(path string) (*survey.Survey, error) {
	if path == "" {
		return nil, nil
	}
	links, err := survey.Load(path)
	return links, badInput(err)
}
