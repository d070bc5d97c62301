package score

import (
	"cmp"
	"iter"
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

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

// Packets are some of a run's packets, in the order sent. Each is unpacked as it is read.
type Packets struct {
	table *packetTable
	rows  []row
}

// Len is how many there are.
func (p Packets) Len() int { return len(p.rows) }

// At returns the one at a place, from 0.
func (p Packets) At(i int) Packet { return p.table.packet(p.rows[i]) }

// All yields each in turn.
func (p Packets) All() iter.Seq[Packet] {
	return func(yield func(Packet) bool) {
		for _, r := range p.rows {
			if !yield(p.table.packet(r)) {
				return
			}
		}
	}
}

// SentIn returns those that were sent in window.
func (p Packets) SentIn(window mesh.Span) Packets {
	first := func(t mesh.Time) int {
		i, _ := slices.BinarySearchFunc(p.rows, t, func(r row, t mesh.Time) int { return cmp.Compare(p.table.trace(r).sent, t) })
		return i
	}
	from := first(window.From)
	return Packets{p.table, p.rows[from:max(from, first(window.To))]}
}

// SortedDelays returns the delays of those that were delivered.
func (p Packets) SortedDelays() []time.Duration {
	delays := make([]time.Duration, 0, p.Len())
	for packet := range p.All() {
		if packet.Delivered() {
			delays = append(delays, packet.Delay())
		}
	}
	slices.Sort(delays)
	return delays
}
