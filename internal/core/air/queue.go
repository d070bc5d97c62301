package air

import "github.com/meshctl/meshctl/internal/mesh"

// packet is a node's frame while the air has it.
type packet struct {
	mesh.Frame
	sender                      int
	attempts                    uint8
	shortFailures, longFailures uint8
	// arrived stands for 802.11's sequence numbers: a retry of a frame that was received is a duplicate.
	arrived        bool
	outcome        mesh.Outcome
	previous, next *packet
}

// pool recycles packets with their buffers.
type pool []*packet

func (s *pool) take(frame mesh.Frame) *packet {
	var p *packet
	if last := len(*s) - 1; last >= 0 {
		p, *s = (*s)[last], (*s)[:last]
	} else {
		p = new(packet)
	}
	frame.Payload = append(p.Payload[:0], frame.Payload...)
	*p = packet{Frame: frame}
	return p
}

func (s *pool) give(p *packet) { *s = append(*s, p) }

// queue is a list of packets, oldest first.
type queue struct {
	first, last *packet
	length      int
}

func (q *queue) push(p *packet) {
	p.previous, p.next = q.last, nil
	if q.last == nil {
		q.first = p
	} else {
		q.last.next = p
	}
	q.last = p
	q.length++
}

func (q *queue) pop() *packet { return q.remove(q.first) }

func (q *queue) remove(p *packet) *packet {
	if p == nil {
		return nil
	}
	if p.previous == nil {
		q.first = p.next
	} else {
		p.previous.next = p.next
	}
	if p.next == nil {
		q.last = p.previous
	} else {
		p.next.previous = p.previous
	}
	q.length--
	return p
}

// priorityQueue is what waits for one radio. Routing messages go before data.
type priorityQueue struct{ routing, data queue }

func (b *priorityQueue) length() int { return b.routing.length + b.data.length }

// admit adds p and returns the packet, if any, for which there is no room: the last in line.
func (b *priorityQueue) admit(p *packet, limit int) (dropped *packet) {
	if p.Port == mesh.PortData {
		b.data.push(p)
	} else {
		b.routing.push(p)
	}
	switch {
	case b.length() <= limit:
		return nil
	case b.data.length > 0:
		return b.data.remove(b.data.last)
	default:
		return b.routing.remove(p)
	}
}

// pop returns the next packet to send, or nil.
func (b *priorityQueue) pop() *packet {
	if b.routing.length > 0 {
		return b.routing.pop()
	}
	return b.data.pop()
}
