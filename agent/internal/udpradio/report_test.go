package udpradio

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"

	"github.com/meshctl/meshctl/internal/mesh"
)

const sender, receiver mesh.Addr = 0x0a4d0001, 0x0a4d0002

func copyOf(linkHeader int, payload string) []byte {
	be := binary.BigEndian
	packet := make([]byte, ipHeader+udpHeader)
	packet[0], packet[8], packet[9] = 0x45, 7, protocolUDP
	be.PutUint16(packet[2:], uint16(len(packet)+len(payload)))
	be.PutUint32(packet[12:], uint32(sender))
	be.PutUint32(packet[16:], uint32(receiver))
	be.PutUint16(packet[22:], uint16(mesh.PortAODV))
	be.PutUint16(packet[24:], uint16(udpHeader+len(payload)))
	return slices.Concat(bytes.Repeat([]byte{0x45}, linkHeader), packet, []byte(payload))
}

func TestFindFrameBehindAnyLinkHeader(t *testing.T) {
	for name, size := range map[string]int{"none": 0, "Ethernet": 14, "IBSS": 32, "IBSS with QoS": 34, "802.11s": 46} {
		frame, found := findFrame(append(copyOf(size, "hello"), "FCS!"...), sender)
		if !found || frame.To != receiver || frame.Port != mesh.PortAODV || frame.TTL != 7 || string(frame.Payload) != "hello" {
			t.Errorf("%s: found %v, %+v", name, found, frame)
		}
	}
}

func TestFindFrameRefusesWhatItCouldNotSendAgain(t *testing.T) {
	whole := copyOf(14, "hello")
	if _, found := findFrame(whole[:len(whole)-1], sender); found {
		t.Error("it took a frame that was cut short")
	}
	if _, found := findFrame(whole, receiver); found {
		t.Error("it took another node's frame")
	}
}

func FuzzFindFrame(f *testing.F) {
	f.Add(copyOf(14, "hello"))
	f.Fuzz(func(t *testing.T, copied []byte) {
		if frame, found := findFrame(copied, sender); found && !bytes.Contains(copied, frame.Payload) {
			t.Errorf("the payload %x is not from the copy", frame.Payload)
		}
	})
}
