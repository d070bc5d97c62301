package node

import (
	"encoding/binary"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/node/hopack"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// packet is the payload of a frame on mesh.PortData, big-endian:
//
//	0 version   1 kind   2 hops so far   3 re-sends by this hop
//	4 source    8 destination
//	12 an IPv4 packet, or a test packet's: 12 flow   16 number   20 time made   28 padding
//
// To a neighbour that acknowledges data, a tag takes the version's place. From the top, the first two bytes are then
// a bit that is set, a bit that asks for an acknowledgement, the frame's number, and two bits of kind.
type packet []byte

type packetKind uint8

const (
	testPacket packetKind = iota + 1
	ipPacket
	probePacket // crosses one link, to be counted
)

const (
	packetVersion = 1
	headerSize    = 12
	testSize      = 28
	maxHops       = 128

	taggedBit, requestBit = 1 << 15, 1 << 14
	kindBits              = 2

	// MTU is the largest IP packet that the mesh carries.
	MTU = mesh.MaxPayload - headerSize
)

// newPacket starts a packet with a body of size bytes in buffer.
func newPacket(buffer []byte, kind packetKind, source, destination mesh.Addr, size int) packet {
	p := packet(buffer[:headerSize+size])
	clear(p)
	p[0], p[1] = packetVersion, byte(kind)
	binary.BigEndian.PutUint32(p[4:], uint32(source))
	binary.BigEndian.PutUint32(p[8:], uint32(destination))
	return p
}

// newTestPacket counts the number and the time as part of the payload, as iperf does.
func newTestPacket(buffer []byte, id journal.PacketID, flow *scenario.Flow, made mesh.Time) packet {
	p := newPacket(buffer, testPacket, id.Source, flow.To, min(max(int(flow.Size), testSize-headerSize), MTU))
	binary.BigEndian.PutUint32(p[12:], uint32(id.Flow))
	binary.BigEndian.PutUint32(p[16:], id.Number)
	binary.BigEndian.PutUint64(p[20:], uint64(made))
	return p
}

func (p packet) wellFormed() bool {
	if len(p) < headerSize || len(p) > mesh.MaxPayload || p[0] != packetVersion && !p.tagged() {
		return false
	}
	routable := p.source().IsUnicast() && p.destination().IsUnicast()
	switch p.kind() {
	case testPacket:
		return routable && len(p) >= testSize
	case ipPacket:
		return routable && ipv4(p.body()).wellFormed()
	default:
		return p.kind() == probePacket
	}
}

func (p packet) tagged() bool { return binary.BigEndian.Uint16(p)&taggedBit != 0 }

func (p packet) kind() packetKind {
	if p.tagged() {
		return packetKind(p[1] % (1 << kindBits))
	}
	return packetKind(p[1])
}

func (p packet) tag() hopack.Tag {
	word := binary.BigEndian.Uint16(p)
	return hopack.Tag{Number: hopack.Number(word>>kindBits) % (1 << hopack.NumberBits), Request: word&requestBit != 0}
}

func (p packet) setTag(tag hopack.Tag) {
	word := taggedBit | uint16(tag.Number)<<kindBits | uint16(p.kind())
	if tag.Request {
		word |= requestBit
	}
	binary.BigEndian.PutUint16(p, word)
}

func (p packet) clearTag() { p[0], p[1] = packetVersion, byte(p.kind()) }

// isPoll tells a poll of the hop acknowledgements from a link probe, which has no tag.
func (p packet) isPoll() bool { return p.kind() == probePacket && p.tagged() }

func (p packet) hops() uint8            { return p[2] }
func (p packet) resends() uint8         { return p[3] }
func (p packet) source() mesh.Addr      { return mesh.Addr(binary.BigEndian.Uint32(p[4:])) }
func (p packet) destination() mesh.Addr { return mesh.Addr(binary.BigEndian.Uint32(p[8:])) }
func (p packet) body() []byte           { return p[headerSize:] }
func (p packet) made() mesh.Time        { return mesh.Time(binary.BigEndian.Uint64(p[20:])) }

func (p packet) countHop()    { p[2], p[3] = min(p[2], maxHops)+1, 0 }
func (p packet) countResend() { p[3]++ }

func (p packet) id() journal.PacketID {
	return journal.PacketID{
		Flow:   scenario.FlowID(binary.BigEndian.Uint32(p[12:])),
		Source: p.source(),
		Number: binary.BigEndian.Uint32(p[16:]),
	}
}

func (p packet) describe(previous mesh.Addr) routing.Packet {
	return routing.Packet{Source: p.source(), Destination: p.destination(), Previous: previous, Hops: p.hops()}
}
