package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/experiment"
	"github.com/meshctl/meshctl/internal/kit/launch"
	"github.com/meshctl/meshctl/internal/results/report"
	"github.com/meshctl/meshctl/internal/results/survey"
)

func (a *app) surveyCommand() *cobra.Command {
	var out destination
	var probes int
	command := &cobra.Command{
		Use:   "survey --out FILE",
		Short: "Measure every link, to calibrate the reference",
		Long: `Measure each direction of each link, with the nodes taking turns, print the matrix and save it.
Give the file to sim, run, diff or report with --survey.`,
		Example: `  meshctl survey --out roof.json
  meshctl diff last --survey roof.json`,
		Args: wants(),
		RunE: func(command *cobra.Command, _ []string) error {
			if probes < survey.MinProbes || probes > survey.MaxProbes {
				return badInput(fmt.Errorf("--probes %d is out of range; use %d to %d", probes, survey.MinProbes, survey.MaxProbes))
			}
			if err := out.check("--out"); err != nil {
				return err
			}
			return a.withLab(command.Context(), launch.Visitor, func(lab *launch.Lab) error {
				links, err := a.takeSurvey(command.Context(), lab, probes)
				if err != nil {
					return err
				}
				return a.saveSurvey(links, out)
			})
		},
	}
	addOutFlag(command, &out, "save the survey in this `FILE`")
	command.Flags().IntVar(&probes, "probes", survey.DefaultProbes, "send `N` broadcasts from each node, and a quarter as many unicasts on each link")
	return command
}

func (a *app) takeSurvey(ctx context.Context, lab *launch.Lab, probes int) (*survey.Survey, error) {
	progress := a.newProgress()
	defer progress.clear()
	if err := checkKit(ctx, lab, lab.Controller.Idle.Nodes, progress); err != nil {
		return nil, err
	}
	return experiment.Survey(ctx, lab.Controller, probes, func(round *scenario.Scenario) {
		progress.sayf("Surveying %s: %.0fs", round.Name, round.End.Seconds())
	})
}

// saveSurvey prints first, so that a file which cannot be written does not lose the measurement.
func (a *app) saveSurvey(links *survey.Survey, out destination) error {
	var err error
	switch {
	case out == standardOutput:
	case a.json:
		err = printJSON(a, links)
	default:
		a.printf("Links of %s; a dot is a direction in which nothing was heard.\n", report.WorldName(links.World))
		for _, t := range links.Tables() {
			a.printf("\n%s\n", t.Title)
			a.printTable(t.Rows)
		}
	}
	return errors.Join(err, a.deliver(out, func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(links)
	}))
}
