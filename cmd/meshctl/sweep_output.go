package main

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/experiment/sweep"
	"github.com/meshctl/meshctl/internal/mesh/param"
	"github.com/meshctl/meshctl/internal/results/score"
)

// sweepOutput says how to hand on a sweep's report.
type sweepOutput struct {
	csv     destination
	names   []string
	columns []scenario.Metric // the names, once checked
}

func (o *sweepOutput) add(command *cobra.Command) {
	command.Flags().StringVar((*string)(&o.csv), "csv", "", "also write every figure to this `FILE`; - prints it in place of the tables")
	command.Flags().StringSliceVar(&o.names, "metric", []string{"pdr", "delay_mean_ms", "discoveries", "routing_load"},
		"the tables' columns, by `NAME`: metrics, or counts like drops.no_route and messages.rreq")
}

// check finds what would otherwise show only after hours of work.
func (o *sweepOutput) check(a *app, inputs []string) error {
	for _, name := range o.names {
		figure, err := param.ParseChoice(name, sweep.Figures())
		if err != nil {
			return fmt.Errorf("--metric %w", err)
		}
		o.columns = append(o.columns, figure)
	}
	if o.csv == standardOutput && a.json {
		return errors.New("--csv - and --json would both print; give --csv a file")
	}
	if o.csv == "" {
		return nil
	}
	return o.csv.check("--csv", inputs...)
}

// printSweep returns the exit status too.
func (a *app) printSweep(r *sweep.Report, o sweepOutput) (err error) {
	switch {
	case a.json:
		err = printJSON(a, r)
	case o.csv == standardOutput: // it takes the tables' place
	case r.Shard.IsPart():
		a.printf("Shard %v is done: %s. Once all are, sum them up with\n  meshctl sweep merge %s\n", r.Shard, textfmt.Count(len(r.Results), "cell"), r.Dir)
	default:
		a.printSweepTables(r, o.columns)
	}
	if o.csv != "" {
		err = errors.Join(err, a.deliver(o.csv, r.WriteCSV))
	}
	if err != nil || r.Complete {
		return err
	}
	a.notef("\nThere are results for only %s. Missing:\n%s\nRun their shards again, or `meshctl sweep PLAN` with the same flags and no --shard.",
		cellsDone(r), listGaps(r.Missing, len(r.Missing)))
	return exitLab
}

func (a *app) printSweepTables(r *sweep.Report, columns []scenario.Metric) {
	titles := []string{"  protocol"}
	for _, axis := range r.Axes {
		titles = append(titles, string(axis.Key))
	}
	titles = append(titles, "n")
	for _, column := range columns {
		titles = append(titles, string(column))
	}
	means, differences := table{titles}, table{titles}
	for _, row := range r.Rows {
		labels := r.Labels(row.Point)
		labels[0] = "  " + labels[0]
		means.add(slices.Concat(labels, meanCells(row, columns))...)
		if len(row.Differences) > 0 {
			differences.add(slices.Concat(labels, differenceCells(row, columns))...)
		}
	}
	a.printf("%s in the simulator, %v: means with 95%% intervals\n\n", r.Plan, r.Seeds)
	a.printTable(means)
	if len(differences) > 1 {
		baseline := r.Rows[0].String()
		if len(r.Protocols) > 1 {
			baseline = string(r.Protocols[0])
		}
		a.printf("\nMinus %s, paired by seed (* the interval leaves out zero)\n\n", baseline)
		a.printTable(differences)
	}
	if r.Dir != "" {
		a.printf("\nThe results are in %s\n", r.Dir)
	}
}

func meanCells(row sweep.Row, columns []scenario.Metric) []string {
	cells := []string{strconv.Itoa(row.N)}
	for _, figure := range columns {
		text := score.NoData
		if mean, ok := row.Mean(figure); ok {
			text = score.Format(figure, mean)
		}
		if interval, ok := row.Intervals[figure]; ok {
			text += " ± " + score.Format(figure, interval.Margin())
		}
		cells = append(cells, text)
	}
	return cells
}

func differenceCells(row sweep.Row, columns []scenario.Metric) []string {
	cells := []string{strconv.Itoa(row.Differences[scenario.Sent].N)}
	for _, figure := range columns {
		text := score.NoData
		if interval, ok := row.Differences[figure]; ok {
			text = score.Format(figure, interval.Mean) + " ± " + score.Format(figure, interval.Margin())
			if interval.Mean > 0 {
				text = "+" + text
			}
			if interval.Low > 0 || interval.High < 0 {
				text += " *"
			}
		}
		cells = append(cells, text)
	}
	return cells
}

func cellsDone(r *sweep.Report) string {
	return fmt.Sprintf("%d of %s", len(r.Results), textfmt.Count(len(r.Results)+r.MissingCells(), "cell"))
}

func listGaps(gaps []sweep.Gap, most int) string {
	var lines []string
	for _, gap := range gaps[:min(len(gaps), most)] {
		lines = append(lines, fmt.Sprintf("  %v: %v", gap.Point, gap.Seeds))
	}
	if more := len(gaps) - most; more > 0 {
		lines = append(lines, "  and cells of "+textfmt.Count(more, "more point"))
	}
	return strings.Join(lines, "\n")
}
