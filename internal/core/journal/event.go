// Package journal is a node's log: the events, and their encoding in blocks that
// survive a torn write. The numbers of kinds and reasons are stored: only add to them.
package journal

import (
	"time"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Kind is what an event tells.
type Kind uint8

// The kinds of event, each with the fields that it uses besides At.
const (
	Began        Kind = iota + 1 // Owner: the node joined the run, or rejoined it after a crash
	Ended                        // nothing follows
	Tick                         // Broadcasts, Queue: once a second, after that second's Links
	Sent                         // Packet, Peer (the destination), Size
	Forwarded                    // Packet, Peer (the next hop); by the source too
	Delivered                    // Packet, Peer (the previous hop), Hops, Stamp
	Dropped                      // Packet, Reason, Peer (the next hop, if one was tried)
	Control                      // Message, Peer (or mesh.Broadcast), TTL, Size, Data if captured
	Noted                        // Note, Peer (its subject)
	RouteChanged                 // Route
	Link                         // Peer, Tally: the second before At
	Stopped                      // by a step; its routes are gone
	Started                      // by a step
	Amended                      // Data: a manual step, as JSON
	Skipped                      // events since the one before could not be kept
	Overflowed                   // Port, Frames: dropped by the kernel on arrival since the last Tick. Which ones, it does not say

	lastKind = Overflowed
)

// Event is one entry. Its slices belong to whoever passes it: copy what you keep.
type Event struct {
	At         mesh.Time
	Ahead      time.Duration // what a replay took off the node's own reading to give At
	Kind       Kind
	Reason     Reason
	Message    routing.MessageKind
	Note       routing.Note
	Hops, TTL  uint8
	Port       mesh.Port
	Peer       mesh.Addr
	Packet     PacketID
	Stamp      mesh.Time // when the packet was made, by its source's clock
	Size       scenario.Bytes
	Broadcasts uint32 // frames of any kind handed to the radio for everyone
	Queue      uint32 // the longest that the radio's queue was
	Frames     uint32
	Tally      Tally
	Owner      Owner
	Route      mesh.Route
	Data       []byte
}

// Observer is given the events of every node, each node's in order. The node is its place in the roster.
type Observer func(node int, event *Event)

// PacketID names one test packet. Numbers carry on when a flow moves; the source keeps
// them distinct even if a node missed the move.
type PacketID struct {
	Flow   scenario.FlowID
	Source mesh.Addr
	Number uint32
}

// Tally counts the frames exchanged with one neighbour.
type Tally struct {
	Heard    uint32      // broadcasts received from it
	Received uint32      // unicasts received from it
	Sent     uint32      // unicasts handed to the radio for it
	Acked    uint32      // of those, reported as acknowledged
	Failed   uint32      // of those, reported as not
	Attempts uint32      // transmissions behind Acked and Failed; 0 if the radio does not say
	Signal   mesh.Signal // of the last frame received
	HopAcks  uint32      // hop acknowledgements and polls sent to it, which no other count includes
}

// Add counts other's frames too, and takes its signal if it has one.
func (t *Tally) Add(other Tally) {
	t.Heard += other.Heard
	t.Received += other.Received
	t.Sent += other.Sent
	t.Acked += other.Acked
	t.Failed += other.Failed
	t.Attempts += other.Attempts
	t.HopAcks += other.HopAcks
	if other.Signal.Known() {
		t.Signal = other.Signal
	}
}
