package main

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/meshctl/meshctl/internal/results/compare"
	"github.com/meshctl/meshctl/internal/results/record"
)

// referenceFlags say how to simulate a reference.
type referenceFlags struct {
	surveyPath  string
	seeds, jobs uint
}

func (f *referenceFlags) add(command *cobra.Command) {
	addSurveyFlag(command, &f.surveyPath)
	command.Flags().UintVar(&f.seeds, "seeds", 0, "make the reference of `N` simulations (default: 10 to 199, by their cost)")
	command.Flags().UintVar(&f.jobs, "jobs", 0, "simulate `N` runs at once (default: one on each core)")
}

func (f *referenceFlags) options(p *progress) (compare.Options, error) {
	links, err := loadSurvey(f.surveyPath)
	return compare.Options{
		Seeds: int(f.seeds), Jobs: int(f.jobs), Survey: links,
		Progress: func(done, total int) { p.share("simulating the reference", float64(done)/float64(total)) },
	}, err
}

func (a *app) diffCommand() *cobra.Command {
	var flags referenceFlags
	command := &cobra.Command{
		Use:   "diff RUN [OTHER]",
		Short: "Say whether a run agrees with its reference or with another run, and if not, why",
		Long: `Say whether a run agrees with simulations of it, or with another run, and if not, since when and why.
RUN and OTHER are ids, folders or ` + "`last`" + `. Nothing in their folders is changed.

Exit status: 0 agrees, 1 differs, 3 inconclusive.`,
		Example: `  meshctl diff last
  meshctl diff last --survey roof.json`,
		Args:              wants("RUN", "[OTHER]"),
		ValidArgsFunction: a.completeRun,
		RunE: func(command *cobra.Command, args []string) error {
			diff, err := a.diff(command.Context(), args, flags)
			if err != nil {
				return err
			}
			return a.printDiff(diff)
		},
	}
	flags.add(command)
	return command
}

func (a *app) diff(ctx context.Context, names []string, flags referenceFlags) (diff *compare.Diff, err error) {
	runs := make([]*record.Run, len(names))
	for i, name := range names {
		if runs[i], err = a.findRun(name); err != nil {
			return nil, err
		}
	}
	progress := a.newProgress()
	defer progress.clear()
	options, err := flags.options(progress)
	if err != nil {
		return nil, err
	}
	if len(runs) == 1 {
		diff, err = compare.Against(ctx, runs[0], options)
	} else {
		diff, err = compare.Between(ctx, runs[0], runs[1], options)
	}
	return diff, badInput(err)
}

func (a *app) printDiff(diff *compare.Diff) error {
	if !a.json {
		var text strings.Builder
		_ = diff.WriteText(&text) // a strings.Builder takes everything
		a.printf("%s: %s, %s\n\n%s", diff.ID, diff.Plan, diff.Protocol, text.String())
	} else if err := printJSON(a, diff); err != nil {
		return err
	}
	switch diff.Verdict {
	case compare.Agrees:
		return nil
	case compare.Differs:
		return exitFailed
	default:
		return exitLab
	}
}
