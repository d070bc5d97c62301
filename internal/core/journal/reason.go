package journal

import (
	"fmt"
	"slices"
)

// Reason is why a packet was not delivered.
type Reason uint8

// The reasons. No node knows that a packet is Lost, or met an Overflow: scoring infers those.
const (
	NoRoute Reason = iota + 1
	LinkFailed
	QueueFull
	BufferFull
	BufferTimeout
	TTLExpired
	NodeStopped
	Lost     // handed to the radio, and never seen or reported again
	InFlight // still under way at the end
	SocketFull
	GeneratorLate
	Overflow // vanished on its way to a node whose kernel was dropping frames
)

var reasonNames = []string{"unknown", "no_route", "link_failed", "queue_full", "buffer_full", "buffer_timeout",
	"ttl_expired", "node_stopped", "lost", "in_flight", "testbed_socket_full", "testbed_generator_late", "testbed_overflow"}

// ByTestbed reports whether the testbed lost the packet, not the mesh under test.
func (r Reason) ByTestbed() bool { return r == SocketFull || r == GeneratorLate || r == Overflow }

func (r Reason) String() string {
	if int(r) >= len(reasonNames) {
		r = 0
	}
	return reasonNames[r]
}

// MarshalText writes the name that JSON output uses.
func (r Reason) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

// UnmarshalText reads that name.
func (r *Reason) UnmarshalText(text []byte) error {
	i := slices.Index(reasonNames, string(text))
	if i < 0 {
		return fmt.Errorf("%q is not a reason for a drop", text)
	}
	*r = Reason(i)
	return nil
}
