package score

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
)

// Measurement is a run reduced to its packets, from which any window's metrics follow.
type Measurement struct {
	Scenario *scenario.Scenario
	// Packets are in the order sent. They leave out those sent while the log of their source
	// or sink has a gap, whatever their fate, so that missing data cannot pass for loss.
	Packets Packets
	// Unaccounted is how many were left out for that reason, of those known to have been sent.
	Unaccounted int
	Gaps        []Gap
	Overflows   []Overflow

	flows   []flowActivity
	routing routingWork
}

// Gap is a time that one node's journal does not cover.
type Gap struct {
	Node mesh.Name `json:"node"`
	mesh.Span
	Why string `json:"why,omitzero"`
}

const (
	// transit is how long a packet may be under way on a quiet mesh.
	transit = time.Second
	// queuedTransit is the same behind a queue that never emptied.
	queuedTransit = time.Minute
)

// Measure reads a single run's journals.
func Measure(run *record.Run) (*Measurement, error) {
	return MeasureObserving(context.Background(), run, func(int, *journal.Event) {})
}

// MeasureObserving is Measure for a caller that wants the events too.
func MeasureObserving(ctx context.Context, run *record.Run, observe journal.Observer) (*Measurement, error) {
	if err := run.EnsureEnd(); err != nil {
		return nil, err
	}
	tally := NewTally(run.Scenario())
	tally.stalls = run.AirStalls
	for node := range tally.logs {
		err := run.ReplayNode(node, func(e *journal.Event) {
			tally.Observe(node, e)
			observe(node, e)
		})
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		tally.logs[node].gaps = append(tally.logs[node].gaps, run.Clock(node).Jumps()...)
	}
	m := tally.Measurement()
	if run.HasAnonymousJournals() {
		return m, m.checkAgainstStored(run)
	}
	return m, nil
}

// Measurement settles the fate of every packet. It ends the tally, whose memory it takes over.
func (t *Tally) Measurement() *Measurement {
	s := t.scenario
	m := &Measurement{Scenario: s, routing: t.routing}
	unlogged := map[mesh.Addr]spans{}
	stalls := spans(t.stalls).within(mesh.Span{To: s.End})
	for _, stall := range stalls {
		m.Gaps = append(m.Gaps, Gap{Node: control.AirName, Span: stall, Why: "the virtual kit's process was not running"})
	}
	for i, node := range s.Nodes {
		gaps := t.logs[i].missing(s.End)
		for _, gap := range gaps {
			m.Gaps = append(m.Gaps, Gap{Node: node.Name, Span: gap})
		}
		for _, gap := range slices.Concat(gaps, stalls) {
			unlogged[node.Addr] = append(unlogged[node.Addr], mesh.Span{From: gap.From.Add(-transit), To: gap.To})
		}
	}
	m.flows = flowActivities(s, unlogged)
	m.Overflows = t.overflowsByNode()
	t.blameOverflows()
	t.packets.shiftArrivals()
	rows := make([]row, 0, len(t.packets.pages)*pageRows)
	for r := range t.packets.generated() {
		if p := t.packets.packet(r); unlogged[p.ID.Source].contain(p.Sent) || unlogged[p.To].contain(p.Sent) {
			m.Unaccounted++
		} else {
			t.classify(r)
			rows = append(rows, r)
		}
	}
	slices.SortFunc(rows, t.packets.bySent)
	m.Packets = Packets{t.packets, rows}
	m.sortIntoFlows()
	return m
}

// sortIntoFlows also takes in a flow that the journals know and the scenario does not, so that no packet goes uncounted.
func (m *Measurement) sortIntoFlows() {
	table, places := m.Packets.table, map[scenario.FlowID]int{}
	for i, activity := range m.flows {
		places[activity.name.ID()] = i
	}
	counts := make([]int, len(m.flows))
	for _, r := range m.Packets.rows {
		flow := table.id(r).Flow
		if _, known := places[flow]; !known {
			places[flow], counts = len(m.flows), append(counts, 0)
			m.flows = append(m.flows, flowActivity{name: scenario.FlowName(fmt.Sprintf("unnamed-%x", flow))})
		}
		counts[places[flow]]++
	}
	for i, count := range counts {
		m.flows[i].rows = make([]row, 0, count)
	}
	for _, r := range m.Packets.rows {
		activity := &m.flows[places[table.id(r).Flow]]
		activity.rows = append(activity.rows, r)
	}
	for _, activity := range m.flows {
		slices.SortFunc(activity.rows, table.byLast)
	}
}

// classify gives a reason to a packet that no node has accounted for.
func (t *Tally) classify(r row) {
	f, trace := t.packets.fate(r), t.packets.trace(r)
	if !f.vanished() {
		return
	}
	f.holder, f.reason = cmp.Or(f.holder, t.packets.id(r).Source), journal.Lost
	if t.scenario.End.Sub(max(trace.last, trace.sent)) <= t.maxTransit(f.holder) {
		f.reason = journal.InFlight
	}
	t.packets.setFate(r, trace.last, f)
}

// maxTransit is how long a packet may be under way from a node.
func (t *Tally) maxTransit(holder mesh.Addr) time.Duration {
	if i := t.scenario.Nodes.Index(holder); i >= 0 && t.logs[i].queue > 1 {
		return queuedTransit
	}
	return transit
}

// FlowNames returns every flow of the run, those started by steps included.
func (m *Measurement) FlowNames() []scenario.FlowName {
	names := make([]scenario.FlowName, len(m.flows))
	for i, flow := range m.flows {
		names[i] = flow.name
	}
	return names
}
