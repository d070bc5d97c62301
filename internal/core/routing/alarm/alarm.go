// Package alarm orders the deadlines of a table's entries, so that a protocol
// finds the next one without a scan.
package alarm

import (
	"iter"

	"github.com/meshctl/meshctl/internal/mesh"
)

// Alarm is an entry's place in a Queue. It lives inside its Owner and must not be copied once set.
type Alarm[T any] struct {
	Owner T
	slot  int // place in the heap plus one; 0 while unset
}

// Set reports whether a is in a queue.
func (a *Alarm[T]) Set() bool { return a.slot != 0 }

// Queue is a binary min-heap of alarms. The zero Queue is empty.
type Queue[T any] struct {
	heap []item[T]
	next mesh.Time // of heap[0], kept here since it is asked for after every input
}

type item[T any] struct {
	at    mesh.Time
	alarm *Alarm[T]
}

// Next returns the time of the earliest alarm.
func (q *Queue[T]) Next() mesh.Time {
	if len(q.heap) == 0 {
		return mesh.Never
	}
	return q.next
}

// SetBy sets a to ring at the given time, unless it is set to ring earlier. Nothing postpones an
// alarm: lifetimes grow with every packet, and it is cheaper to wake early once and set the alarm again.
func (q *Queue[T]) SetBy(a *Alarm[T], at mesh.Time) {
	if !a.Set() {
		q.heap = append(q.heap, item[T]{})
		q.siftUp(len(q.heap)-1, item[T]{at, a})
	} else if at < q.heap[a.slot-1].at {
		q.siftUp(a.slot-1, item[T]{at, a})
	}
}

// Pop unsets the earliest alarm and returns its owner, if it is due.
func (q *Queue[T]) Pop(now mesh.Time) (owner T, due bool) {
	if len(q.heap) == 0 || q.next > now {
		return owner, false
	}
	first, last := q.heap[0].alarm, q.heap[len(q.heap)-1]
	q.heap = q.heap[:len(q.heap)-1]
	if len(q.heap) > 0 {
		q.siftDown(last)
	}
	first.slot = 0
	return first.Owner, true
}

// Owners yields those whose alarm is set, in an order that depends only on the calls made.
// No alarm may be set meanwhile.
func (q *Queue[T]) Owners() iter.Seq[T] {
	return func(yield func(T) bool) {
		for _, it := range q.heap {
			if !yield(it.alarm.Owner) {
				return
			}
		}
	}
}

func (q *Queue[T]) siftUp(i int, it item[T]) {
	for ; i > 0 && it.at < q.heap[(i-1)/2].at; i = (i - 1) / 2 {
		q.put(i, q.heap[(i-1)/2])
	}
	q.put(i, it)
}

func (q *Queue[T]) siftDown(it item[T]) {
	i := 0
	for child := 1; child < len(q.heap); child = 2*i + 1 {
		if child+1 < len(q.heap) && q.heap[child+1].at < q.heap[child].at {
			child++
		}
		if it.at <= q.heap[child].at {
			break
		}
		q.put(i, q.heap[child])
		i = child
	}
	q.put(i, it)
}

func (q *Queue[T]) put(i int, it item[T]) {
	q.heap[i] = it
	if it.alarm.slot = i + 1; i == 0 {
		q.next = it.at
	}
}
