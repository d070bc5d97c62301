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
	if from == nil || n.filter != nil && !n.filter.admits(n.now, &frame, n.rand) {
		return
	}
	from.count(&frame)
	if isData && data.kind() == probePacket {
		return
	}
	n.protocol.Heard(n.now, frame.From, frame.Signal)
	switch {
	case isData:
		n.receiveData(n.own(data), frame.From)
	case frame.Port != n.stack.Port || n.protocol.Receive(n.now, frame) != nil:
		n.note(routing.Malformed, frame.From)
	}
}

// own copies a caller's packet to where the node may change it.
func (n *Node) own(p packet) packet { return n.packet[:copy(n.packet[:], p)] }

func (n *Node) receiveData(p packet, previous mesh.Addr) {
	p.countHop()
	switch {
	case p.destination() == n.script.Self:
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
	switch decision := n.protocol.Forward(n.now, p.describe(previous)); {
	case decision.NextHop != 0:
		n.logPacket(journal.Forwarded, p, decision.NextHop)
		n.transmit(mesh.Frame{To: decision.NextHop, Port: mesh.PortData, TTL: 1, Payload: p})
	case decision.Hold:
		n.hold(p)
	case failed != 0:
		n.drop(p, journal.LinkFailed, failed)
	default:
		n.drop(p, journal.NoRoute, 0)
	}
}

// transmit is the one way to the radio.
func (n *Node) transmit(frame mesh.Frame) {
	frame.From = n.script.Self
	if frame.To == mesh.Broadcast {
		n.neighbours.broadcasts++
	} else if to := n.neighbour(frame.To); to != nil {
		to.tally.Sent++
		if n.filter != nil && !n.filter.passes(n.now, frame.To, n.rand) {
			n.later.push(n.now.Add(missedAckDelay), mesh.Report{Frame: frame, Outcome: mesh.NotAcked})
			return
		}
	}
	n.world.Transmit(frame)
	n.neighbours.longestQueue = max(n.neighbours.longestQueue, n.world.QueueLength())
}
