package bridge

import (
	"encoding/binary"
	"hash/crc32"
)

// version is that of the frame format. Every version keeps the delimiters, the escaping, the
// place of the version and direction, and the hello's checksum, so that a newer peer can be named.
const version = 1

// The three marks never occur in UTF-8 text.
const (
	markStart  = 0xc0
	markEnd    = 0xc1
	markEscape = 0xfd
	escapeFlip = 0x20
)

// escaped also holds the bytes that a terminal acts on, so that a frame passes
// through a port in cooked mode, and never completes a line in a shell.
var escaped = [256]bool{
	markStart: true, markEnd: true, markEscape: true,
	'\n': true, '\r': true, 0x03: true, 0x11: true, 0x13: true,
}

const (
	// pieceSize is close to the best for a line that corrupts 1 byte in 1,000,
	// and takes 12 ms at 115200 baud, which is the longest that a reply waits.
	pieceSize = 128
	sumSize   = 4
	maxBody   = 1 + 2 + pieceSize + sumSize
	maxWire   = 2 + 2*maxBody
)

type kind uint8

const (
	kindHello kind = iota
	kindAck
	kindPiece
	kindLastPiece
)

type frame struct {
	version  uint8
	fromNode bool
	kind     kind
	lane     uint8
	data     []byte
}

const fromNodeBit = 1 << 4

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// checksum is CRC-32C. It starts from the session's key, so that a frame of another session is no frame at all.
func checksum(k kind, key uint32, body []byte) uint32 {
	if k == kindHello {
		key = 0
	}
	return crc32.Update(key, castagnoli, body)
}

// encode returns f as it crosses the line, with byte stuffing as in asynchronous HDLC.
func (f frame) encode(key uint32) []byte {
	head := f.version<<5 | uint8(f.kind)<<2 | f.lane
	if f.fromNode {
		head |= fromNodeBit
	}
	body := append(append(make([]byte, 0, maxBody), head), f.data...)
	body = binary.LittleEndian.AppendUint32(body, checksum(f.kind, key, body))
	wire := append(make([]byte, 0, 2+2*len(body)), markStart)
	for _, b := range body {
		if escaped[b] {
			wire = append(wire, markEscape)
			b ^= escapeFlip
		}
		wire = append(wire, b)
	}
	return append(wire, markEnd)
}

// decodeFrame reads what lay between a start mark and an end mark.
func decodeFrame(wire []byte, key uint32) (frame, bool) {
	body := make([]byte, 0, len(wire))
	var flip byte
	for _, b := range wire {
		if b == markEscape {
			flip = escapeFlip
			continue
		}
		body, flip = append(body, b^flip), 0
	}
	if len(body) < 1+sumSize || len(body) > maxBody {
		return frame{}, false
	}
	body, sum := body[:len(body)-sumSize], body[len(body)-sumSize:]
	head := body[0]
	f := frame{version: head >> 5, fromNode: head&fromNodeBit != 0, kind: kind(head >> 2 & 3), lane: head & 3, data: body[1:]}
	return f, binary.LittleEndian.Uint32(sum) == checksum(f.kind, key, body)
}
