package bridge

import (
	"bytes"
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/control/queue"
)

// maxWindow is the most pieces that a lane has unacknowledged.
const maxWindow = 64

// sender cuts one lane's messages into pieces, and repeats each until it is acknowledged: selective-repeat
// ARQ, with selective acknowledgements and loss detection by order of transmission, as in TCP's RACK.
//
// A line never reorders. So every transmission carries a stamp, an acknowledgement echoes
// the latest to arrive, and whatever was stamped earlier and is still missing is known to
// be lost. A timeout is needed only for the last piece before a silence.
type sender struct {
	queue  *queue.Queue
	window int

	message []byte   // the latest taken from the queue, behind its slot
	cut     int      // how much of it has gone into pieces
	flight  []*piece // from the oldest that is unacknowledged
	first   uint8    // the number of flight[0]
	stamp   uint64   // of the latest transmission
	sentAt  time.Time
}

type piece struct {
	data              []byte
	stamp             uint64
	last, acked, lost bool
}

// next returns the lane's next frame, if it has one.
func (s *sender) next(now time.Time, timeout time.Duration) (frame, bool) {
	i := slices.IndexFunc(s.flight, func(p *piece) bool { return p.lost })
	switch {
	case i >= 0:
	case len(s.flight) < s.window && s.cutPiece():
		i = len(s.flight) - 1
	case len(s.flight) > 0 && now.Sub(s.sentAt) >= timeout:
		i = 0
	default:
		return frame{}, false
	}
	s.stamp++
	s.sentAt = now
	p := s.flight[i]
	p.stamp, p.lost = s.stamp, false
	f := frame{kind: kindPiece, data: slices.Concat([]byte{s.first + uint8(i), uint8(s.stamp)}, p.data)}
	if p.last {
		f.kind = kindLastPiece
	}
	return f, true
}

func (s *sender) cutPiece() bool {
	if s.cut == len(s.message) {
		p, ok := s.queue.Take()
		if !ok {
			return false
		}
		s.message, s.cut = slices.Concat([]byte{byte(p.Slot)}, p.Message), 0
	}
	end := min(s.cut+pieceSize, len(s.message))
	s.flight = append(s.flight, &piece{data: s.message[s.cut:end], last: end == len(s.message)})
	s.cut = end
	return true
}

// acknowledge takes what receiver.ack wrote.
func (s *sender) acknowledge(ack []byte) {
	if len(ack) < 2 || int(ack[0]-s.first) > len(s.flight) {
		return
	}
	s.flight, s.first = s.flight[ack[0]-s.first:], ack[0]
	echoed, held := s.stamp-uint64(uint8(s.stamp)-ack[1]), ack[2:]
	for i, p := range s.flight {
		p.acked = p.acked || i > 0 && i/8 < len(held) && held[i/8]>>(i%8)&1 != 0
		p.lost = !p.acked && p.stamp <= echoed
	}
}

// carrying reports whether a sent message with these bytes is waiting, or still being cut.
func (s *sender) carrying(message []byte) bool {
	return s.cut < len(s.message) && bytes.Equal(s.message[1:], message) || s.queue.Holds(message)
}

// idle reports whether every sent message has been acknowledged.
func (s *sender) idle() bool {
	return len(s.flight) == 0 && s.cut == len(s.message) && s.queue.Backlog() == 0
}
