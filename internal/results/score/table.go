package score

import (
	"cmp"
	"iter"
	"time"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// packetTable holds all that the journals say of each packet, in 24 bytes. Its size decides how long a run can be.
//
// A source numbers a flow's packets in order, so a packet's place in a page stands for its id, and pages are
// never copied to grow. What many packets have in common is stored once (dictionary encoding).
type packetTable struct {
	pages   []page
	byFirst map[journal.PacketID]row
	headers dictionary[header]
	fates   dictionary[fate]
}

// row is a packet's place in the table.
type row uint32

const pageRows = 64

type page struct {
	first  journal.PacketID
	traces *[pageRows]trace
	// shifts lead from the controller's time to the source's. They are nil where the two are the same.
	shifts *[pageRows]time.Duration
}

type trace struct {
	sent mesh.Time
	// last is when the packet first arrived; until it has, when it was last dropped or, if never, forwarded.
	last   mesh.Time
	header code[header] // zero until its source is known to have generated it
	fate   code[fate]
}

type header struct {
	to   mesh.Addr
	size uint32
}

// fate has the fields of Packet by the same names.
type fate struct {
	copies          uint32
	holder, nextHop mesh.Addr
	hops            uint8
	reason          journal.Reason
}

func (f fate) delivered() bool { return f.copies > 0 }

// vanished reports whether no node has said what became of the packet.
func (f fate) vanished() bool { return f.copies == 0 && f.reason == 0 }

func newPacketTable() *packetTable {
	return &packetTable{byFirst: map[journal.PacketID]row{}, headers: newDictionary[header](), fates: newDictionary[fate]()}
}

// find returns a packet's row, which is empty if the packet is new.
func (t *packetTable) find(id journal.PacketID) row {
	offset := id.Number % pageRows
	id.Number -= offset
	first, ok := t.byFirst[id]
	if !ok {
		first = row(len(t.pages) * pageRows)
		t.byFirst[id] = first
		t.pages = append(t.pages, page{first: id, traces: new([pageRows]trace)})
	}
	return first + row(offset)
}

func (t *packetTable) trace(r row) *trace { return &t.pages[r/pageRows].traces[r%pageRows] }

func (t *packetTable) id(r row) journal.PacketID {
	id := t.pages[r/pageRows].first
	id.Number += uint32(r % pageRows)
	return id
}

func (t *packetTable) fate(r row) fate { return t.fates.value(t.trace(r).fate) }

func (t *packetTable) setFate(r row, at mesh.Time, f fate) {
	trace := t.trace(r)
	trace.last, trace.fate = at, t.fates.code(f)
}

func (t *packetTable) setSent(r row, at mesh.Time, shift time.Duration, h header) {
	trace, page := t.trace(r), &t.pages[r/pageRows]
	trace.sent, trace.header = at, t.headers.code(h)
	if page.shifts == nil && shift != 0 {
		page.shifts = new([pageRows]time.Duration)
	}
	if page.shifts != nil {
		page.shifts[r%pageRows] = shift
	}
}

// shiftArrivals puts each arrival in its source's time, and frees the shifts.
func (t *packetTable) shiftArrivals() {
	for i, page := range t.pages {
		if page.shifts == nil {
			continue
		}
		for k, shift := range page.shifts {
			if trace := &page.traces[k]; t.fates.value(trace.fate).delivered() {
				trace.last = trace.last.Add(shift)
			}
		}
		t.pages[i].shifts = nil
	}
}

// generated yields the rows of the packets that a source is known to have made.
func (t *packetTable) generated() iter.Seq[row] {
	return func(yield func(row) bool) {
		for r := range row(len(t.pages) * pageRows) {
			if t.trace(r).header != 0 && !yield(r) {
				return
			}
		}
	}
}

func (t *packetTable) packet(r row) Packet {
	trace := t.trace(r)
	h, f := t.headers.value(trace.header), t.fates.value(trace.fate)
	p := Packet{
		ID: t.id(r), To: h.to, Size: scenario.Bytes(h.size), Sent: trace.sent,
		Copies: f.copies, Hops: f.hops, Reason: f.reason, Holder: f.holder, NextHop: f.nextHop,
	}
	if f.delivered() {
		p.Arrived = trace.last
	}
	return p
}

// byLast, bySent and byID order rows. Each breaks its ties by the next.
func (t *packetTable) byLast(a, b row) int {
	if order := cmp.Compare(t.trace(a).last, t.trace(b).last); order != 0 {
		return order
	}
	return t.bySent(a, b)
}

func (t *packetTable) bySent(a, b row) int {
	if order := cmp.Compare(t.trace(a).sent, t.trace(b).sent); order != 0 {
		return order
	}
	return t.byID(a, b)
}

func (t *packetTable) byID(a, b row) int {
	x, y := t.id(a), t.id(b)
	return cmp.Or(cmp.Compare(x.Flow, y.Flow), cmp.Compare(x.Number, y.Number), cmp.Compare(x.Source, y.Source))
}

// dictionary gives each distinct value a code. Code 0 reads as the zero value, and is never given.
type dictionary[T comparable] struct {
	codes  map[T]code[T]
	values []T
}

type code[T comparable] uint32

func newDictionary[T comparable]() dictionary[T] {
	return dictionary[T]{codes: map[T]code[T]{}, values: make([]T, 1)}
}

func (d *dictionary[T]) code(value T) code[T] {
	c, ok := d.codes[value]
	if !ok {
		c = code[T](len(d.values))
		d.codes[value], d.values = c, append(d.values, value)
	}
	return c
}

func (d *dictionary[T]) value(c code[T]) T { return d.values[c] }
