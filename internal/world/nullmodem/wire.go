package nullmodem

import (
	"io"
	"math/rand/v2"
	"slices"
	"time"
)

const (
	burstSize  = 32   // bytes that arrive together, as from a UART's FIFO
	bufferSize = 4096 // bytes that a writer may be ahead of the line, beyond the terminal's own buffer
)

// wire carries bytes in one direction.
type wire struct {
	perByte time.Duration
	noise   float64
	random  *rand.Rand
	bursts  chan burst
	closed  <-chan struct{}
}

type burst struct {
	data    []byte
	written time.Time
}

// draw takes what is written to a port, until that is unplugged.
func (w *wire) draw(port io.Reader) {
	buffer := make([]byte, bufferSize)
	for {
		n, err := port.Read(buffer)
		if err != nil || !w.put(buffer[:n]) {
			return
		}
	}
}

func (w *wire) put(data []byte) bool {
	now := time.Now()
	for chunk := range slices.Chunk(slices.Clone(data), burstSize) {
		select {
		case w.bursts <- burst{chunk, now}:
		case <-w.closed:
			return false
		}
	}
	return true
}

// carry delivers each burst when its last bit would arrive. That time follows from
// when bursts were written, not from when carry woke, so lateness does not add up.
func (w *wire) carry(to *socket) {
	var arrival time.Time
	for {
		select {
		case b := <-w.bursts:
			if arrival.Before(b.written) {
				arrival = b.written
			}
			arrival = arrival.Add(time.Duration(len(b.data)) * w.perByte)
			time.Sleep(time.Until(arrival))
			w.corrupt(b.data)
			to.deliver(b.data)
		case <-w.closed:
			return
		}
	}
}

// corrupt draws for each byte in turn, so a seed corrupts the same bytes however they are grouped.
func (w *wire) corrupt(data []byte) {
	for i := range data {
		if w.random.Float64() < w.noise {
			data[i] ^= byte(1 + w.random.IntN(255))
		}
	}
}
