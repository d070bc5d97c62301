package journal

import (
	"encoding/binary"
	"io"
)

// Mark tells one journal from another: it is the length and checksum of the first block. A journal with no block has the zero Mark.
type Mark uint64

// MarkOf reads a journal's mark.
func MarkOf(r io.ReaderAt) Mark { return markAt(r, int64(len(Header))) }

func markAt(r io.ReaderAt, offset int64) Mark {
	var header [blockHeader]byte
	if n, _ := r.ReadAt(header[:], offset); n < len(header) {
		return 0
	}
	return Mark(binary.LittleEndian.Uint64(header[:]))
}

// Locate returns the offset of the block with the given mark among a journal's first whole bytes, or else whole.
func Locate(r io.ReaderAt, mark Mark, whole int64) int64 {
	offset := int64(len(Header))
	for offset < whole {
		found := markAt(r, offset)
		if found == mark {
			break
		}
		offset += blockHeader + int64(uint32(found))
	}
	return min(offset, whole)
}
