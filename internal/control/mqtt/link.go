// Package mqtt is the control link over an MQTT broker.
//
// Messages travel at QoS 0, and are neither retained nor kept for later while the
// broker is away: the layer above retries, and a late command is worse than a lost one.
package mqtt

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/queue"
	"github.com/meshctl/meshctl/internal/mesh"
)

var errClosed = errors.New("the link to the broker is closed")

// Link is a control.Link. It connects in the background, and again whenever the broker goes away.
type Link struct {
	config    Config
	endpoint  endpoint
	topics    topics
	role      role
	clientID  string
	inbox     *queue.Inbox
	discovery discoveryLimiter
	stop      context.CancelFunc
	running   sync.WaitGroup

	mu      sync.Mutex
	outbox  *queue.Queue  // of the present connection, or nil
	err     error         // why outbox is nil
	changed chan struct{} // closed and replaced when they change
}

// role is what sets controllers, nodes and relays apart.
type role struct {
	node    mesh.Name // the only one it speaks for, if it is a node
	speaks  way
	filters []string
	budget  int
}

// Controller returns a link to every node of the lab. It asks the nodes to announce themselves
// (node discovery) each time it connects.
func Controller(config Config) (*Link, error) {
	t := topicsOf(config.Lab)
	filters := []string{t.everySlot(anyone, up), t.everySlot(anyone, upSerial)}
	return start(config, role{speaks: down, filters: filters, budget: queue.LabBudget})
}

// Node returns the named node's link to its controllers. It yields an empty parcel each time
// it connects, and on a discovery request. Whatever name Send and Offer are given, it speaks as itself.
func Node(config Config, name mesh.Name) (*Link, error) {
	if err := name.Validate(); err != nil {
		return nil, fmt.Errorf("the node's name: %w", err)
	}
	_, filters := Rights(config.Lab, name)
	return start(config, role{node: name, speaks: up, filters: filters, budget: queue.NodeBudget})
}

// Relay returns a link that stands in for nodes on serial lines. It hears the commands for
// every node, and discovery requests as empty parcels with no name. Controllers see what it sends as Serial.
func Relay(config Config) (*Link, error) {
	_, filters := Rights(config.Lab, anyone)
	return start(config, role{speaks: upSerial, filters: filters, budget: queue.LabBudget})
}

func start(config Config, r role) (*Link, error) {
	e, err := config.endpoint()
	if err != nil {
		return nil, err
	}
	if err := config.Lab.Validate(); err != nil {
		return nil, fmt.Errorf("the lab's name: %w", err)
	}
	ctx, stop := context.WithCancel(context.Background())
	l := &Link{
		config: config, endpoint: e, topics: topicsOf(config.Lab), role: r,
		// Random, or cloned nodes would evict each other for ever; 23 characters suit every broker.
		clientID: "meshctl" + rand.Text()[:16],
		inbox:    queue.NewInbox(r.budget),
		stop:     stop,
		err:      fmt.Errorf("the broker at %s has not answered yet", e.address),
		changed:  make(chan struct{}),
	}
	l.discovery.announce = func() { l.inbox.Put(control.Parcel{Node: r.node, At: time.Now()}) }
	l.running.Go(func() { l.stayConnected(ctx) })
	return l, nil
}

// Send queues a command or a reply. While the broker is away it fails with the reason.
func (l *Link) Send(node mesh.Name, message []byte) error { return l.post(node, 0, message) }

// Offer queues telemetry, in place of what still waits in the same slot.
func (l *Link) Offer(node mesh.Name, slot control.Slot, message []byte) {
	_ = l.post(node, slot, message)
}

func (l *Link) post(node mesh.Name, slot control.Slot, message []byte) error {
	if l.role.node != "" {
		node = l.role.node
	} else if err := node.Validate(); err != nil {
		return err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.outbox == nil {
		return l.err
	}
	return l.outbox.Put(control.Parcel{Node: node, Slot: slot, Message: message})
}

// Inbox yields what arrives, until Close.
func (l *Link) Inbox() <-chan control.Parcel { return l.inbox.Parcels() }

// Err returns nil while the link is connected and subscribed, and otherwise why it is not.
func (l *Link) Err() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.err
}

// Ready waits until Err is nil. If ctx ends first, it returns Err.
func (l *Link) Ready(ctx context.Context) error {
	for {
		l.mu.Lock()
		err, changed := l.err, l.changed
		l.mu.Unlock()
		if err == nil || errors.Is(err, errClosed) || ctx.Err() != nil {
			return err
		}
		select {
		case <-changed:
		case <-ctx.Done():
		}
	}
}

// Close gives what was sent a moment to leave, and disconnects.
func (l *Link) Close() error {
	l.stop()
	l.running.Wait()
	l.discovery.stop()
	l.inbox.Close()
	return nil
}

func (l *Link) setState(outbox *queue.Queue, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.outbox, l.err = outbox, err
	close(l.changed)
	l.changed = make(chan struct{})
}
