package wire

import (
	"time"

	"github.com/meshctl/meshctl/internal/mesh"
)

// Extensions are the RFC's one extension and those that the multipath protocols add (section 9). A zero one is left out.
type Extensions struct {
	// HelloInterval is the time between the sender's HELLOs (section 9.1).
	HelloInterval Milliseconds
	Purpose       Purpose
	// LastHop is the node before the advertised one, on the advertised path.
	LastHop mesh.Addr
	// Flood is the flood that a reply answers, or that a copy request asks about.
	Flood FloodID
	// AnsweredHop is the last hop of the request that a reply answers: OAOMDV's ACK field.
	AnsweredHop mesh.Addr
	// Via steers a reply along the path that has this last hop: OAOMDV's "last fphop".
	Via mesh.Addr
	// FloodOriginator is the originator of the flood that a copy request asks about.
	FloodOriginator mesh.Addr
	// Restore makes an upkeep message ask for an answer, under this sequence number at least.
	Restore mesh.Sequence
}

// Milliseconds is a duration as it is on the wire.
type Milliseconds uint32

// Duration converts m.
func (m Milliseconds) Duration() time.Duration { return time.Duration(m) * time.Millisecond }

// Purpose marks a message that is more than its type says. Wireshark decodes no type
// beyond the RFC's, so new messages are old ones with a purpose.
type Purpose uint32

// The purposes. The numbers are on the wire: only add to them.
const (
	ReverseAck  Purpose = iota + 1 // a reply: OAOMDV's multi-hop RREP_ACK
	Upkeep                         // a reply that renews a spare path and advertises nothing
	CopyRequest                    // a HELLO that asks for lost copies of a flood
	StrongLinks                    // a request that must not cross a weak link
	// Restored is the reply that answers an upkeep message with the Restore extension. The first release
	// takes it for malformed, but never gets one: it drops that extension from what it passes on.
	Restored
)

const extHelloInterval = 1

// Our extension types are on the wire too. They stay clear of 1 to 3, which the RFC and
// Wireshark use, and below 128, so that other implementations may skip them.
const (
	extPurpose = iota + 64
	extLastHop
	extFlood
	extAnsweredHop
	extVia
	extFloodOriginator
	extRestore

	extMandatory = 128
	extValueSize = 4
)

func (x *Extensions) appendExtensions(b []byte) []byte {
	values := [...]uint32{uint32(x.Purpose), uint32(x.LastHop), uint32(x.Flood),
		uint32(x.AnsweredHop), uint32(x.Via), uint32(x.FloodOriginator), uint32(x.Restore)}
	if x.HelloInterval != 0 {
		b = appendWords(append(b, extHelloInterval, extValueSize), uint32(x.HelloInterval))
	}
	for i, value := range values {
		if value != 0 {
			b = appendWords(append(b, byte(extPurpose+i), extValueSize), value)
		}
	}
	return b
}

func (x *Extensions) decodeExtensions(b []byte) error {
	for len(b) > 0 {
		if len(b) < 2 || len(b) < 2+int(b[1]) {
			return errTruncated
		}
		kind, value := b[0], b[2:2+int(b[1])]
		b = b[2+len(value):]
		switch {
		case kind >= extMandatory:
			return errExtension
		case kind == extHelloInterval && len(value) == extValueSize:
			x.HelloInterval = Milliseconds(word(value, 0))
		case kind < extPurpose || kind > extRestore:
		case len(value) != extValueSize || !x.set(kind, word(value, 0)):
			return errExtension
		}
	}
	return nil
}

// set stores one extension and reports whether its value makes sense.
func (x *Extensions) set(kind byte, value uint32) bool {
	addr := mesh.Addr(value)
	switch kind {
	case extPurpose:
		x.Purpose = Purpose(value)
		return x.Purpose <= Restored
	case extFlood:
		x.Flood = FloodID(value)
		return true
	case extRestore:
		x.Restore = mesh.Sequence(value)
		return true
	case extLastHop:
		x.LastHop = addr
	case extAnsweredHop:
		x.AnsweredHop = addr
	case extVia:
		x.Via = addr
	case extFloodOriginator:
		x.FloodOriginator = addr
	}
	return addr.IsUnicast()
}
