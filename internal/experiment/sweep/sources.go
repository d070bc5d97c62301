package sweep

import (
	"maps"
	"time"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/score"
)

// What the sources of the delivered packets had to offer them, which is where multipath protocols claim their gain.
const (
	hadSpare scenario.Metric = "sources.had_spare" // packets made while a second path was held
	waited   scenario.Metric = "sources.waited"    // packets held until a route was found
	waitTime scenario.Metric = "sources.wait_ms"   // for all of those together
)

// sources follows each packet from its making to its first hop.
type sources struct {
	spares     map[endpoints]bool
	departures map[journal.PacketID]departure
}

type endpoints struct {
	node        int
	destination mesh.Addr
}

type departure struct {
	at          mesh.Time
	left, spare bool
}

func newSources() *sources {
	return &sources{spares: map[endpoints]bool{}, departures: map[journal.PacketID]departure{}}
}

func (s *sources) observe(node int, e *journal.Event) {
	switch e.Kind {
	case journal.RouteChanged:
		s.spares[endpoints{node, e.Route.Destination}] = len(e.Route.Paths) > 1
	case journal.Stopped:
		maps.DeleteFunc(s.spares, func(w endpoints, _ bool) bool { return w.node == node })
	case journal.Sent:
		s.departures[e.Packet] = departure{spare: s.spares[endpoints{node, e.Peer}]}
	case journal.Forwarded:
		if d := s.departures[e.Packet]; !d.left {
			s.departures[e.Packet] = departure{at: e.At, left: true, spare: d.spare}
		}
	default:
	}
}

func (s *sources) count(counts Counts, packets score.Packets) {
	var total time.Duration
	for p := range packets.All() {
		d := s.departures[p.ID]
		if p.Delivered() && d.spare {
			counts[hadSpare]++
		}
		if p.Delivered() && d.at > p.Sent {
			counts[waited]++
			total += d.at.Sub(p.Sent)
		}
	}
	counts[waitTime] = score.Milliseconds(total)
}
