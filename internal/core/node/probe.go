package node

import (
	"slices"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// probe is a Probe step under way. Its frames leave no trace but in both ends' tallies.
type probe struct {
	to       mesh.Addr
	schedule *scenario.Schedule
}

func (n *Node) addProbe(step scenario.Step) {
	flow := step.Flow
	flow.Start, flow.Stop, flow.Count = step.At, mesh.Never, max(flow.Count, 1)
	s := scenario.NewSchedule(flow, n.script.Seed)
	if s.SkipTo(n.now.Add(-maxLateness)); s.Due != mesh.Never {
		n.probes = append(n.probes, probe{to: step.Peer, schedule: s})
	}
}

func (n *Node) probeDue() mesh.Time {
	due := mesh.Never
	for _, p := range n.probes {
		due = min(due, p.schedule.Due)
	}
	return due
}

func (n *Node) sendProbe() {
	due := n.probeDue()
	i := slices.IndexFunc(n.probes, func(p probe) bool { return p.schedule.Due == due })
	p := n.probes[i]
	if p.schedule.Next(); p.schedule.Due == mesh.Never {
		n.probes = slices.Delete(n.probes, i, i+1)
	}
	if !n.Stopped() {
		size := min(max(int(p.schedule.Flow.Size), 0), MTU)
		n.transmit(mesh.Frame{To: p.to, Port: mesh.PortData, TTL: 1, Payload: newPacket(n.packet[:], probePacket, n.script.Self, p.to, size)})
	}
}
