package node

import (
	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Report tells the node what became of a frame that it sent. This is the link-failure
// detector and the re-sending that all protocols share. A world may call it from inside Transmit.
func (n *Node) Report(now mesh.Time, report mesh.Report) {
	if n.busy {
		n.later.push(n.now, report)
		return
	}
	n.enter(now)
	n.report(report)
	n.leave()
}

func (n *Node) report(report mesh.Report) {
	frame := report.Frame
	if frame.To == mesh.Broadcast {
		n.neighbours.broadcasts -= min(n.neighbours.broadcasts, 1)
		return
	}
	to := n.neighbour(frame.To)
	if to == nil {
		return
	}
	to.countReport(report)
	if report.Outcome == mesh.Acked {
		return
	}
	data := packet(frame.Payload)
	isData := frame.Port == mesh.PortData && data.wellFormed()
	if isData && data.kind() == probePacket {
		if report.Outcome == mesh.Withdrawn {
			n.world.Transmit(frame) // it has been counted, and is yet to be tried
		}
		return
	}
	detected := report.Outcome == mesh.NotAcked && !n.Stopped() && n.stack.Forwarding.FailureThreshold > 0
	if detected {
		n.countFailure(to, frame)
	}
	if !isData {
		return
	}
	switch {
	case report.Outcome == mesh.Withdrawn && !n.Stopped():
		n.route(n.own(data), 0, frame.To)
	case detected && data.resends() < n.stack.Forwarding.MaxResends:
		data = n.own(data)
		data.countResend()
		n.route(data, 0, frame.To)
	default:
		n.drop(data, reasonFor(report.Outcome), frame.To)
	}
}

// countFailure counts a frame that a neighbour did not acknowledge, and gives the link up at the threshold.
func (n *Node) countFailure(to *neighbour, frame mesh.Frame) {
	to.failures++
	broken := int(to.failures) >= n.stack.Forwarding.FailureThreshold
	if broken {
		to.failures = 0
	}
	if frame.Port == n.stack.Port {
		n.protocol.SendFailed(n.now, frame)
	}
	if broken {
		n.note(routing.LinkUnanswered, frame.To)
		n.protocol.LinkFailed(n.now, frame.To)
	}
}

func reasonFor(outcome mesh.Outcome) journal.Reason {
	switch outcome {
	case mesh.QueueFull:
		return journal.QueueFull
	case mesh.RadioOff:
		return journal.NodeStopped
	case mesh.SocketFull:
		return journal.SocketFull
	default:
		return journal.LinkFailed
	}
}
