package wire

import (
	"encoding/binary"
	"errors"
	"math"

	"github.com/meshctl/meshctl/internal/mesh"
)

var (
	errTruncated = errors.New("the AODV message is cut short")
	errOversize  = errors.New("the AODV message is longer than a frame")
	errType      = errors.New("the AODV message is of an unknown type")
	errAddress   = errors.New("the AODV message names an address that no node can have")
	errHops      = errors.New("the AODV message has a hop count that cannot grow")
	errCount     = errors.New("the AODV error lists the wrong number of destinations")
	errExtension = errors.New("the AODV message has an extension that cannot be read or skipped")
)

// Message is any of the four. Only the field that Type names is meaningful.
type Message struct {
	Type    Type
	Request Request
	Reply   Reply
	Error   Error
}

// Decode reads b, of at most mesh.MaxPayload bytes, into m, whose memory it reuses.
// It ignores reserved bits, the multicast flags and the prefix size.
func (m *Message) Decode(b []byte) error {
	if len(b) < ackSize {
		return errTruncated
	}
	if len(b) > mesh.MaxPayload {
		return errOversize
	}
	switch m.Type = Type(b[0]); m.Type {
	case TypeRequest:
		return m.Request.decode(b)
	case TypeReply:
		return m.Reply.decode(b)
	case TypeError:
		return m.Error.decode(b)
	case TypeAck:
		return skipExtensions(b[ackSize:])
	}
	return errType
}

func (r *Request) decode(b []byte) error {
	if len(b) < requestSize {
		return errTruncated
	}
	*r = Request{} // field by field: copying a literal in stalls the processor on every request heard
	r.Gratuitous = b[1]&flagGratuitous != 0
	r.DestinationOnly = b[1]&flagDestinationOnly != 0
	r.UnknownSequence = b[1]&flagUnknownSequence != 0
	r.Hops, r.ID = b[3], FloodID(word(b, 4))
	r.Destination, r.DestinationSequence = mesh.Addr(word(b, 8)), mesh.Sequence(word(b, 12))
	r.Originator, r.OriginatorSequence = mesh.Addr(word(b, 16)), mesh.Sequence(word(b, 20))
	switch {
	case !r.Destination.IsUnicast() || !r.Originator.IsUnicast() || r.Destination == r.Originator:
		return errAddress
	case r.Hops == math.MaxUint8:
		return errHops
	}
	return r.decodeExtensions(b[requestSize:])
}

func (r *Reply) decode(b []byte) error {
	if len(b) < replySize {
		return errTruncated
	}
	*r = Reply{
		AckRequired: b[1]&flagAckRequired != 0,
		Hops:        b[3],
		Destination: mesh.Addr(word(b, 4)),
		Sequence:    mesh.Sequence(word(b, 8)),
		Originator:  mesh.Addr(word(b, 12)),
		Lifetime:    Milliseconds(word(b, 16)).Duration(),
	}
	if r.Hops == 0 && !r.Originator.IsUnicast() { // section 6.9 gives a HELLO's originator no value
		r.Originator = r.Destination
	}
	switch {
	case !r.Destination.IsUnicast() || !r.Originator.IsUnicast():
		return errAddress
	case r.Hops == math.MaxUint8:
		return errHops
	}
	return r.decodeExtensions(b[replySize:])
}

func (e *Error) decode(b []byte) error {
	if len(b) < errorSize {
		return errTruncated
	}
	*e = Error{NoDelete: b[1]&flagNoDelete != 0, Warning: b[2]&flagWarning != 0, Lost: e.Lost[:0]}
	count := int(b[3])
	end := errorSize + count*lostSize
	switch {
	case count == 0 || e.Warning && count != 2:
		return errCount
	case len(b) < end:
		return errTruncated
	}
	for at := errorSize; at < end; at += lostSize {
		lost := Lost{mesh.Addr(word(b, at)), mesh.Sequence(word(b, at+4))}
		if !lost.Destination.IsUnicast() {
			return errAddress
		}
		e.Lost = append(e.Lost, lost)
	}
	return skipExtensions(b[end:])
}

func skipExtensions(b []byte) error { return new(Extensions).decodeExtensions(b) }

func word(b []byte, at int) uint32 { return binary.BigEndian.Uint32(b[at:]) }
