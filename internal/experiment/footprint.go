package experiment

import (
	"math"
	"slices"

	"github.com/meshctl/meshctl/internal/core/air"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// What things take, in bytes. TestTheFootprintIsNearWhatARunTakes holds the journals' figures
// to the encoding, and BenchmarkPeakMemory in cmd/meshctl measures the memory.
const (
	memoryAtRest    = 30 << 20
	memoryPerPacket = 80

	sentEntry      = 23
	forwardedEntry = 20
	deliveredEntry = 26
	tickEntry      = 24 // for each second, with a HELLO
	linkEntry      = 19 // for each second and neighbour
)

// Footprint is an estimate of what one run takes. It supposes that every packet arrives, by a shortest path
// through the topology as it is at the start. It leaves out floods and changes of route.
type Footprint struct {
	Packets int64 `json:"packets"`
	// Memory is what scoring the run takes at its peak.
	Memory   int64 `json:"memory_bytes"`
	Journals int64 `json:"journal_bytes"`
	// Journal is each node's part of Journals.
	Journal map[mesh.Name]int64 `json:"journal_bytes_by_node"`
}

// FootprintOf works a footprint out without simulating. The scenario must have an end.
func FootprintOf(s *scenario.Scenario) Footprint {
	graph := newGraph(s)
	bytes, packets := make([]float64, len(s.Nodes)), 0.0
	for node := range bytes {
		bytes[node] = s.End.Seconds() * float64(tickEntry+linkEntry*len(graph.neighbours[node]))
	}
	for ends, count := range expectedPackets(s) {
		from, to := graph.places[ends.from], graph.places[ends.to]
		packets += count
		bytes[from] += count * (sentEntry + forwardedEntry)
		bytes[to] += count * deliveredEntry
		for _, relay := range graph.relays(from, to) {
			bytes[relay] += count * forwardedEntry
		}
	}
	f := Footprint{Packets: int64(math.Round(packets)), Journal: map[mesh.Name]int64{}}
	f.Memory = memoryAtRest + memoryPerPacket*f.Packets
	for node, n := range s.Nodes {
		f.Journal[n.Name] = int64(bytes[node])
		f.Journals += f.Journal[n.Name]
	}
	return f
}

type flowEnds struct{ from, to mesh.Addr }

// expectedPackets follows each flow through its steps, at its mean rate.
func expectedPackets(s *scenario.Scenario) map[flowEnds]float64 {
	type progress struct {
		flow  scenario.Flow
		until mesh.Time
		sent  float64 // since it last started
	}
	packets, flows := map[flowEnds]float64{}, map[scenario.FlowName]progress{}
	advance := func(p progress, to mesh.Time) progress {
		f := p.flow
		count := float64(f.Rate) * (f.Active(min(to, f.Stop, s.End)) - f.Active(p.until)).Seconds()
		if f.Count > 0 {
			count = min(count, float64(f.Count)-p.sent)
		}
		if p.until = to; count > 0 {
			p.sent += count
			packets[flowEnds{f.From, f.To}] += count
		}
		return p
	}
	for _, flow := range s.Flows {
		flows[flow.Name] = progress{flow: flow}
	}
	for _, step := range s.Steps {
		if !step.ChangesFlow() {
			continue
		}
		p := advance(flows[step.Flow.Name], step.At)
		if p.flow = p.flow.After(step); step.Kind == scenario.StartFlow {
			p.sent = 0
		}
		flows[step.Flow.Name] = p
	}
	for _, p := range flows {
		advance(p, s.End)
	}
	return packets
}

// graph is who hears whom at the start. Nodes are places in the roster.
type graph struct {
	places     map[mesh.Addr]int
	neighbours [][]int
}

func newGraph(s *scenario.Scenario) graph {
	g := graph{places: map[mesh.Addr]int{}, neighbours: make([][]int, len(s.Nodes))}
	join := func(a, b int) {
		g.neighbours[a], g.neighbours[b] = append(g.neighbours[a], b), append(g.neighbours[b], a)
	}
	everyone := make([]int, len(s.Nodes))
	for i, n := range s.Nodes {
		g.places[n.Addr], everyone[i] = i, i
	}
	switch profile, err := air.Configure(s.Radio); {
	case s.Topology.Layout == scenario.Graph:
		for _, link := range s.Topology.Links {
			join(g.places[link.From], g.places[link.To])
		}
	case s.Topology.Layout == scenario.Space && err == nil:
		reach := rangeOf(profile)
		for a, here := range s.Topology.Positions {
			for b, there := range s.Topology.Positions[:a] {
				if here.Distance(there) <= reach {
					join(a, b)
				}
			}
		}
	default:
		g.neighbours = slices.Repeat([][]int{everyone}, len(everyone))
	}
	return g
}

// rangeOf is the distance, to within 2%, at which half of a radio's data frames arrive.
func rangeOf(profile air.Profile) scenario.Metres {
	reach := scenario.Metres(1)
	for reach < 1e6 && profile.Quality(reach).Unicast >= 0.5 {
		reach *= 1.02
	}
	return reach
}

// relays are the nodes between two ends of a shortest path, by breadth-first search; none if there is no path.
func (g graph) relays(from, to int) (relays []int) {
	previous := map[int]int{from: from}
	for queue := []int{from}; len(queue) > 0; queue = queue[1:] {
		if slices.Contains(g.neighbours[queue[0]], to) {
			for node := queue[0]; node != from; node = previous[node] {
				relays = append(relays, node)
			}
			break
		}
		for _, next := range g.neighbours[queue[0]] {
			if _, seen := previous[next]; !seen {
				previous[next], queue = queue[0], append(queue, next)
			}
		}
	}
	return relays
}
