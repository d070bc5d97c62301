package node

import (
	"time"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/mesh"
)

// longSilence is how long after a neighbour was last heard one failed frame is enough. It has most likely left,
// and each further try would hold up the radio for all its retries.
const longSilence = 2 * time.Second

// Report tells the node what became of a frame that it sent. This is the link-failure
// detector and the re-sending that all protocols share. A world may call it from inside Transmit.
func (n *Node) Report(now mesh.Time, report mesh.Report) {
	if report.Outcome.Aired() && !n.given().Acks {
		return
	}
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
	data := packet(frame.Payload)
	isData := frame.Port == mesh.PortData && data.wellFormed()
	if isData && data.tagged() && !report.Outcome.Aired() {
		n.hops.Unsent(frame.To, data.tag())
	}
	if frame.Port == mesh.PortHopAck || isData && data.isPoll() {
		if to := n.neighbour(frame.To); to != nil && !report.Outcome.Aired() {
			to.tally.HopAcks -= min(to.tally.HopAcks, 1)
		}
		return // one that is lost is asked for again
	}
	if frame.To == mesh.Broadcast {
		n.neighbours.broadcasts -= min(n.neighbours.broadcasts, 1)
		return
	}
	to := n.neighbour(frame.To)
	if to == nil {
		return
	}
	if !n.hops.ReportsAreFalse() {
		to.countReport(report)
	}
	if report.Outcome == mesh.Acked {
		to.failures, to.ackedAt = 0, n.now
	}
	switch {
	case isData && data.kind() == probePacket:
		if report.Outcome == mesh.Withdrawn {
			n.world.Transmit(frame) // it has been counted, and is yet to be tried
		}
	case report.Outcome.Aired() && !n.Stopped():
		n.reportAired(to, report, isData)
	case isData && report.Outcome != mesh.Acked:
		n.reportUnsent(data, frame.To, report.Outcome)
	}
}

// reportAired acts on the radio's word that a frame was, or was not, acknowledged.
func (n *Node) reportAired(to *neighbour, report mesh.Report, isData bool) {
	frame, failed := report.Frame, report.Outcome == mesh.NotAcked
	data := packet(frame.Payload)
	tagged := isData && data.tagged()
	if n.Detector() == mesh.ByHopAck && (tagged || !isData && n.hops.Supports(frame.To)) {
		return // the neighbour will say
	}
	// A neighbour that does not acknowledge data leaves the reports as the best evidence.
	heeded := n.stack.Forwarding.FailureThreshold > 0
	if failed && heeded {
		n.countFailure(to, frame)
	}
	if tagged {
		n.hops.Audit(n.now, frame.To, data.tag(), !failed)
	}
	if failed && isData && heeded {
		n.resend(data, frame.To)
	} else if failed && isData {
		n.drop(data, journal.LinkFailed, frame.To)
	}
}

// reportUnsent deals with a packet that the radio has handed back, which says nothing of its link.
func (n *Node) reportUnsent(p packet, to mesh.Addr, outcome mesh.Outcome) {
	if outcome == mesh.Withdrawn && !n.Stopped() {
		n.route(n.own(p), 0, to)
	} else {
		n.drop(p, reasonFor(outcome), to)
	}
}

// resend routes a packet again that failed to reach a neighbour, unless it has had its tries.
func (n *Node) resend(p packet, failed mesh.Addr) {
	if p.resends() >= n.stack.Forwarding.MaxResends {
		n.drop(p, journal.LinkFailed, failed)
		return
	}
	p = n.own(p)
	p.countResend()
	n.route(p, 0, failed)
}

// countFailure counts a frame that a neighbour did not acknowledge, and gives the link up at the threshold.
// The count stays there until a frame gets through. Short of it, a routing message is simply sent again.
func (n *Node) countFailure(to *neighbour, frame mesh.Frame) {
	threshold := uint8(n.stack.Forwarding.FailureThreshold)
	if to.failures = min(to.failures+1, threshold); n.now.Sub(max(to.heardAt, to.ackedAt)) > longSilence {
		to.failures = threshold
	}
	broken, isMessage := to.failures == threshold, frame.Port == n.stack.Port
	switch {
	case broken && isMessage:
		n.protocol.SendFailed(n.now, frame)
		n.giveUp(frame.To)
	case broken:
		n.giveUp(frame.To)
	case isMessage:
		n.transmit(frame)
	}
}

func (n *Node) giveUp(neighbour mesh.Addr) {
	n.note(routing.LinkUnanswered, neighbour)
	n.protocol.LinkFailed(n.now, neighbour)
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
