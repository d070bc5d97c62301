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
	scenario  *scenario.Scenario
	packets   *packetTable
	logs      []log
	routing   routingWork
	overflows []overflow
	stalls    []mesh.Span // of a virtual kit's air
}

// routingWork is what the nodes did to find and keep routes.
type routingWork struct {
	messages counter // with their sizes
	hopAcks  counter
	searches map[search]*counter
}

// log is the state of one node's journal.
type log struct {
	began, ended bool
	last, ticked mesh.Time
	gaps         []mesh.Span
	queue        uint32
}

// search is a kind of event between two nodes: the start of a discovery, or one request in it.
type search struct {
	from, to mesh.Addr
	note     routing.Note
}

// ipAndUDPHeaders count as part of a routing message's bytes. They are most of a short one.
const ipAndUDPHeaders = 20 + 8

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
	return &Tally{scenario: s, packets: newPacketTable(), logs: make([]log, len(s.Nodes)), routing: routingWork{searches: map[search]*counter{}}}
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
		sent := min(own, t.scenario.End-1) // one that is made late may be stamped with the very end
		t.packets.setSent(t.packets.find(e.Packet), sent, sent.Sub(e.At), header{to: e.Peer, size: uint32(e.Size)})
	case journal.Forwarded:
		r := t.packets.find(e.Packet)
		if f := t.packets.fate(r); f.vanished() && (f.holder == 0 || e.At >= t.packets.trace(r).last) {
			t.packets.setFate(r, e.At, fate{holder: self, nextHop: e.Peer})
		}
	case journal.Dropped:
		r := t.packets.find(e.Packet)
		if f := t.packets.fate(r); f.vanished() || !f.delivered() && e.At >= t.packets.trace(r).last {
			t.packets.setFate(r, e.At, fate{holder: self, nextHop: e.Peer, reason: e.Reason})
		}
	case journal.Delivered:
		t.deliver(e)
	case journal.Control:
		t.routing.messages.add(own, uint64(e.Size)+ipAndUDPHeaders)
	case journal.Link:
		if e.Tally.HopAcks > 0 { // they were sent since the last tick, so they belong to the middle of that time
			t.routing.hopAcks.add(own.Add(-e.At.Sub(t.logs[node].ticked)/2), uint64(e.Tally.HopAcks))
		}
	case journal.Noted:
		if e.Note == routing.DiscoveryBegun || e.Note == routing.RequestOriginated {
			t.routing.noteSearch(own, search{from: self, to: e.Peer, note: e.Note})
		}
	default:
	}
}

func (w *routingWork) noteSearch(at mesh.Time, s search) {
	if w.searches[s] == nil {
		w.searches[s] = &counter{}
	}
	w.searches[s].add(at, 1)
}

func (t *Tally) deliver(e *journal.Event) {
	if e.Stamp > e.At+startTolerance {
		return // from the future, so left over from the run before
	}
	r := t.packets.find(e.Packet)
	f, arrived := t.packets.fate(r), t.packets.trace(r).last
	if !f.delivered() || e.At < arrived {
		arrived, f.hops = e.At, e.Hops
	}
	t.packets.setFate(r, arrived, fate{copies: f.copies + 1, hops: f.hops})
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
