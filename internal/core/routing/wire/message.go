// Package wire is the codec of the AODV family: RFC 3561's four messages, with
// the extra fields of the multipath protocols as extensions.
package wire

import (
	"encoding/binary"
	"time"

	"github.com/meshctl/meshctl/internal/mesh"
)

// Type is a message's first byte.
type Type uint8

// The types of section 5.
const (
	TypeRequest Type = iota + 1
	TypeReply
	TypeError
	TypeAck
)

// FloodID is an RREQ ID: with its originator's address it names one flood.
type FloodID uint32

// Request is an RREQ (section 5.1).
type Request struct {
	Gratuitous, DestinationOnly, UnknownSequence bool

	Hops                uint8
	ID                  FloodID
	Destination         mesh.Addr
	DestinationSequence mesh.Sequence
	Originator          mesh.Addr
	OriginatorSequence  mesh.Sequence
	Extensions
}

// Reply is an RREP (section 5.2): it advertises Destination and travels to Originator.
type Reply struct {
	AckRequired bool
	Hops        uint8
	Destination mesh.Addr
	Sequence    mesh.Sequence
	Originator  mesh.Addr
	Lifetime    time.Duration // in whole milliseconds on the wire
	Extensions
}

// IsHello reports whether r only tells neighbours of its sender (section 6.9).
func (r *Reply) IsHello() bool { return r.Destination == r.Originator }

// Error is a RERR (section 5.3).
type Error struct {
	NoDelete bool
	// Warning is the last reserved bit. A warning breaks nothing, and lists
	// exactly a flow's destination and then its source.
	Warning bool
	Lost    []Lost
}

// Lost is an unreachable destination.
type Lost struct {
	Destination mesh.Addr
	Sequence    mesh.Sequence
}

// MaxLost is the most destinations that fit in one Error.
const MaxLost = (mesh.MaxPayload - errorSize) / lostSize

const (
	requestSize = 24
	replySize   = 20
	errorSize   = 4
	lostSize    = 8
	ackSize     = 2

	flagGratuitous      = 0x20
	flagDestinationOnly = 0x10
	flagUnknownSequence = 0x08
	flagAckRequired     = 0x40
	flagNoDelete        = 0x80
	flagWarning         = 0x01 // in the third byte
)

// Append encodes r after b.
func (r *Request) Append(b []byte) []byte {
	flags := bit(r.Gratuitous, flagGratuitous) | bit(r.DestinationOnly, flagDestinationOnly) |
		bit(r.UnknownSequence, flagUnknownSequence)
	b = append(b, byte(TypeRequest), flags, 0, r.Hops)
	b = appendWords(b, uint32(r.ID), uint32(r.Destination), uint32(r.DestinationSequence),
		uint32(r.Originator), uint32(r.OriginatorSequence))
	return r.appendExtensions(b)
}

// Append encodes r after b.
func (r *Reply) Append(b []byte) []byte {
	b = append(b, byte(TypeReply), bit(r.AckRequired, flagAckRequired), 0, r.Hops)
	b = appendWords(b, uint32(r.Destination), uint32(r.Sequence), uint32(r.Originator),
		uint32(max(0, r.Lifetime.Milliseconds())))
	return r.appendExtensions(b)
}

// Append encodes e, which lists from 1 to MaxLost destinations, after b.
func (e *Error) Append(b []byte) []byte {
	b = append(b, byte(TypeError), bit(e.NoDelete, flagNoDelete), bit(e.Warning, flagWarning), byte(len(e.Lost)))
	for _, lost := range e.Lost {
		b = appendWords(b, uint32(lost.Destination), uint32(lost.Sequence))
	}
	return b
}

// AppendAck encodes an RREP-ACK (section 5.4) after b.
func AppendAck(b []byte) []byte { return append(b, byte(TypeAck), 0) }

func bit(set bool, mask byte) byte {
	if set {
		return mask
	}
	return 0
}

func appendWords(b []byte, words ...uint32) []byte {
	for _, w := range words {
		b = binary.BigEndian.AppendUint32(b, w)
	}
	return b
}
