package dsdv

import (
	"encoding/binary"
	"errors"
	"math"

	"github.com/meshctl/meshctl/internal/mesh"
)

// A message is a header and then adverts, in network byte order:
//
//	version(1) kind(1) count(2) epoch(4)
//	destination(4) sequence(4) hops(1)
const (
	version    = 1
	headerSize = 8
	advertSize = 9
	maxAdverts = (mesh.MaxPayload - headerSize) / advertSize

	infinity = math.MaxUint8
)

type kind uint8

const (
	fullDump kind = iota + 1
	incrementalDump
	probe // asks for a full dump by unicast, to prove that a link works both ways
)

type message struct {
	kind kind
	// epoch is the first number of the node that restarted last. See router.floor.
	epoch   mesh.Sequence
	adverts []advert
}

// advert is one row of a dump: an even number with a distance, or an odd one with infinity.
type advert struct {
	destination mesh.Addr
	sequence    mesh.Sequence
	hops        uint8
}

func (a advert) broken() bool { return a.hops == infinity }

func (m *message) append(b []byte) []byte {
	b = binary.BigEndian.AppendUint16(append(b, version, byte(m.kind)), uint16(len(m.adverts)))
	b = binary.BigEndian.AppendUint32(b, uint32(m.epoch))
	for _, a := range m.adverts {
		b = binary.BigEndian.AppendUint32(b, uint32(a.destination))
		b = append(binary.BigEndian.AppendUint32(b, uint32(a.sequence)), a.hops)
	}
	return b
}

var (
	errLength = errors.New("the DSDV message is not as long as it says")
	errKind   = errors.New("the DSDV message is of an unknown version or kind")
	errAdvert = errors.New("the DSDV message advertises an impossible route")
)

// decode reads a message of at most maxAdverts rows that came from the given node, reusing m's memory.
func (m *message) decode(b []byte, from mesh.Addr) error {
	if len(b) < headerSize {
		return errLength
	}
	*m = message{kind: kind(b[1]), epoch: mesh.Sequence(binary.BigEndian.Uint32(b[4:])), adverts: m.adverts[:0]}
	if b[0] != version || m.kind < fullDump || m.kind > probe {
		return errKind
	}
	if count := int(binary.BigEndian.Uint16(b[2:])); count > maxAdverts || len(b) != headerSize+count*advertSize {
		return errLength
	}
	for b = b[headerSize:]; len(b) > 0; b = b[advertSize:] {
		a := advert{mesh.Addr(binary.BigEndian.Uint32(b)), mesh.Sequence(binary.BigEndian.Uint32(b[4:])), b[8]}
		if !a.destination.IsUnicast() || a.broken() != (a.sequence%2 == 1) || (a.hops == 0) != (a.destination == from) {
			return errAdvert
		}
		m.adverts = append(m.adverts, a)
	}
	return nil
}
