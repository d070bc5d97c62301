package report

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
)

// The capture is written without a library: those for it register hundreds of decoders at
// the start of every meshctl and every virtual agent, for the sake of three fixed headers.
const (
	pcapMagic    = 0xa1b2c3d4 // microseconds
	pcapEthernet = 1
	pcapSnapshot = 65535

	etherTypeIPv4 = 0x0800
	protocolUDP   = 17
	ipHeaderSize  = 20
	udpHeaderSize = 8
)

var big = binary.BigEndian

// Pcap writes the routing messages of a single run in order of time, each once, as its sender handed it to the radio.
func Pcap(w io.Writer, run *record.Run) error {
	if !run.Planned.Capture {
		return fmt.Errorf("run %s did not keep its routing messages; run the plan again with --capture, or add `capture: true` to it", run.ID)
	}
	stack, err := protocols.Configure(run.Protocol, nil)
	if err != nil {
		return err
	}
	out := bufio.NewWriter(w)
	_, _ = out.Write(appendWords(nil, pcapMagic, 2<<16|4, 0, 0, pcapSnapshot, pcapEthernet)) // version 2.4; Flush has any error
	captured := func(e *journal.Event) bool {
		return e.Kind == journal.Control && len(e.Data) > 0 && len(e.Data) <= mesh.MaxPayload
	}
	err = run.ReplayInOrder(captured, func(node int, e *journal.Event) {
		frame := ethernet(mesh.Frame{From: run.Planned.Nodes[node].Addr, To: e.Peer, Port: stack.Port, TTL: e.TTL, Payload: e.Data})
		at := time.Duration(max(e.At, 0))
		header := appendWords(nil, uint32(at/time.Second), uint32(at%time.Second/time.Microsecond), uint32(len(frame)), uint32(len(frame)))
		_, _ = out.Write(append(header, frame...))
	})
	if err != nil {
		return err
	}
	return out.Flush()
}

func appendWords(b []byte, words ...uint32) []byte {
	for _, word := range words {
		b = big.AppendUint32(b, word)
	}
	return b
}

func ethernet(f mesh.Frame) []byte {
	udpSize := uint32(udpHeaderSize + len(f.Payload))
	ip := appendWords(nil, 0x4500<<16|(ipHeaderSize+udpSize), 0, uint32(f.TTL)<<24|protocolUDP<<16, uint32(f.From), uint32(f.To))
	big.PutUint16(ip[10:], checksum(ip))
	udp := appendWords(nil, uint32(f.Port)<<16|uint32(f.Port), udpSize<<16) // IPv4 lets UDP go without a checksum
	return slices.Concat(hardwareAddress(f.To), hardwareAddress(f.From), big.AppendUint16(nil, etherTypeIPv4), ip, udp, f.Payload)
}

// hardwareAddress makes up a locally administered address that ends in the node's own.
func hardwareAddress(addr mesh.Addr) []byte {
	if addr == mesh.Broadcast {
		return slices.Repeat([]byte{0xff}, 6)
	}
	return big.AppendUint32([]byte{0x02, 0}, uint32(addr))
}

func checksum(header []byte) uint16 {
	var sum uint32
	for word := range slices.Chunk(header, 2) {
		sum += uint32(big.Uint16(word))
	}
	sum = sum>>16 + sum&0xffff
	return ^uint16(sum>>16 + sum)
}
