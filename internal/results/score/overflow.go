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

// blameOverflows puts packets down to overflows: those that vanished on their way to
// a node while it had one, and no more of them than its kernel counted.
func (t *Tally) blameOverflows() {
	if len(t.overflows) == 0 {
		return
	}
	packets := t.packets
	moved := func(r row) mesh.Time { return packets.trace(r).last }
	vanished := map[mesh.Addr][]row{} // by next hop, in order of time
	for r := range packets.generated() {
		if f := packets.fate(r); f.vanished() {
			vanished[f.nextHop] = append(vanished[f.nextHop], r)
		}
	}
	for _, rows := range vanished {
		slices.SortFunc(rows, func(a, b row) int { return cmp.Or(cmp.Compare(moved(a), moved(b)), packets.byID(a, b)) })
	}
	for _, o := range t.overflows { // each node's are in order of time too
		if o.port != mesh.PortData {
			continue
		}
		node := t.scenario.Nodes[o.node].Addr
		rest := vanished[node]
		for left := o.frames; left > 0 && len(rest) > 0 && moved(rest[0]) <= o.To.Add(clockTolerance); rest = rest[1:] {
			if r := rest[0]; o.From.Sub(moved(r)) <= t.maxTransit(packets.fate(r).holder) {
				packets.setFate(r, moved(r), fate{holder: node, reason: journal.Overflow})
				left--
			}
		}
		vanished[node] = rest
	}
}
