// Package udpradio carries a node's frames as UDP datagrams on one Linux interface, and passes on
// the driver's word of whether each was acknowledged. It allocates nothing per frame.
package udpradio

import (
	"encoding/binary"

	"github.com/meshctl/meshctl/internal/mesh"
)

const (
	ipHeader, udpHeader = 20, 8
	protocolUDP         = 17
	// maxLinkHeader is above the longest that 802.11s, QoS, encryption and LLC make together.
	maxLinkHeader = 96
)

// findFrame picks a frame that self sent out of the copy that comes with an ACK report. What stands before
// its IP header is Ethernet's or 802.11's, as the driver has it, so the header is known by its contents.
func findFrame(copied []byte, self mesh.Addr) (frame mesh.Frame, found bool) {
	be := binary.BigEndian
	for at := 0; at <= maxLinkHeader && at+ipHeader+udpHeader <= len(copied); at += 2 {
		ip := copied[at:]
		length := int(be.Uint16(ip[2:]))
		if ip[0] == 0x45 && ip[9] == protocolUDP && mesh.Addr(be.Uint32(ip[12:])) == self &&
			length <= len(ip) && length >= ipHeader+udpHeader && int(be.Uint16(ip[ipHeader+4:])) == length-ipHeader {
			return mesh.Frame{
				From: self, To: mesh.Addr(be.Uint32(ip[16:])), TTL: ip[8],
				Port: mesh.Port(be.Uint16(ip[ipHeader+2:])), Payload: ip[ipHeader+udpHeader : length],
			}, true
		}
	}
	return frame, false
}
