package report

import (
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/score"
)

// Table is what the rows of a CSV file are.
type Table string

// The tables. Columns are only ever added, at the end.
const (
	Metrics Table = "metrics" // a row for each run, and for each of its flows
	Packets Table = "packets"
	Steps   Table = "steps"
)

// Tables returns every table, the usual one first.
func Tables() []Table { return []Table{Metrics, Packets, Steps} }

// CSV writes one table of a run, or of all the runs of a series.
func CSV(w io.Writer, subject Subject, table Table) error {
	members, err := subject.members()
	if err != nil {
		return err
	}
	header, rows := metricsHeader(), metricsRows
	switch table {
	case Packets:
		header, rows = []string{"flow", "number", "from", "to", "bytes", "sent_s", "delay_ms", "hops", "copies", "fate", "dropped_at", "next_hop"}, packetRows
	case Steps:
		header, rows = []string{"at_s", "kind", "by_hand", "description"}, stepRows
	case Metrics:
	}
	out := csv.NewWriter(w)
	_ = out.Write(append([]string{"run", "plan", "world", "protocol", "seed"}, header...)) // Error has it
	for _, m := range members {
		run := []string{text(m.Run.ID), text(m.Run.Plan), text(m.Run.World), text(m.Run.Protocol), fmt.Sprint(m.Run.Seed)}
		if err := rows(m, func(cells ...string) { _ = out.Write(slices.Concat(run, cells)) }); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

// text keeps a spreadsheet from taking a name or a cue for a formula.
func text[Word ~string](word Word) string {
	cell := strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, string(word))
	if strings.IndexAny(strings.TrimSpace(cell), "=+-@＝＋－＠") == 0 {
		return "'" + cell
	}
	return cell
}

func number(value float64) string { return strconv.FormatFloat(value, 'f', -1, 64) }

func dropReasons() (reasons []journal.Reason) {
	for r := journal.NoRoute; r.String() != journal.Reason(0).String(); r++ {
		reasons = append(reasons, r)
	}
	return reasons
}

func metricsHeader() []string {
	header := []string{"flow", "complete", "clock_error_ms"}
	for _, metric := range scenario.Metrics() {
		header = append(header, string(metric))
	}
	for _, reason := range dropReasons() {
		header = append(header, "dropped_"+reason.String())
	}
	return header
}

// metricsRows leaves a cell empty where there is no data.
func metricsRows(s Subject, row func(...string)) error {
	for _, flow := range append([]score.FlowResult{{Name: score.AllFlows, Traffic: s.Result.Traffic}}, s.Result.Flows...) {
		cells := []string{text(flow.Name), strconv.FormatBool(s.Result.Complete), number(s.Result.ClockError)}
		for _, metric := range scenario.Metrics() {
			cell := ""
			if value, ok := flow.Metrics[metric]; ok {
				cell = number(value)
			}
			cells = append(cells, cell)
		}
		for _, reason := range dropReasons() {
			cells = append(cells, number(flow.Drops[reason]))
		}
		row(cells...)
	}
	return nil
}

func packetRows(s Subject, row func(...string)) error {
	m, err := score.Measure(s.Run)
	if err != nil {
		return err
	}
	flows := map[scenario.FlowID]string{}
	for _, name := range m.FlowNames() {
		flows[name.ID()] = text(name)
	}
	name := func(addr mesh.Addr) string { return text(m.Scenario.Nodes.Name(addr)) }
	for _, p := range m.Packets {
		delay, hops, fate := "", "", p.Reason.String()
		if p.Delivered() {
			delay, hops, fate = number(score.Milliseconds(p.Delay())), fmt.Sprint(p.Hops), "delivered"
		}
		row(flows[p.ID.Flow], fmt.Sprint(p.ID.Number), name(p.ID.Source), name(p.To), fmt.Sprint(p.Size), seconds(p.Sent),
			delay, hops, fmt.Sprint(p.Copies), fate, name(p.Holder), name(p.NextHop))
	}
	return nil
}

func seconds(t mesh.Time) string { return number(float64(t) / 1e9) }

func stepRows(s Subject, row func(...string)) error {
	happened := s.Run.Scenario()
	for _, step := range stepsTaken(happened) {
		row(seconds(step.At), text(step.Kind), strconv.FormatBool(step.Manual != 0), text(step.Describe(happened.Nodes)))
	}
	return nil
}

// stepsTaken leaves out those that a run ended too early for.
func stepsTaken(s *scenario.Scenario) []scenario.Step {
	return slices.DeleteFunc(slices.Clone(s.Steps), func(step scenario.Step) bool { return step.At > s.End })
}
