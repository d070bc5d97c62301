package node

import (
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/mesh"
)

const (
	// releaseInterval is how often the radio's queue is topped up with packets whose route has been found.
	releaseInterval = 2 * time.Millisecond
	// longestRelease ends the pacing behind a queue that never empties, where it would only lengthen that queue.
	longestRelease = time.Second
	// unconfirmedBursts stands in for the length of a queue that the radio keeps to itself.
	unconfirmedBursts = 4
)

// heldPackets wait for a route, oldest first, and then for room in the radio's queue.
type heldPackets struct {
	packets []heldPacket
	spare   buffers

	routed               int // packets that wait only for room
	releaseAt, releaseBy mesh.Time
}

type heldPacket struct {
	packet  packet
	expires mesh.Time
	routed  bool
}

func (h *heldPackets) due() mesh.Time {
	switch {
	case len(h.packets) == 0:
		return mesh.Never
	case h.routed > 0:
		return min(h.packets[0].expires, h.releaseAt)
	default:
		return h.packets[0].expires
	}
}

func (h *heldPackets) find(destination mesh.Addr) int {
	return slices.IndexFunc(h.packets, func(held heldPacket) bool { return held.packet.destination() == destination })
}

// remove returns a packet that the caller must recycle.
func (h *heldPackets) remove(i int) packet {
	p := h.packets[i].packet
	if h.packets[i].routed {
		h.routed--
	}
	h.packets = slices.Delete(h.packets, i, i+1)
	return p
}

func (n *Node) hold(p packet) {
	if len(n.held.packets) >= n.stack.Forwarding.BufferPackets {
		n.dropHeld(0, journal.BufferFull)
	}
	expires := n.now.Add(n.stack.Forwarding.BufferTimeout)
	n.held.packets = append(n.held.packets, heldPacket{packet: n.held.spare.copyOf(p), expires: expires})
}

func (n *Node) dropHeld(i int, reason journal.Reason) {
	p := n.held.remove(i)
	n.drop(p, reason, 0)
	n.held.spare.recycle(p)
}

// releaseHeld gives each packet for the destination one try: the protocol may hold it again.
func (n *Node) releaseHeld(destination mesh.Addr) {
	h, begins := &n.held, n.held.routed == 0
	for i := range h.packets {
		if held := &h.packets[i]; !held.routed && held.packet.destination() == destination {
			held.routed = true
			h.routed++
		}
	}
	if begins && h.routed > 0 {
		h.releaseBy = n.now.Add(longestRelease)
		n.sendRouted(n.roomForHeld())
	}
}

// queueBehindHeld keeps a packet from overtaking those of its destination that wait for room, and reports whether it had to.
func (n *Node) queueBehindHeld(p packet) bool {
	h := &n.held
	if h.routed == 0 || !slices.ContainsFunc(h.packets, func(held heldPacket) bool {
		return held.routed && held.packet.destination() == p.destination()
	}) {
		return false
	}
	if len(h.packets) >= n.stack.Forwarding.BufferPackets {
		n.sendRouted(1)
	}
	n.hold(p)
	h.packets[len(h.packets)-1].routed = true
	h.routed++
	return true
}

func (n *Node) tendHeld() {
	h := &n.held
	for len(h.packets) > 0 && h.packets[0].expires <= n.now {
		n.dropHeld(0, journal.BufferTimeout)
	}
	if h.routed > 0 && h.releaseAt <= n.now {
		n.sendRouted(n.roomForHeld())
	}
}

// roomForHeld is how many held packets the radio can take now. The buffer may be longer than the radio's queue.
func (n *Node) roomForHeld() int {
	burst := n.stack.Forwarding.BufferBurst
	if burst == 0 || n.now >= n.held.releaseBy {
		return n.held.routed
	}
	return min(burst-n.queueLength(), unconfirmedBursts*burst-n.hops.Unconfirmed())
}

func (n *Node) sendRouted(most int) {
	n.held.releaseAt = n.now.Add(releaseInterval)
	for range min(most, n.held.routed) {
		i := slices.IndexFunc(n.held.packets, func(held heldPacket) bool { return held.routed })
		if i < 0 {
			return
		}
		p := n.held.remove(i)
		n.carryOut(n.protocol.Forward(n.now, p.describe(0)), p, 0)
		n.held.spare.recycle(p)
	}
}

// buffers recycles the copies that a node keeps of packets and messages.
type buffers [][]byte

func (b *buffers) copyOf(data []byte) []byte {
	var buffer []byte
	if last := len(*b) - 1; last >= 0 {
		buffer, *b = (*b)[last], (*b)[:last]
	}
	return append(buffer[:0], data...)
}

func (b *buffers) recycle(buffer []byte) { *b = append(*b, buffer) }
