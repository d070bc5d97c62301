package journal

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"slices"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// ErrTorn means that a journal stops making sense, as it does where a write was cut short.
// All that came before is good.
var ErrTorn = errors.New("the journal is torn")

// Read calls visit for each event, and returns how many bytes of the journal are whole.
// It passes over kinds and fields that a later release has added.
func Read(r io.Reader, visit func(*Event)) (whole int64, err error) {
	in := bufio.NewReaderSize(r, 2*BlockSize)
	if err := readHeader(in); err != nil {
		return 0, err
	}
	whole = int64(len(Header))
	var (
		header [blockHeader]byte
		body   []byte
		event  Event
	)
	for {
		if _, err := io.ReadFull(in, header[:]); errors.Is(err, io.EOF) {
			return whole, nil
		} else if err != nil {
			return whole, torn(err)
		}
		length := binary.LittleEndian.Uint32(header[:])
		if length == 0 || length > maxBlock {
			return whole, ErrTorn
		}
		body = slices.Grow(body[:0], int(length))[:length]
		if _, err := io.ReadFull(in, body); err != nil {
			return whole, torn(err)
		}
		if crc32.Checksum(body, castagnoli) != binary.LittleEndian.Uint32(header[4:]) || !readBlock(body, &event, visit) {
			return whole, ErrTorn
		}
		whole += blockHeader + int64(length)
	}
}

func readHeader(in io.Reader) error {
	var header [len(Header)]byte
	if _, err := io.ReadFull(in, header[:]); err != nil {
		return torn(err)
	}
	if string(header[:len(magic)]) != magic {
		return ErrTorn
	}
	if version := header[len(magic)]; version != Version {
		return fmt.Errorf("the journal has format %d, and this meshctl reads up to %d; use a newer meshctl", version, Version)
	}
	return nil
}

func torn(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return ErrTorn
	}
	return err
}

func readBlock(body []byte, e *Event, visit func(*Event)) (ok bool) {
	var last mesh.Time
	for len(body) > 0 {
		if len(body) < entryHeader {
			return false
		}
		end := entryHeader + int(binary.LittleEndian.Uint16(body[1:]))
		if end > len(body) {
			return false
		}
		in := cursor{rest: body[entryHeader:end]}
		last = in.time(last)
		*e = Event{At: last, Kind: Kind(body[0]), Route: mesh.Route{Paths: e.Route.Paths[:0]}}
		if in.event(e); in.short {
			return false
		}
		if e.Kind >= Began && e.Kind <= lastKind {
			visit(e)
		}
		body = body[end:]
	}
	return true
}

// cursor reads fields. Once short, it yields zeros.
type cursor struct {
	rest  []byte
	short bool
}

func (c *cursor) event(e *Event) {
	switch e.Kind {
	case Began:
		if len(c.rest) > 0 {
			e.Owner = Owner{Node: c.addr(), Session: Session(c.word()) | Session(c.word())<<32}
		}
	case Tick:
		e.Broadcasts, e.Queue = c.count(), c.count()
	case Sent:
		e.Packet, e.Peer, e.Size = c.packet(), c.addr(), scenario.Bytes(c.count())
	case Forwarded:
		e.Packet, e.Peer = c.packet(), c.addr()
	case Delivered:
		e.Packet, e.Peer, e.Hops, e.Stamp = c.packet(), c.addr(), c.byte(), c.time(e.At)
	case Dropped:
		e.Packet, e.Peer, e.Reason = c.packet(), c.addr(), Reason(c.byte())
	case Control:
		e.Message, e.TTL, e.Peer, e.Size = routing.MessageKind(c.byte()), c.byte(), c.addr(), scenario.Bytes(c.count())
		e.Data = c.rest
	case Noted:
		e.Note, e.Peer = routing.Note(c.byte()), c.addr()
	case RouteChanged:
		r := &e.Route
		r.Destination, r.Sequence, r.Known, r.Advertised = c.addr(), mesh.Sequence(c.count()), c.byte() != 0, c.byte()
		for range c.byte() {
			r.Paths = append(r.Paths, mesh.Path{NextHop: c.addr(), LastHop: c.addr(), Hops: c.byte(), Expires: c.time(e.At)})
		}
	case Link:
		e.Peer = c.addr()
		e.Tally = Tally{Heard: c.count(), Received: c.count(), Sent: c.count(), Acked: c.count(), Failed: c.count(),
			Attempts: c.count(), Signal: mesh.Signal(math.Float32frombits(c.word())), HopAcks: c.lastCount()}
	case Overflowed:
		e.Port, e.Frames = mesh.Port(c.count()), c.count()
	case Amended:
		e.Data = c.rest
	default:
	}
}

func (c *cursor) packet() PacketID {
	return PacketID{Flow: scenario.FlowID(c.word()), Source: c.addr(), Number: c.count()}
}

func (c *cursor) addr() mesh.Addr { return mesh.Addr(c.word()) }
func (c *cursor) byte() byte      { return c.take(1)[0] }
func (c *cursor) word() uint32    { return binary.LittleEndian.Uint32(c.take(4)) }

func (c *cursor) count() uint32 {
	n, size := binary.Uvarint(c.rest)
	c.take(size)
	return uint32(n)
}

func (c *cursor) lastCount() uint32 {
	if len(c.rest) == 0 {
		return 0
	}
	return c.count()
}

func (c *cursor) time(since mesh.Time) mesh.Time {
	n, size := binary.Varint(c.rest)
	c.take(size)
	return since + mesh.Time(n)
}

func (c *cursor) take(size int) []byte {
	if size <= 0 || size > len(c.rest) {
		c.short = true
		return make([]byte, 4)
	}
	taken := c.rest[:size]
	c.rest = c.rest[size:]
	return taken
}
