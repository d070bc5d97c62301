package score

import (
	"encoding/binary"
	"iter"

	"github.com/meshctl/meshctl/internal/mesh"
)

// counter remembers amounts with their times, in any order. A large mesh sends more routing messages
// than packets, so each takes only a few bytes: its time is a varint, counted from the one before.
type counter struct {
	entries []byte
	last    mesh.Time
}

func (c *counter) add(at mesh.Time, amount uint64) {
	c.entries = binary.AppendUvarint(binary.AppendVarint(c.entries, int64(at-c.last)), amount)
	c.last = at
}

func (c *counter) all() iter.Seq2[mesh.Time, uint64] {
	return func(yield func(mesh.Time, uint64) bool) {
		var at mesh.Time
		for rest := c.entries; len(rest) > 0; {
			step, n := binary.Varint(rest)
			amount, m := binary.Uvarint(rest[n:])
			if at, rest = at+mesh.Time(step), rest[n+m:]; !yield(at, amount) {
				return
			}
		}
	}
}

// within returns how many entries lie in window, and their sum.
func (c *counter) within(window mesh.Span) (count, sum float64) {
	for at, amount := range c.all() {
		if window.Contains(at) {
			count, sum = count+1, sum+float64(amount)
		}
	}
	return count, sum
}
