package node

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// A link probe is a frame that crosses one link, unrouted, to be counted there. A node sends them for the
// Probe steps of a survey, and a Prober for doctor. Both schedule and make them here, and both count them
// as any frame from a neighbour is counted.
//
// There are two encodings, because released agents count only these. A step's probe is a probePacket on
// mesh.PortData, so it passes the plan's filter and shows in the journal. A round's goes to mesh.PortProbe, where
// no filter, protocol or journal sees it: a version byte, the round in 8 bytes, and padding.
const (
	probeVersion    = 1
	probeHeaderSize = 9
)

// probe is a train of link probes under way.
type probe struct {
	to       []mesh.Addr // in turn
	schedule *scenario.Schedule
	due      mesh.Time

	// These are set for a round, and not for a step.
	round  *ProbeRound
	jitter *rand.Rand
}

// plan sets when the next probe is due. Jitter puts it at a random point of its interval (stratified
// sampling), so that nodes told together do not collide, and the train still ends on time.
func (p *probe) plan() {
	if p.due = p.schedule.Due; p.jitter != nil && p.due != mesh.Never {
		p.due += mesh.Time(p.jitter.Float64() * float64(p.schedule.Flow.Rate.Interval()))
	}
}

// frame encodes the next probe in buffer. A round's broadcasts are as short as can be, and its unicasts as long.
func (p *probe) frame(self mesh.Addr, buffer []byte) mesh.Frame {
	frame := mesh.Frame{From: self, To: p.to[p.schedule.Number%uint32(len(p.to))], TTL: 1}
	if p.round == nil {
		size := min(max(int(p.schedule.Flow.Size), 0), MTU)
		frame.Port, frame.Payload = mesh.PortData, newPacket(buffer, probePacket, self, frame.To, size)
		return frame
	}
	frame.Port, frame.Payload = mesh.PortProbe, buffer[:mesh.MaxPayload]
	if frame.To == mesh.Broadcast {
		frame.Payload = buffer[:probeHeaderSize]
	}
	clear(frame.Payload)
	frame.Payload[0] = probeVersion
	binary.BigEndian.PutUint64(frame.Payload[1:], uint64(*p.round))
	return frame
}

// roundOf reads a frame on mesh.PortProbe.
func roundOf(frame mesh.Frame) (round ProbeRound, ok bool) {
	if len(frame.Payload) < probeHeaderSize || frame.Payload[0] != probeVersion {
		return 0, false
	}
	return ProbeRound(binary.BigEndian.Uint64(frame.Payload[1:])), true
}

// probeTrains are all the trains under way at one sender.
type probeTrains []probe

func (all probeTrains) with(p probe) probeTrains {
	if p.plan(); p.due == mesh.Never {
		return all
	}
	return append(all, p)
}

func (all probeTrains) due() mesh.Time {
	due := mesh.Never
	for i := range all {
		due = min(due, all[i].due)
	}
	return due
}

// pop returns the probe that is due first, encoded in buffer, and the trains that are left.
func (all probeTrains) pop(self mesh.Addr, buffer []byte) (mesh.Frame, probeTrains) {
	due := all.due()
	i := slices.IndexFunc(all, func(p probe) bool { return p.due == due })
	p := &all[i]
	frame := p.frame(self, buffer)
	p.schedule.Next()
	if p.plan(); p.due == mesh.Never {
		all = slices.Delete(all, i, i+1)
	}
	return frame, all
}

func (n *Node) addProbe(step scenario.Step) {
	flow := step.Flow
	flow.Start, flow.Stop, flow.Count = step.At, mesh.Never, max(flow.Count, 1)
	schedule := scenario.NewSchedule(flow, n.script.Seed)
	schedule.SkipTo(n.now.Add(-maxLateness))
	n.probes = n.probes.with(probe{to: []mesh.Addr{step.Peer}, schedule: schedule})
}

func (n *Node) probeDue() mesh.Time { return n.probes.due() }

func (n *Node) sendProbe() {
	var frame mesh.Frame
	if frame, n.probes = n.probes.pop(n.script.Self, n.packet[:]); !n.Stopped() {
		n.transmit(frame)
	}
}
