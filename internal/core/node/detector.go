package node

import (
	"github.com/meshctl/meshctl/internal/core/node/hopack"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// Feedback is what the node's radio tells it, less what its script withholds and what has proved false.
func (n *Node) Feedback() mesh.Feedback {
	return n.given().Without(mesh.Feedback{Acks: n.hops.ReportsAreFalse()})
}

// given is the feedback that reaches the node, true or not.
func (n *Node) given() mesh.Feedback { return n.world.Feedback().Without(n.script.Withheld) }

// Detector is how the node learns of a broken link at present.
func (n *Node) Detector() mesh.Detector {
	return n.stack.Forwarding.Detector(n.Feedback())
}

// queueLength is the number of frames that wait for the radio, as far as the node can tell.
func (n *Node) queueLength() int {
	if n.Feedback().Acks || n.script.Revision == param.FirstRevision {
		return n.world.QueueLength()
	}
	return n.hops.Backlog()
}

// tag numbers a data packet for its next hop, if that acknowledges data.
func (n *Node) tag(p packet, to mesh.Addr) {
	var (
		tag hopack.Tag
		ok  bool
	)
	if n.hops.NoteData(n.now); n.Detector() == mesh.ByHopAck {
		tag, ok = n.hops.Track(n.now, to, p)
	} else if n.stack.Forwarding.HopAcks == routing.HopAcksAuto {
		tag, ok = n.hops.Number(n.now, to)
	}
	if ok {
		p.setTag(tag)
	}
}

// hopHost is the face that a node shows its hop acknowledgements.
type hopHost struct{ n *Node }

func (h hopHost) SendMessage(to mesh.Addr, message []byte) {
	h.n.transmitHopAck(mesh.Frame{To: to, Port: mesh.PortHopAck, TTL: 1, Payload: message})
}

func (h hopHost) SendPoll(to mesh.Addr, tag hopack.Tag, size int) {
	p := newPacket(h.n.poll[:], probePacket, h.n.script.Self, to, max(size-headerSize, 0))
	p.setTag(tag)
	h.n.transmitHopAck(mesh.Frame{To: to, Port: mesh.PortData, TTL: 1, Payload: p})
}

func (h hopHost) Lost(to mesh.Addr, p []byte) { h.n.resend(p, to) }

func (h hopHost) GaveUp(neighbour mesh.Addr) { h.n.giveUp(neighbour) }

func (h hopHost) Regained(neighbour mesh.Addr, withheld mesh.Frame) {
	h.n.note(routing.LinkRegained, neighbour)
	if withheld.From == neighbour {
		h.n.receiveMessage(withheld)
	}
}

func (h hopHost) Support(neighbour mesh.Addr) hopack.Support {
	return h.n.script.support(neighbour)
}
