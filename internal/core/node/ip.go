package node

import (
	"encoding/binary"

	"github.com/meshctl/meshctl/internal/mesh"
)

// DeliverIP names the function that takes the IP packets addressed to this node. It copies what it keeps.
func (n *Node) DeliverIP(deliver func(packet []byte)) { n.deliverIP = deliver }

// SendIP carries an application's packet across the mesh. It ignores all but unicast IPv4 within the MTU.
func (n *Node) SendIP(now mesh.Time, ip []byte) {
	n.enter(now)
	if !n.Stopped() {
		n.sendIP(ip)
	}
	n.leave()
}

func (n *Node) sendIP(ip ipv4) {
	if !ip.wellFormed() || len(ip) > MTU || !ip.destination().IsUnicast() || ip.destination() == n.script.Self {
		return
	}
	p := newPacket(n.packet[:], ipPacket, n.script.Self, ip.destination(), 0)
	n.route(append(p, ip...), 0, 0)
}

// sendTimeExceeded answers a packet whose TTL ran out here, so that traceroute shows each relay.
func (n *Node) sendTimeExceeded(expired ipv4) {
	if expired.deservesError() {
		n.sendIP(expired.icmpError(n.script.Self, timeExceeded))
	}
}

// sayUnreachable tells an application here that no route was found (RFC 3561, section 6.3). The message comes
// in the destination's name, as the kernel drops one that arrives from its own address.
func (n *Node) sayUnreachable(undelivered ipv4) {
	if n.deliverIP != nil && undelivered.deservesError() {
		n.deliverIP(undelivered.icmpError(undelivered.destination(), hostUnreachable))
	}
}

// icmpProblem is an ICMP message's type and code (RFC 792).
type icmpProblem [2]byte

var (
	hostUnreachable = icmpProblem{3, 1}
	timeExceeded    = icmpProblem{11, 0}
)

// icmpError returns the message that tells ip's source of a problem.
func (ip ipv4) icmpError(from mesh.Addr, problem icmpProblem) ipv4 {
	const icmpHeader, defaultTTL = 8, 64
	quoted := ip[:min(len(ip), ip.headerLength()+8)]
	reply := append(make(ipv4, ipHeader+icmpHeader), quoted...)
	reply[0], reply[8], reply[9] = 0x45, defaultTTL, protocolICMP
	binary.BigEndian.PutUint16(reply[2:], uint16(len(reply)))
	binary.BigEndian.PutUint32(reply[12:], uint32(from))
	copy(reply[16:20], ip[12:16])
	copy(reply[ipHeader:], problem[:])
	binary.BigEndian.PutUint16(reply[ipHeader+2:], checksum(reply[ipHeader:]))
	reply.seal()
	return reply
}

// ipv4 is an IPv4 packet (RFC 791).
type ipv4 []byte

const (
	ipHeader     = 20
	protocolICMP = 1
)

func (ip ipv4) wellFormed() bool {
	return len(ip) >= ipHeader && ip[0]>>4 == 4 && ip.headerLength() >= ipHeader && ip.headerLength() <= len(ip)
}

func (ip ipv4) headerLength() int      { return int(ip[0]&0x0f) * 4 }
func (ip ipv4) destination() mesh.Addr { return mesh.Addr(binary.BigEndian.Uint32(ip[16:])) }

// decrementTTL reports whether the packet may go on.
func (ip ipv4) decrementTTL() bool {
	if ip[8] <= 1 {
		return false
	}
	ip[8]--
	ip.seal()
	return true
}

// deservesError is false for a later fragment and for ICMP other than an echo (RFC 1812, section 4.3.2.7).
func (ip ipv4) deservesError() bool {
	const echoReply, echoRequest = 0, 8
	body := ip[ip.headerLength():]
	first := binary.BigEndian.Uint16(ip[6:])&0x1fff == 0
	return first && (ip[9] != protocolICMP || len(body) > 0 && (body[0] == echoRequest || body[0] == echoReply))
}

func (ip ipv4) seal() {
	ip[10], ip[11] = 0, 0
	binary.BigEndian.PutUint16(ip[10:], checksum(ip[:ip.headerLength()]))
}

// checksum is the Internet checksum (RFC 1071).
func checksum(data []byte) uint16 {
	var sum uint32
	for ; len(data) > 1; data = data[2:] {
		sum += uint32(binary.BigEndian.Uint16(data))
	}
	if len(data) == 1 {
		sum += uint32(data[0]) << 8
	}
	for sum > 0xffff {
		sum = sum>>16 + sum&0xffff
	}
	return ^uint16(sum)
}
