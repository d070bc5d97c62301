package score

import (
	"cmp"
	"slices"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Overflow is how many frames one node's kernel dropped on arrival, because its agent did not read them in time.
type Overflow struct {
	Node mesh.Name `json:"node"`
	// Data counts other programs' packets and probes as well as test packets.
	Data    int64 `json:"data_frames"`
	Routing int64 `json:"routing_frames"`
}

// overflow is all that a kernel tells: so many frames for a port, at some time in a span.
type overflow struct {
	mesh.Span
	node   int
	port   mesh.Port
	frames uint32
}

func (t *Tally) overflowsByNode() []Overflow {
	if len(t.overflows) == 0 {
		return nil
	}
	all := make([]Overflow, len(t.scenario.Nodes))
	for _, o := range t.overflows {
		sum := &all[o.node]
		if sum.Node = t.scenario.Nodes[o.node].Name; o.port == mesh.PortData {
			sum.Data += int64(o.frames)
		} else {
			sum.Routing += int64(o.frames)
		}
	}
	return slices.DeleteFunc(all, func(o Overflow) bool { return o.Node == "" })
}

// overflowed picks the packets to put down to overflows: those that vanished on their way to
// a node while it had one, and no more of them than its kernel counted.
func (t *Tally) overflowed() map[journal.PacketID]bool {
	if len(t.overflows) == 0 {
		return nil
	}
	vanished := map[mesh.Addr][]*packetTrace{} // by next hop, in order of time
	for i := range t.traces {
		if p := &t.traces[i]; p.generated && !p.Delivered() && p.Reason == 0 {
			vanished[p.NextHop] = append(vanished[p.NextHop], p)
		}
	}
	for _, packets := range vanished {
		slices.SortFunc(packets, func(a, b *packetTrace) int {
			return cmp.Or(cmp.Compare(a.moved, b.moved), cmp.Compare(a.ID.Flow, b.ID.Flow), cmp.Compare(a.ID.Number, b.ID.Number))
		})
	}
	picked := map[journal.PacketID]bool{}
	for _, o := range t.overflows { // each node's are in order of time too
		if o.port != mesh.PortData {
			continue
		}
		node := t.scenario.Nodes[o.node].Addr
		rest := vanished[node]
		for left := o.frames; left > 0 && len(rest) > 0 && rest[0].moved <= o.To.Add(clockTolerance); rest = rest[1:] {
			if p := rest[0]; o.From.Sub(p.moved) <= t.maxTransit(p.Holder) {
				picked[p.ID] = true
				left--
			}
		}
		vanished[node] = rest
	}
	return picked
}
