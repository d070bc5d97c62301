// Package queue holds the bounded queues behind every control.Link. They keep
// its promise in both directions: what was sent goes first, and what was offered is thinned.
package queue

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Console is the slot of a serial console's text. Text that waits in it is added to, not replaced.
const Console control.Slot = 255

// envelope is what a parcel costs beyond its message, so that empty ones are bounded too.
const envelope = 96

// ErrFull means that messages are being sent faster than the link carries them.
var ErrFull = errors.New("too many messages are waiting for the link; try again when some have gone")

// Queue orders parcels: sent ones first in first out, and then offered ones round robin by node and slot.
// It is safe for concurrent use.
type Queue struct {
	budget int
	filled chan struct{}

	mu           sync.Mutex
	sent         []control.Parcel
	turns        []stream // those with a parcel in offered, longest waiting first
	offered      map[stream]control.Parcel
	sentBytes    int
	offeredBytes int
}

type stream struct {
	node mesh.Name
	slot control.Slot
}

// NewQueue returns a queue that holds up to budget bytes of sent messages and as much again
// of offered ones, so that neither kind can crowd out the other.
func NewQueue(budget int) *Queue {
	return &Queue{budget: budget, filled: make(chan struct{}, 1), offered: map[stream]control.Parcel{}}
}

// Put adds a parcel, or says why it was dropped.
func (q *Queue) Put(p control.Parcel) error {
	if len(p.Message) > control.MaxMessage {
		return fmt.Errorf("a message of %d bytes is over the limit of %d; send it in pieces", len(p.Message), control.MaxMessage)
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	put := q.putOffered
	if p.Slot == 0 {
		put = q.putSent
	}
	if !put(p) {
		return ErrFull
	}
	select {
	case q.filled <- struct{}{}:
	default:
	}
	return nil
}

func (q *Queue) putSent(p control.Parcel) bool {
	if q.sentBytes+cost(p) > q.budget {
		return false
	}
	q.sent = append(q.sent, p)
	q.sentBytes += cost(p)
	return true
}

func (q *Queue) putOffered(p control.Parcel) bool {
	key := stream{p.Node, p.Slot}
	total := q.offeredBytes
	old, waiting := q.offered[key]
	if waiting {
		total -= cost(old)
	}
	if p.Slot == Console {
		text := slices.Concat(old.Message, p.Message)
		p.Message = text[max(0, len(text)-control.MaxMessage):]
	}
	if total += cost(p); total > q.budget {
		return false
	}
	if !waiting {
		q.turns = append(q.turns, key)
	}
	q.offered[key], q.offeredBytes = p, total
	return true
}

// Take removes the parcel whose turn it is, if there is one.
func (q *Queue) Take() (p control.Parcel, ok bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	switch {
	case len(q.sent) > 0:
		p, q.sent[0] = q.sent[0], control.Parcel{}
		q.sent = q.sent[1:]
		q.sentBytes -= cost(p)
	case len(q.turns) > 0:
		p = q.offered[q.turns[0]]
		delete(q.offered, q.turns[0])
		q.turns = q.turns[1:]
		q.offeredBytes -= cost(p)
	default:
		return p, false
	}
	return p, true
}

// Filled wakes the queue's one consumer after a Put. The consumer then takes until nothing is left.
func (q *Queue) Filled() <-chan struct{} { return q.filled }

// Holds reports whether a sent message with these bytes is waiting.
func (q *Queue) Holds(message []byte) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return slices.ContainsFunc(q.sent, func(p control.Parcel) bool { return bytes.Equal(p.Message, message) })
}

// Backlog returns the number of sent messages that are waiting.
func (q *Queue) Backlog() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return len(q.sent)
}

func cost(p control.Parcel) int { return len(p.Message) + envelope }
