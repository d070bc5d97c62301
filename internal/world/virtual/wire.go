package virtual

import (
	"bufio"
	"encoding/binary"
	"io"
	"math"

	"github.com/meshctl/meshctl/internal/mesh"
)

// The wire between an agent and the air stands for a Wi-Fi driver. It carries a frame to send,
// a frame received, or a report, each with the length of the radio's queue. Both ends are
// always the same program, so it needs no version.
const wireHeader = 21

// appendWire encodes a report; one with no outcome is just its frame.
func appendWire(out []byte, r mesh.Report, queue int) []byte {
	le := binary.LittleEndian
	out = le.AppendUint16(out, uint16(len(r.Frame.Payload)))
	out = le.AppendUint32(out, uint32(r.Frame.From))
	out = le.AppendUint32(out, uint32(r.Frame.To))
	out = le.AppendUint16(out, uint16(r.Frame.Port))
	out = le.AppendUint32(out, math.Float32bits(float32(r.Frame.Signal)))
	out = le.AppendUint16(out, uint16(queue))
	out = append(out, r.Frame.TTL, byte(r.Outcome), r.Attempts)
	return append(out, r.Frame.Payload...)
}

// readWire calls take for each message until the wire fails. The payload is only lent.
func readWire(wire io.Reader, take func(r mesh.Report, queue int)) {
	in, le := bufio.NewReader(wire), binary.LittleEndian
	buffer := make([]byte, wireHeader+math.MaxUint16)
	for h := buffer[:wireHeader]; ; {
		if _, err := io.ReadFull(in, h); err != nil {
			return
		}
		payload := buffer[wireHeader:][:le.Uint16(h)]
		if _, err := io.ReadFull(in, payload); err != nil {
			return
		}
		frame := mesh.Frame{
			From: mesh.Addr(le.Uint32(h[2:])), To: mesh.Addr(le.Uint32(h[6:])), Port: mesh.Port(le.Uint16(h[10:])),
			Signal: mesh.Signal(math.Float32frombits(le.Uint32(h[12:]))), TTL: h[18], Payload: payload,
		}
		take(mesh.Report{Frame: frame, Outcome: mesh.Outcome(h[19]), Attempts: h[20]}, int(le.Uint16(h[16:])))
	}
}
