package node

import (
	"slices"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/mesh"
)

// heldPackets wait for a route, oldest first.
type heldPackets struct {
	packets []heldPacket
	spare   buffers
}

type heldPacket struct {
	packet  packet
	expires mesh.Time
}

func (h *heldPackets) due() mesh.Time {
	if len(h.packets) == 0 {
		return mesh.Never
	}
	return h.packets[0].expires
}

func (h *heldPackets) find(destination mesh.Addr) int {
	return slices.IndexFunc(h.packets, func(held heldPacket) bool { return held.packet.destination() == destination })
}

// remove returns a packet that the caller must recycle.
func (h *heldPackets) remove(i int) packet {
	p := h.packets[i].packet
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

// sendHeld gives each packet for the destination one try: the protocol may hold it again.
func (n *Node) sendHeld(destination mesh.Addr) {
	for range len(n.held.packets) {
		i := n.held.find(destination)
		if i < 0 {
			return
		}
		p := n.held.remove(i)
		n.route(p, 0, 0)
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
