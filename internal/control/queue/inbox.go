package queue

import (
	"sync"

	"github.com/meshctl/meshctl/internal/control"
)

// The budgets of a link's queues.
const (
	NodeBudget = 1 << 20  // small, for a router's memory
	LabBudget  = 64 << 20 // two of the largest messages for each of 250 nodes
)

// Inbox turns a Queue into a channel, so that a link never waits for its reader.
type Inbox struct {
	queue   *Queue
	parcels chan control.Parcel
	closing chan struct{}
	once    sync.Once
	pumping sync.WaitGroup
}

// NewInbox returns an inbox with the budget of NewQueue. The caller must close it.
func NewInbox(budget int) *Inbox {
	in := &Inbox{queue: NewQueue(budget), parcels: make(chan control.Parcel), closing: make(chan struct{})}
	in.pumping.Go(in.pump)
	return in
}

// Put adds a parcel, or drops it if it is too large or there is no room.
func (in *Inbox) Put(p control.Parcel) { _ = in.queue.Put(p) }

// Parcels yields what was put, until Close.
func (in *Inbox) Parcels() <-chan control.Parcel { return in.parcels }

// Close drops what is waiting and closes the channel.
func (in *Inbox) Close() {
	in.once.Do(func() { close(in.closing) })
	in.pumping.Wait()
}

func (in *Inbox) pump() {
	defer close(in.parcels)
	for {
		parcels, filled := in.parcels, in.queue.Filled()
		p, ok := in.queue.Take()
		if ok {
			filled = nil
		} else {
			parcels = nil
		}
		select {
		case parcels <- p:
		case <-filled:
		case <-in.closing:
			return
		}
	}
}
