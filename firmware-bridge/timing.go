package bridge

import "time"

// timing holds the protocol's intervals, which stretch on a slow line.
type timing struct {
	perByte       time.Duration
	ackDelay      time.Duration // lets one acknowledgement cover several pieces, and a reply go first
	timeout       time.Duration // before an unanswered piece is repeated
	helloInterval time.Duration // between a node's hellos
	stopWriting   time.Duration // of silence, after which a controller stops writing: a boot loader may be listening
	expiry        time.Duration // of silence, after which a session is over
	textWait      time.Duration // for the rest of a line of text, or the end mark that shows it was none
}

// writeAhead is how long before the line falls idle the next frame is written, to absorb a late wake-up.
const writeAhead = 3 * time.Millisecond

func timingAt(baud int) timing {
	const bitsPerByte = 10
	// Pacing 1% under the line's rate drains what a kernel message or a slow UART has left in the buffer.
	perByte := bitsPerByte * time.Second * 101 / 100 / time.Duration(baud)
	perFrame := maxBody * perByte
	helloInterval := max(500*time.Millisecond, 10*perFrame)
	return timing{
		perByte:       perByte,
		ackDelay:      2 * perFrame,
		timeout:       6*perFrame + 60*time.Millisecond, // a USB adapter may hold bytes for 16 ms
		helloInterval: helloInterval,
		stopWriting:   helloInterval * 3 / 2,
		expiry:        10 * helloInterval,
		textWait:      perFrame + 30*time.Millisecond,
	}
}

// earliest ignores zero times.
func earliest(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}
