package node

import (
	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Receive handles a frame from the radio.
func (n *Node) Receive(now mesh.Time, frame mesh.Frame) {
	n.enter(now)
	n.receive(frame)
	n.leave()
}

func (n *Node) receive(frame mesh.Frame) {
	data := packet(frame.Payload)
	isData := frame.Port == mesh.PortData && data.wellFormed()
	if n.Stopped() {
		if isData {
			n.drop(data, journal.NodeStopped, 0)
		}
		return
	}
	from := n.neighbour(frame.From)
	if from == nil || n.filter != nil && !n.admits(&frame) {
		return
	}
	if n.script.Withheld.Signal {
		frame.Signal = 0
	}
	if frame.Port != mesh.PortHopAck && (!isData || !data.isPoll()) {
		from.count(&frame)
	}
	if isData && data.tagged() {
		n.hops.Received(n.now, frame.From, data.tag())
	}
	switch {
	case isData && data.kind() == probePacket:
	case isData:
		n.protocol.Heard(n.now, frame.From, frame.Signal)
		n.receiveData(n.own(data), frame.From)
	case frame.Port == mesh.PortHopAck:
		n.receiveHopAck(frame)
	case n.hops.Admits(n.now, frame):
		n.receiveMessage(frame)
	}
}

func (n *Node) receiveMessage(frame mesh.Frame) {
	n.protocol.Heard(n.now, frame.From, frame.Signal)
	if frame.Port != n.stack.Port || n.protocol.Receive(n.now, frame) != nil {
		n.note(routing.Malformed, frame.From)
	}
}

func (n *Node) receiveHopAck(frame mesh.Frame) {
	if frame.To != mesh.Broadcast {
		n.protocol.Heard(n.now, frame.From, frame.Signal)
	}
	wereFalse := n.hops.ReportsAreFalse()
	if n.hops.Receive(n.now, frame) != nil {
		n.note(routing.Malformed, frame.From)
	} else if n.hops.ReportsAreFalse() && !wereFalse {
		n.note(routing.ReportsFalse, frame.From)
	}
}

// own copies a caller's packet to where the node may change it, without the tag of its last hop.
func (n *Node) own(p packet) packet {
	p = n.packet[:copy(n.packet[:], p)]
	p.clearTag()
	return p
}

func (n *Node) receiveData(p packet, previous mesh.Addr) {
	p.countHop()
	switch {
	case p.destination() == n.script.Self:
		n.hops.NoteData(n.now)
		n.protocol.Arrived(n.now, p.describe(previous))
		n.deliver(p, previous)
	case p.hops() >= maxHops:
		n.drop(p, journal.TTLExpired, 0)
	case p.kind() == ipPacket && !ipv4(p.body()).decrementTTL():
		n.sendTimeExceeded(p.body())
	default:
		n.route(p, previous, 0)
	}
}

func (n *Node) deliver(p packet, previous mesh.Addr) {
	if p.kind() == testPacket {
		n.log(journal.Event{Kind: journal.Delivered, Packet: p.id(), Peer: previous, Hops: p.hops(), Stamp: p.made()})
	} else if n.deliverIP != nil {
		n.deliverIP(p.body())
	}
}

// route asks the protocol what to do with p. If p has just failed to reach a neighbour, that is failed.
func (n *Node) route(p packet, previous, failed mesh.Addr) {
	decision := n.protocol.Forward(n.now, p.describe(previous))
	if decision.NextHop != 0 && failed == 0 && n.queueBehindHeld(p) {
		return
	}
	n.carryOut(decision, p, failed)
}

func (n *Node) carryOut(decision routing.Decision, p packet, failed mesh.Addr) {
	switch {
	case decision.NextHop != 0:
		n.logPacket(journal.Forwarded, p, decision.NextHop)
		n.tag(p, decision.NextHop)
		n.transmit(mesh.Frame{To: decision.NextHop, Port: mesh.PortData, TTL: 1, Payload: p})
	case decision.Hold || n.stack.Forwarding.RelayHold && p.source() != n.script.Self:
		n.hold(p)
	case failed != 0:
		n.drop(p, journal.LinkFailed, failed)
	default:
		n.drop(p, journal.NoRoute, 0)
	}
}

// transmit counts a frame, and sends it.
func (n *Node) transmit(frame mesh.Frame) {
	if frame.To == mesh.Broadcast {
		n.neighbours.broadcasts++
	} else if to := n.neighbour(frame.To); to != nil {
		to.tally.Sent++
	}
	n.toRadio(frame)
}

// transmitHopAck is transmit for the frames of hop acknowledgements, which are counted apart.
func (n *Node) transmitHopAck(frame mesh.Frame) {
	if to := n.neighbour(frame.To); to != nil {
		to.tally.HopAcks++
	}
	n.toRadio(frame)
}

// toRadio is the one way to the radio.
func (n *Node) toRadio(frame mesh.Frame) {
	frame.From = n.script.Self
	if n.filter != nil && frame.To != mesh.Broadcast && !n.passes(frame) {
		return
	}
	n.world.Transmit(frame)
	n.neighbours.longestQueue = max(n.neighbours.longestQueue, n.queueLength())
}
