package compare

import (
	"cmp"
	"time"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/mesh"
)

// hop is one direction of a link.
type hop struct{ from, to mesh.Addr }

func (h hop) back() hop { return hop{h.to, h.from} }

func (h hop) compare(other hop) int {
	return cmp.Or(cmp.Compare(h.from, other.from), cmp.Compare(h.to, other.to))
}

// frames is what both ends of a hop counted.
type frames struct {
	broadcasts, heard       int
	sent, received          int
	acked, failed, attempts int
}

func (f frames) arrived() int { return f.heard + f.received }

func (f *frames) add(other frames, times int) {
	f.broadcasts += times * other.broadcasts
	f.heard += times * other.heard
	f.sent += times * other.sent
	f.received += times * other.received
	f.acked += times * other.acked
	f.failed += times * other.failed
	f.attempts += times * other.attempts
}

// airLog is the frames of a run, or of several together, slot by slot.
type airLog struct {
	slots slots
	// hops leave broadcasts to the sender's own count, which holds for the hops that nobody heard too.
	hops       map[hop][]frames
	broadcasts map[mesh.Addr][]int
}

func newAirLog(s slots) *airLog {
	return &airLog{slots: s, hops: map[hop][]frames{}, broadcasts: map[mesh.Addr][]int{}}
}

func (l *airLog) observe(self mesh.Addr, e *journal.Event) {
	if e.Kind != journal.Link && e.Kind != journal.Tick {
		return
	}
	slot := l.slots.at(e.At.Add(-time.Second / 2)) // the counts are of the second before
	if e.Kind == journal.Tick {
		row(l.broadcasts, self, l.slots)[slot] += int(e.Broadcasts)
		return
	}
	t := e.Tally
	row(l.hops, hop{e.Peer, self}, l.slots)[slot].add(frames{heard: int(t.Heard), received: int(t.Received)}, 1)
	row(l.hops, hop{self, e.Peer}, l.slots)[slot].add(frames{sent: int(t.Sent), acked: int(t.Acked), failed: int(t.Failed), attempts: int(t.Attempts)}, 1)
}

func row[Key comparable, Cell int | frames](rows map[Key][]Cell, key Key, s slots) []Cell {
	cells := rows[key]
	if cells == nil {
		cells = make([]Cell, s.count)
		rows[key] = cells
	}
	return cells
}

// add pools another run, or with -1 times takes it out again. Its slots beyond the last go into the last.
func (l *airLog) add(other *airLog, times int) {
	for h, cells := range other.hops {
		sums := row(l.hops, h, l.slots)
		for i, f := range cells {
			sums[min(i, len(sums)-1)].add(f, times)
		}
	}
	for node, cells := range other.broadcasts {
		sums := row(l.broadcasts, node, l.slots)
		for i, count := range cells {
			sums[min(i, len(sums)-1)] += times * count
		}
	}
}

// of returns a hop's frames, slot by slot.
func (l *airLog) of(h hop) []frames {
	cells := make([]frames, l.slots.count)
	copy(cells, l.hops[h])
	for i, count := range l.broadcasts[h.from] {
		cells[i].broadcasts = count
	}
	return cells
}

// whole returns the log with all its slots in one.
func (l *airLog) whole() *airLog {
	one := newAirLog(slots{width: max(l.slots.end, 1), end: l.slots.end, count: 1})
	one.add(l, 1)
	return one
}
