// Package addrmap finds what a node keeps about an address. Every frame received asks,
// and among a hundred simulated nodes the answer is seldom in the processor's cache:
// this table reads one line of memory where Go's map reads four.
package addrmap

import (
	"math/bits"

	"github.com/meshctl/meshctl/internal/mesh"
)

// Map is a hash table with linear probing, at most half full. The zero Map is empty.
// Its hash is not secret, so its owner must bound its size.
//
// Values lie in the table itself, so a pointer to one lasts only until the next Put or Delete.
type Map[T any] struct {
	slots []slot[T] // a power of two of them
	count int
}

type slot[T any] struct {
	addr  mesh.Addr
	held  bool
	value T
}

// Len is the number of addresses held.
func (m *Map[T]) Len() int { return m.count }

// Get returns where the value for addr is kept, or nil.
func (m *Map[T]) Get(addr mesh.Addr) *T {
	if m.count == 0 {
		return nil
	}
	if s := &m.slots[m.find(addr)]; s.held {
		return &s.value
	}
	return nil
}

// Put sets the value for addr, and returns where it is kept.
func (m *Map[T]) Put(addr mesh.Addr, value T) *T {
	if 2*m.count >= len(m.slots) {
		old := m.slots
		m.slots = make([]slot[T], max(8, 2*len(old)))
		for _, s := range old {
			if s.held {
				m.slots[m.find(s.addr)] = s
			}
		}
	}
	s := &m.slots[m.find(addr)]
	if !s.held {
		m.count++
	}
	*s = slot[T]{addr, true, value}
	return &s.value
}

// Delete forgets addr, if it is held.
func (m *Map[T]) Delete(addr mesh.Addr) {
	if m.Get(addr) == nil {
		return
	}
	m.count--
	i := m.find(addr)
	m.slots[i] = slot[T]{}
	// Those that follow may have probed past this slot, so they are placed afresh.
	for i = m.next(i); m.slots[i].held; i = m.next(i) {
		s := m.slots[i]
		m.slots[i] = slot[T]{}
		m.slots[m.find(s.addr)] = s
	}
}

// Values returns a copy of every value, in an order that depends only on the calls made.
func (m *Map[T]) Values() []T {
	values := make([]T, 0, m.count)
	for _, s := range m.slots {
		if s.held {
			values = append(values, s.value)
		}
	}
	return values
}

// find returns the slot that holds addr, or the free one where it belongs.
func (m *Map[T]) find(addr mesh.Addr) int {
	const golden = 0x9e3779b9 // 2³²/φ spreads consecutive addresses evenly
	home, _ := bits.Mul32(uint32(addr)*golden, uint32(len(m.slots)))
	i := int(home)
	for m.slots[i].held && m.slots[i].addr != addr {
		i = m.next(i)
	}
	return i
}

func (m *Map[T]) next(i int) int { return (i + 1) & (len(m.slots) - 1) }
