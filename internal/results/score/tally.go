// Package score turns a run's events into metrics, and its expectations into a score.
// docs/metrics.md gives the definitions.
package score

import (
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Tally gathers a run's events. Nodes may come in any order, or interleaved.
type Tally struct {
	scenario    *scenario.Scenario
	places      map[journal.PacketID]int
	traces      []packetTrace
	logs        []log
	messages    []mesh.Time
	discoveries []discoveryEvent
	overflows   []overflow
	stalls      []mesh.Span // of a virtual kit's air
}

// packetTrace is all that the journals say of one packet.
type packetTrace struct {
	Packet
	generated bool
	shift     time.Duration // from the controller's time to the source's
	moved     mesh.Time     // when it was last dropped or, if never, forwarded
}

// log is the state of one node's journal.
type log struct {
	began, ended bool
	last, ticked mesh.Time
	gaps         []mesh.Span
	queue        uint32
}

// discoveryEvent is the start of a discovery, or one request in it.
type discoveryEvent struct {
	at       mesh.Time
	from, to mesh.Addr
	note     routing.Note
}

const (
	// startTolerance is how late a node may begin without its log counting as short.
	startTolerance = mesh.Time(time.Second)
	// clockTolerance is how far two nodes' times may disagree: `doctor` warns of a clock that is worse.
	clockTolerance = 200 * time.Millisecond
	// longestSilence is far more than the second between a node's ticks: beyond it, the agent was not running.
	longestSilence = 2500 * time.Millisecond
)

// NewTally starts on a run of s, which includes any manual steps.
func NewTally(s *scenario.Scenario) *Tally {
	return &Tally{scenario: s, places: map[journal.PacketID]int{}, logs: make([]log, len(s.Nodes))}
}

// Observe is a journal.Observer.
func (t *Tally) Observe(node int, e *journal.Event) {
	t.logs[node].observe(e)
	if e.Kind == journal.Overflowed {
		t.overflows = append(t.overflows, overflow{node: node, Span: mesh.Span{From: t.logs[node].ticked, To: e.At}, port: e.Port, frames: e.Frames})
	}
	// A node keeps to the plan by its own clock, so that decides which window an event falls in.
	// Otherwise the least error would put a flow's first packet before its start.
	own := e.At.Add(e.Ahead)
	if own > t.scenario.End && e.Kind != journal.Delivered && e.Kind != journal.Dropped {
		return
	}
	self := t.scenario.Nodes[node].Addr
	switch e.Kind {
	case journal.Sent:
		p := t.packetTrace(e.Packet)
		p.generated, p.To, p.Size = true, e.Peer, e.Size
		p.Sent = min(own, t.scenario.End-1) // one that is made late may be stamped with the very end
		p.shift = p.Sent.Sub(e.At)
	case journal.Forwarded:
		if p := t.packetTrace(e.Packet); p.Reason == 0 && (p.Holder == 0 || e.At >= p.moved) {
			p.moved, p.Holder, p.NextHop = e.At, self, e.Peer
		}
	case journal.Dropped:
		if p := t.packetTrace(e.Packet); p.Reason == 0 || e.At >= p.moved {
			p.moved, p.Holder, p.NextHop, p.Reason = e.At, self, e.Peer, e.Reason
		}
	case journal.Delivered:
		t.deliver(e)
	case journal.Control:
		t.messages = append(t.messages, own)
	case journal.Noted:
		if e.Note == routing.DiscoveryBegun || e.Note == routing.RequestOriginated {
			t.discoveries = append(t.discoveries, discoveryEvent{at: own, from: self, to: e.Peer, note: e.Note})
		}
	default:
	}
}

func (t *Tally) deliver(e *journal.Event) {
	if e.Stamp > e.At+startTolerance {
		return // from the future, so left over from the run before
	}
	p := t.packetTrace(e.Packet)
	if p.Copies++; p.Copies == 1 || e.At < p.Arrived {
		p.Arrived, p.Hops = e.At, e.Hops
	}
}

func (t *Tally) packetTrace(id journal.PacketID) *packetTrace {
	place, ok := t.places[id]
	if !ok {
		place = len(t.traces)
		t.places[id] = place
		t.traces = append(t.traces, packetTrace{Packet: Packet{ID: id}})
	}
	return &t.traces[place]
}

func (l *log) observe(e *journal.Event) {
	broken := e.At.Sub(l.last) > longestSilence
	switch e.Kind {
	case journal.Began, journal.Skipped:
		broken, l.began = l.began || e.At > startTolerance, true
	case journal.Ended:
		l.ended = true
	case journal.Tick:
		l.queue, l.ticked = e.Queue, e.At
	default:
	}
	if broken {
		l.gaps = append(l.gaps, mesh.Span{From: l.last, To: max(e.At, l.last+1)})
	}
	l.last = e.At
}

// missing returns the times that the log does not cover.
func (l *log) missing(end mesh.Time) []mesh.Span {
	gaps := l.gaps
	if !l.ended {
		gaps = append(slices.Clip(gaps), mesh.Span{From: l.last, To: end})
	}
	return spans(gaps).within(mesh.Span{To: end}).merged()
}
