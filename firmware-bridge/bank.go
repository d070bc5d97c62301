package bridge

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/meshctl/meshctl/internal/control/queue"
)

// Bank is the controller's end of any number of serial lines, as one Link.
// Its inbox also yields their console text, in the slot [Console].
type Bank struct {
	inbox *queue.Inbox

	mu     sync.Mutex
	lines  []*line
	closed bool
}

// Open returns a bank of ports. One that cannot be opened is no error:
// it is tried until Close, and Status says what is wrong with it.
func Open(ports ...Port) (*Bank, error) {
	b := &Bank{inbox: queue.NewInbox(queue.LabBudget)}
	for _, port := range ports {
		if err := b.Add(port); err != nil {
			return nil, errors.Join(err, b.Close())
		}
	}
	return b, nil
}

// Add opens one more port.
func (b *Bank) Add(port Port) error {
	port, err := port.checked()
	if err != nil {
		return err
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.closed {
		return errClosed
	}
	if slices.ContainsFunc(b.lines, func(l *line) bool { return l.port.Path == port.Path }) {
		return fmt.Errorf("%s is listed twice; give each node a port of its own", port.Path)
	}
	b.lines = append(b.lines, startLine(port, newEnd(false, port.Node, port.Baud, b.inbox.Put)))
	return nil
}

func (b *Bank) all() []*line {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.lines
}

// find prefers the line on which a node is answering to one where it was last heard, or is expected.
func (b *Bank) find(node Name) (found *line, err error) {
	for _, l := range b.all() {
		name, answering := l.holder()
		if name == node && answering {
			return l, nil
		}
		if name == node {
			found = l
		}
	}
	if found == nil {
		return nil, fmt.Errorf("%s is on none of this host's serial ports; check its serial entry in the inventory", node)
	}
	return found, nil
}

// Holds reports whether a node is on one of the ports, or is expected there.
func (b *Bank) Holds(node Name) bool {
	_, err := b.find(node)
	return err == nil
}

// Send queues a command. It fails while the node is not answering.
func (b *Bank) Send(node Name, message []byte) error { return b.post(node, 0, message) }

// Offer queues a message in place of what still waits in the same slot.
func (b *Bank) Offer(node Name, slot Slot, message []byte) { _ = b.post(node, slot, message) }

func (b *Bank) post(node Name, slot Slot, message []byte) error {
	l, err := b.find(node)
	if err != nil {
		return err
	}
	return l.post(slot, message)
}

// Inbox yields what arrives, until Close.
func (b *Bank) Inbox() <-chan Parcel { return b.inbox.Parcels() }

// Type writes to a node's console, between frames, whether or not its agent is running.
func (b *Bank) Type(node Name, input []byte) error {
	l, err := b.find(node)
	if err != nil {
		return err
	}
	return l.change(func(e *end) error { return e.typeIn(input) })
}

// Reset asserts a node's reset line for a tenth of a second, and returns once it is released.
func (b *Bank) Reset(node Name) error {
	l, err := b.find(node)
	if err != nil {
		return err
	}
	return l.reset()
}

// Status describes every port, in the order in which they were given.
func (b *Bank) Status() []Status {
	var all []Status
	for _, l := range b.all() {
		all = append(all, l.status())
	}
	return all
}

// Close gives what was sent a moment to arrive, and closes every port.
func (b *Bank) Close() error {
	b.mu.Lock()
	b.closed = true
	b.mu.Unlock()
	for _, l := range b.all() {
		l.stop()
	}
	for _, l := range b.all() {
		l.running.Wait()
	}
	b.inbox.Close()
	return nil
}
