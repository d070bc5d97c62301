package bridge

import (
	"fmt"

	"github.com/meshctl/meshctl/internal/control/queue"
)

// Node is a node's end of a serial line, as a Link.
type Node struct {
	line  *line
	inbox *queue.Inbox
}

// Serve speaks on a port as the named node. A port that cannot be opened is no error: it is tried
// until Close. The inbox yields an empty parcel when a controller appears, and on a discovery request.
func Serve(port Port, name Name) (*Node, error) {
	port, err := Port{Path: port.Path, Baud: port.Baud}.checked()
	if err != nil {
		return nil, err
	}
	if err := name.Validate(); err != nil {
		return nil, fmt.Errorf("the node's name: %w", err)
	}
	inbox := queue.NewInbox(queue.NodeBudget)
	return &Node{startLine(port, newEnd(true, name, port.Baud, inbox.Put)), inbox}, nil
}

// Send queues a reply. It fails while no controller is on the line.
func (n *Node) Send(_ Name, message []byte) error { return n.line.post(0, message) }

// Offer queues telemetry, in place of what still waits in the same slot.
func (n *Node) Offer(_ Name, slot Slot, message []byte) { _ = n.line.post(slot, message) }

// Inbox yields what arrives, until Close.
func (n *Node) Inbox() <-chan Parcel { return n.inbox.Parcels() }

// Err says why the port is not open, if it is not.
func (n *Node) Err() error { return n.line.change(func(*end) error { return nil }) }

// Close gives what was sent a moment to arrive, and tells the controller to fall silent.
func (n *Node) Close() error {
	n.line.stop()
	n.line.running.Wait()
	n.inbox.Close()
	return nil
}
