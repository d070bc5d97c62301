package bridge

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"time"
)

// epoch is one end's random name for a session. None is used for two sessions,
// so the ends never disagree on which pieces have gone before.
type epoch uint32

func newEpoch() epoch { return 1 + rand.N[epoch](math.MaxUint32) }

// hello is a node's heartbeat, or a controller's answer. The zero hello says goodbye.
type hello struct {
	own, peer epoch
	name      Name // of a node that has no peer yet
}

func (h hello) frame() frame {
	data := binary.LittleEndian.AppendUint32(nil, uint32(h.own))
	data = binary.LittleEndian.AppendUint32(data, uint32(h.peer))
	return frame{kind: kindHello, data: append(data, h.name...)}
}

func parseHello(data []byte) (hello, bool) {
	if len(data) < 8 {
		return hello{}, false
	}
	return hello{epoch(binary.LittleEndian.Uint32(data)), epoch(binary.LittleEndian.Uint32(data[4:])), Name(data[8:])}, true
}

func (e *end) hello() hello {
	h := hello{own: e.own, peer: e.peer}
	if e.isNode && e.peer == 0 {
		h.name = e.node
	}
	return h
}

// takeHello pairs the ends by a three-way handshake.
// An unpaired node gives its epoch and name, the controller answers with
// both epochs, and the node accepts. An end that hears any other epoch than its peer's starts again.
func (e *end) takeHello(now time.Time, h hello) {
	if e.peer != 0 && h.own != e.peer {
		e.restart()
	}
	switch {
	case h.own == 0:
	case !e.isNode:
		if e.peer == 0 && h.peer == 0 && h.name.Validate() == nil {
			e.peer, e.node = h.own, h.name
		}
		e.helloAt = now
		if e.unheard++; h.peer == e.own {
			e.unheard = 0
		}
	case e.peer == 0 && h.peer == e.own:
		e.peer, e.helloAt = h.own, now
		e.deliver(Parcel{Node: e.node, Serial: true, At: now})
	}
}
