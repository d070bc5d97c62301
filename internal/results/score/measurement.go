package score

import (
	"cmp"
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
	Packets []Packet
	// Unaccounted is how many were left out for that reason, of those known to have been sent.
	Unaccounted int
	Gaps        []Gap
	Overflows   []Overflow

	flows       []flowActivity
	messages    []mesh.Time // sorted
	discoveries []discoveryEvent
}

// Packet is the fate of one test packet. Both its times are by its source's clock.
type Packet struct {
	ID   journal.PacketID
	To   mesh.Addr
	Size scenario.Bytes
	Sent mesh.Time

	// If it was delivered:
	Arrived mesh.Time
	Copies  uint32
	Hops    uint8

	// If it was not:
	Reason  journal.Reason
	Holder  mesh.Addr // the node that dropped it, or had it last
	NextHop mesh.Addr // where that node was sending it, if anywhere
}

// Delivered reports whether a copy arrived.
func (p Packet) Delivered() bool { return p.Copies > 0 }

// Delay may be negative, by no more than the clocks' error.
func (p Packet) Delay() time.Duration { return p.Arrived.Sub(p.Sent) }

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
	if err := run.EnsureEnd(); err != nil {
		return nil, err
	}
	tally := NewTally(run.Scenario())
	if err := run.Replay(tally.Observe); err != nil {
		return nil, err
	}
	tally.stalls = run.AirStalls
	for node := range tally.logs {
		tally.logs[node].gaps = append(tally.logs[node].gaps, run.Clock(node).Jumps()...)
	}
	return tally.Measurement(), nil
}

// Measurement settles the fate of every packet seen so far.
func (t *Tally) Measurement() *Measurement {
	s := t.scenario
	m := &Measurement{Scenario: s, messages: t.messages, discoveries: t.discoveries, Packets: make([]Packet, 0, len(t.traces))}
	slices.Sort(m.messages)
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
	overflowed := t.overflowed()
	for _, packetTrace := range t.traces {
		if !packetTrace.generated {
			continue
		}
		if overflowed[packetTrace.ID] {
			packetTrace.Reason, packetTrace.Holder, packetTrace.NextHop = journal.Overflow, packetTrace.NextHop, 0
		}
		if unlogged[packetTrace.ID.Source].contain(packetTrace.Sent) || unlogged[packetTrace.To].contain(packetTrace.Sent) {
			m.Unaccounted++
		} else {
			m.Packets = append(m.Packets, t.classify(packetTrace))
		}
	}
	slices.SortFunc(m.Packets, func(a, b Packet) int {
		return cmp.Or(cmp.Compare(a.Sent, b.Sent), cmp.Compare(a.ID.Flow, b.ID.Flow),
			cmp.Compare(a.ID.Number, b.ID.Number), cmp.Compare(a.ID.Source, b.ID.Source))
	})
	m.sortIntoFlows()
	return m
}

// sortIntoFlows also takes in a flow that the journals know and the scenario does not, so that no packet goes uncounted.
func (m *Measurement) sortIntoFlows() {
	places := map[scenario.FlowID]int{}
	for i, activity := range m.flows {
		places[activity.name.ID()] = i
	}
	for i, p := range m.Packets {
		place, known := places[p.ID.Flow]
		if !known {
			place, places[p.ID.Flow] = len(m.flows), len(m.flows)
			m.flows = append(m.flows, flowActivity{name: scenario.FlowName(fmt.Sprintf("unnamed-%x", p.ID.Flow))})
		}
		m.flows[place].packets = append(m.flows[place].packets, int32(i))
	}
}

// classify gives an undelivered packet exactly one reason, and a delivered one none.
func (t *Tally) classify(packetTrace packetTrace) Packet {
	p := packetTrace.Packet
	if p.Delivered() {
		p.Arrived, p.Reason, p.Holder, p.NextHop = p.Arrived.Add(packetTrace.shift), 0, 0, 0
		return p
	}
	if p.Reason != 0 {
		return p
	}
	p.Holder = cmp.Or(p.Holder, p.ID.Source)
	p.Reason = journal.Lost
	if t.scenario.End.Sub(max(packetTrace.moved, p.Sent)) <= t.maxTransit(p.Holder) {
		p.Reason = journal.InFlight
	}
	return p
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

// SentIn returns the packets of all flows that were sent in window.
func (m *Measurement) SentIn(window mesh.Span) []Packet {
	first := func(t mesh.Time) int {
		i, _ := slices.BinarySearchFunc(m.Packets, t, func(p Packet, t mesh.Time) int { return cmp.Compare(p.Sent, t) })
		return i
	}
	from := first(window.From)
	return m.Packets[from:max(from, first(window.To))]
}
