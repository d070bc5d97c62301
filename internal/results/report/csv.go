package report

import (
	"cmp"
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
		line := slices.Clone(run)
		err := rows(m, func(cells ...string) {
			line = append(line[:len(run)], cells...)
			_ = out.Write(line)
		})
		if err != nil {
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

// figureColumns are the last columns of the metrics table: each a metric, or the drops for a reason.
// Scripts read them by position, so a new one goes at the end whatever its kind.
var figureColumns = []figureColumn{
	{metric: scenario.Sent}, {metric: scenario.Delivered}, {metric: scenario.Duplicates}, {metric: scenario.PDR},
	{metric: scenario.DelayMean}, {metric: scenario.DelayP50}, {metric: scenario.DelayP95}, {metric: scenario.Jitter},
	{metric: scenario.Throughput}, {metric: scenario.HopsMean}, {metric: scenario.OutageMax}, {metric: scenario.Discoveries},
	{metric: scenario.RouteRequests}, {metric: scenario.ControlPackets}, {metric: scenario.RoutingLoad},
	{reason: journal.NoRoute}, {reason: journal.LinkFailed}, {reason: journal.QueueFull}, {reason: journal.BufferFull},
	{reason: journal.BufferTimeout}, {reason: journal.TTLExpired}, {reason: journal.NodeStopped}, {reason: journal.Lost},
	{reason: journal.InFlight}, {reason: journal.SocketFull}, {reason: journal.GeneratorLate}, {reason: journal.Overflow},
	{metric: scenario.ControlBytes}, {metric: scenario.HopAcks},
}

type figureColumn struct {
	metric scenario.Metric
	reason journal.Reason
}

func (c figureColumn) title() string { return cmp.Or(string(c.metric), "dropped_"+c.reason.String()) }

// cell is empty where there is no data.
func (c figureColumn) cell(traffic score.Traffic) string {
	if c.metric == "" {
		return number(traffic.Drops[c.reason])
	}
	if value, ok := traffic.Metrics[c.metric]; ok {
		return number(value)
	}
	return ""
}

func metricsHeader() []string {
	header := []string{"flow", "complete", "clock_error_ms"}
	for _, column := range figureColumns {
		header = append(header, column.title())
	}
	return header
}

func metricsRows(s Subject, row func(...string)) error {
	for _, flow := range append([]score.FlowResult{{Name: score.AllFlows, Traffic: s.Result.Traffic}}, s.Result.Flows...) {
		cells := []string{text(flow.Name), strconv.FormatBool(s.Result.Complete), number(s.Result.ClockError)}
		for _, column := range figureColumns {
			cells = append(cells, column.cell(flow.Traffic))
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
	for p := range m.Packets.All() {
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
