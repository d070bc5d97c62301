package main

import (
	"context"
	"io"

	"github.com/spf13/cobra"

	"github.com/meshctl/meshctl/internal/experiment"
	"github.com/meshctl/meshctl/internal/results/report"
)

func (a *app) reportCommand() *cobra.Command {
	var flags referenceFlags
	var out destination
	command := &cobra.Command{
		Use:   "report RUN --out FILE.html",
		Short: "Write a run's score, verdict, causes and charts as one HTML file",
		Long: `Write a run's score, verdict, causes and charts as one HTML file that needs no network.
It shows the diff that was stored with the run, unless there is none or --survey or --seeds asks for another.`,
		Example:           "  meshctl report last --out report.html",
		Args:              wants("RUN"),
		ValidArgsFunction: a.completeRun,
		RunE: func(command *cobra.Command, args []string) error {
			if err := out.check("--out"); err != nil {
				return err
			}
			subject, err := a.reportSubject(command.Context(), args[0], flags)
			if err != nil {
				return err
			}
			if err := a.deliver(out, func(w io.Writer) error { return report.HTML(w, subject) }); err != nil {
				return err
			}
			return a.printWritten(out)
		},
	}
	flags.add(command)
	addOutFlag(command, &out, "write the report to this `FILE`")
	return command
}

func (a *app) reportSubject(ctx context.Context, name string, flags referenceFlags) (report.Subject, error) {
	subject, err := a.review(name)
	if err != nil || subject.Diff != nil && flags.surveyPath == "" && flags.seeds == 0 {
		return subject, err
	}
	subject.Diff, err = a.diff(ctx, []string{subject.Run.Dir}, flags)
	return subject, err
}

// review scores a run afresh.
func (a *app) review(name string) (report.Subject, error) {
	run, err := a.findRun(name)
	if err != nil {
		return report.Subject{}, err
	}
	o, err := experiment.Review(run)
	if err != nil {
		return report.Subject{}, badInput(err)
	}
	return o.Subject(), nil
}
