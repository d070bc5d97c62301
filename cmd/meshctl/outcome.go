package main

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/experiment"
	"github.com/meshctl/meshctl/internal/results/report"
	"github.com/meshctl/meshctl/internal/results/score"
)

const (
	// maxFlowColumns is how many flows fit beside the total. More are listed one to a row.
	maxFlowColumns = 4
	maxRows        = 12
)

// printOutcome prints a run in full, and returns its exit status.
func (a *app) printOutcome(o *experiment.Outcome) error {
	if !a.json {
		a.printResult(o)
		a.printVerdict(o)
	} else if err := printJSON(a, o); err != nil {
		return err
	}
	return statusOf(o)
}

func statusOf(o *experiment.Outcome) error {
	switch {
	case !o.Complete:
		return exitLab
	case !o.Passed:
		return exitFailed
	default:
		return nil
	}
}

// printResult prints what was measured.
func (a *app) printResult(o *experiment.Outcome) {
	what := fmt.Sprintf("%s, seed %d", o.Protocol, o.Seed)
	if o.Run.IsSeries() {
		what = textfmt.Count(len(o.Runs), "run") + ", as means with 95% intervals"
	}
	a.printf("\n%s in %s: %gs, %s\n\n", o.Plan, report.WorldName(o.World), float64(int(o.Seconds*10))/10, what)
	columns := trafficColumns(o)
	a.printTable(metricsTable(columns))
	if o.ClockError > 0 {
		a.printf("\nThe clocks leave each delay uncertain by at most %s ms.\n", score.Format(scenario.DelayMean, o.ClockError))
	}
	if len(o.Protocols) == 0 && len(o.Flows) > maxFlowColumns {
		a.printWorstFlows(o.Flows)
	}
}

type column struct {
	title string
	score.Traffic
}

func trafficColumns(o *experiment.Outcome) (columns []column) {
	for _, part := range o.Protocols {
		columns = append(columns, column{string(part.Protocol), part.Traffic})
	}
	if len(o.Protocols) == 2 && len(o.Protocols[1].Differences) > 0 {
		paired := score.Traffic{Metrics: score.Metrics{}, Intervals: o.Protocols[1].Differences}
		for metric, interval := range paired.Intervals {
			paired.Metrics[metric] = interval.Mean
		}
		columns = append(columns, column{fmt.Sprintf("%s minus %s, paired", o.Protocols[1].Protocol, o.Protocols[0].Protocol), paired})
	}
	if columns != nil {
		return columns
	}
	columns = []column{{"all flows", o.Traffic}}
	if len(o.Flows) == 1 {
		columns[0].title = string(o.Flows[0].Name)
	} else if len(o.Flows) <= maxFlowColumns {
		for _, flow := range o.Flows {
			columns = append(columns, column{string(flow.Name), flow.Traffic})
		}
	}
	return columns
}

func metricsTable(columns []column) (t table) {
	row := func(title string, cell func(column) string) {
		cells := []string{"  " + title}
		for _, c := range columns {
			cells = append(cells, cell(c))
		}
		t.add(cells...)
	}
	row("", func(c column) string { return c.title })
	for _, metric := range scenario.Metrics() {
		row(string(metric), func(c column) string {
			if interval, ok := c.Intervals[metric]; ok {
				return c.Metrics.Text(metric) + " ± " + score.Format(metric, interval.Margin())
			}
			return c.Metrics.Text(metric)
		})
	}
	reasons := map[journal.Reason]float64{}
	for _, c := range columns {
		maps.Copy(reasons, c.Drops)
	}
	for _, reason := range slices.Sorted(maps.Keys(reasons)) {
		row("dropped: "+reason.String(), func(c column) string {
			if c.Drops == nil {
				return ""
			}
			return score.Format(scenario.Sent, c.Drops[reason])
		})
	}
	return t
}

func (a *app) printWorstFlows(flows []score.FlowResult) {
	shown := []scenario.Metric{scenario.Sent, scenario.PDR, scenario.DelayP50, scenario.HopsMean, scenario.OutageMax}
	worst := slices.SortedStableFunc(slices.Values(flows), func(a, b score.FlowResult) int {
		return cmp.Compare(a.Metrics[scenario.PDR], b.Metrics[scenario.PDR])
	})
	header := []string{"  flow"}
	for _, metric := range shown {
		header = append(header, string(metric))
	}
	t := table{header}
	for _, flow := range worst[:min(len(worst), maxRows)] {
		cells := []string{"  " + string(flow.Name)}
		for _, metric := range shown {
			cells = append(cells, flow.Metrics.Text(metric))
		}
		t.add(cells...)
	}
	a.printf("\n")
	if a.printTable(t); len(worst) > maxRows {
		a.printf("  and %s that delivered more; --json has them all\n", textfmt.Count(len(worst)-maxRows, "flow"))
	}
}
