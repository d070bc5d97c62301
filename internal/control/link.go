package control

import (
	"time"

	"github.com/meshctl/meshctl/internal/mesh"
)

// MaxMessage is the size of the largest message that any link carries.
const MaxMessage = 128 << 10

// Link carries messages between a controller and nodes. At either end, a message is
// labelled with the name of the node: the controller has none.
//
// No method but Close blocks, and any message may be lost: callers retry.
// Send and Offer take ownership of the message.
type Link interface {
	// Send queues a command or a reply, ahead of all that was offered.
	Send(node mesh.Name, message []byte) error
	// Offer queues telemetry. It replaces what still waits in the same slot, which thins it to fit the link.
	Offer(node mesh.Name, slot Slot, message []byte)
	// Inbox is closed by Close.
	Inbox() <-chan Parcel
	Close() error
}

// Slot is a stream of telemetry in which only the latest message matters.
type Slot uint8

// Parcel is a message as it arrived. An empty one, at a node, is a discovery request:
// somebody has begun to listen and would like to hear from it.
type Parcel struct {
	Node    mesh.Name
	Message []byte
	Slot    Slot      // 0 if it was sent, not offered
	Serial  bool      // whether it crossed a serial line, here or behind a relay
	At      time.Time // taken as early as the link can, for measuring clocks
}
