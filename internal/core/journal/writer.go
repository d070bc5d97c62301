package journal

import (
	"encoding/binary"
	"hash/crc32"
	"math"
	"slices"

	"github.com/meshctl/meshctl/internal/mesh"
)

// A journal is Header, then blocks. A block is its body's length and CRC-32C (four bytes each,
// little-endian) and the body: entries of kind (a byte), length (two bytes) and fields.
// Counts and times are varints; times count from the entry before in the same block, so each block stands alone.
const (
	Version = 1
	Header  = magic + "\x01"

	magic       = "meshctl-journal"
	blockHeader = 8
	entryHeader = 3
	maxBlock    = 1 << 20

	// BlockSize is the size at which a block should be taken.
	BlockSize = 16 << 10
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Block gathers events until they are written out. The zero Block is empty.
type Block struct {
	bytes []byte
	last  mesh.Time
}

// Len is the size that Take would return.
func (b *Block) Len() int { return len(b.bytes) }

// Take seals the block and starts the next. The bytes are valid until the next Add.
func (b *Block) Take() []byte {
	sealed := b.bytes
	if len(sealed) > 0 {
		body := sealed[blockHeader:]
		binary.LittleEndian.PutUint32(sealed, uint32(len(body)))
		binary.LittleEndian.PutUint32(sealed[4:], crc32.Checksum(body, castagnoli))
	}
	b.bytes, b.last = b.bytes[:0], 0
	return sealed
}

// Add appends an event, whose Data must be under 60 KiB.
func (b *Block) Add(e *Event) {
	out := fields(b.bytes)
	if len(out) == 0 {
		out = slices.Grow(out, BlockSize+BlockSize/8)[:blockHeader] // at once: growing by steps leaves four times as much garbage
	}
	start := len(out)
	out = append(out, byte(e.Kind), 0, 0).time(e.At, b.last).event(e)
	binary.LittleEndian.PutUint16(out[start+1:], uint16(len(out)-start-entryHeader))
	b.bytes, b.last = out, e.At
}

type fields []byte

func (f fields) event(e *Event) fields {
	switch e.Kind {
	case Began:
		if e.Owner == (Owner{}) {
			return f
		}
		return f.addr(e.Owner.Node).word(uint32(e.Owner.Session)).word(uint32(e.Owner.Session >> 32))
	case Tick:
		return f.count(e.Broadcasts).count(e.Queue)
	case Sent:
		return f.packet(e.Packet).addr(e.Peer).count(uint32(e.Size))
	case Forwarded:
		return f.packet(e.Packet).addr(e.Peer)
	case Delivered:
		return append(f.packet(e.Packet).addr(e.Peer), e.Hops).time(e.Stamp, e.At)
	case Dropped:
		return append(f.packet(e.Packet).addr(e.Peer), byte(e.Reason))
	case Control:
		return append(append(f, byte(e.Message), e.TTL).addr(e.Peer).count(uint32(e.Size)), e.Data...)
	case Noted:
		return append(f, byte(e.Note)).addr(e.Peer)
	case RouteChanged:
		return f.route(&e.Route, e.At)
	case Link:
		t := &e.Tally
		return f.addr(e.Peer).count(t.Heard).count(t.Received).count(t.Sent).count(t.Acked).count(t.Failed).
			count(t.Attempts).word(math.Float32bits(float32(t.Signal))).lastCount(t.HopAcks)
	case Overflowed:
		return f.count(uint32(e.Port)).count(e.Frames)
	case Amended:
		return append(f, e.Data...)
	default:
		return f
	}
}

func (f fields) route(r *mesh.Route, at mesh.Time) fields {
	known := byte(0)
	if r.Known {
		known = 1
	}
	f = append(f.addr(r.Destination).count(uint32(r.Sequence)), known, r.Advertised, byte(len(r.Paths)))
	for _, p := range r.Paths {
		f = append(f.addr(p.NextHop).addr(p.LastHop), p.Hops).time(p.Expires, at)
	}
	return f
}

func (f fields) packet(id PacketID) fields {
	return f.word(uint32(id.Flow)).addr(id.Source).count(id.Number)
}

func (f fields) addr(a mesh.Addr) fields { return f.word(uint32(a)) }
func (f fields) word(n uint32) fields    { return binary.LittleEndian.AppendUint32(f, n) }
func (f fields) count(n uint32) fields   { return binary.AppendUvarint(f, uint64(n)) }

// lastCount writes a trailing field that earlier releases lack. Its absence stands for zero.
func (f fields) lastCount(n uint32) fields {
	if n == 0 {
		return f
	}
	return f.count(n)
}

func (f fields) time(t, since mesh.Time) fields { return binary.AppendVarint(f, int64(t-since)) }
