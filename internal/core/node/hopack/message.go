package hopack

import (
	"encoding/binary"
	"errors"

	"github.com/meshctl/meshctl/internal/mesh"
)

// Tag is what a data frame carries for this package.
type Tag struct {
	Number  Number
	Request bool // asks for an acknowledgement
}

// Number counts the frames sent over one link, and wraps round.
type Number uint16

// NumberBits is the room that a Number takes in a frame.
const NumberBits = 12

func (n Number) plus(frames int) Number { return (n + Number(frames)) % (1 << NumberBits) }

// since is how many frames n follows earlier by, in serial number arithmetic (RFC 1982). It is negative if n came first.
func (n Number) since(earlier Number) int {
	const unused = 16 - NumberBits
	return int(int16((n-earlier)<<unused) >> unused)
}

// message is the payload of a frame on mesh.PortHopAck: a kind, and then what the kind has, big-endian.
// Later releases may add kinds and trailing bytes.
type message struct {
	kind     kind
	receipts receipts
	refused  mesh.Addr
}

type kind uint8

const (
	acknowledgement kind = iota + 1 // the latest number (2 bytes) and the bitmap (16)
	query                           // asks whether the agent takes part
	answer                          // says that it does
	refusal                         // a broadcast with the address (4) of a neighbour whose link the sender avoids
)

func (m message) append(out []byte) []byte {
	be := binary.BigEndian
	switch out = append(out, byte(m.kind)); m.kind {
	case acknowledgement:
		return be.AppendUint64(be.AppendUint64(be.AppendUint16(out, uint16(m.receipts.latest)), m.receipts.older), m.receipts.newer)
	case refusal:
		return be.AppendUint32(out, uint32(m.refused))
	default:
		return out
	}
}

var errShort = errors.New("the hop acknowledgement is cut short")

func decode(data []byte) (m message, err error) {
	if len(data) == 0 {
		return m, errShort
	}
	be := binary.BigEndian
	switch m.kind, data = kind(data[0]), data[1:]; {
	case m.kind == acknowledgement && len(data) >= 18:
		m.receipts = receipts{latest: Number(be.Uint16(data)).plus(0), older: be.Uint64(data[2:]), newer: be.Uint64(data[10:])}
	case m.kind == refusal && len(data) >= 4:
		m.refused = mesh.Addr(be.Uint32(data))
	case m.kind == acknowledgement || m.kind == refusal:
		return m, errShort
	}
	return m, nil
}
