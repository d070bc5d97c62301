package scene

import (
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/core/air"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
)

// Link is two nodes that hear each other, or should. What the topology says and what the nodes report are kept apart.
type Link struct {
	scenario.Pair
	// Modelled is the chance that a frame crosses it the worse way, by the topology. It is 0 if that does not say.
	Modelled mesh.Chance
	// Heard is whether either end has lately heard the other, and Signal the weaker of their readings.
	Heard  bool
	Signal mesh.Signal
	Weak   bool
	Cut    bool
}

// Other returns the far end.
func (l Link) Other(end mesh.Addr) mesh.Addr { return l.Pair[0] ^ l.Pair[1] ^ end }

// Touches reports whether the link ends at a node.
func (l Link) Touches(node mesh.Addr) bool { return l.Pair[0] == node || l.Pair[1] == node }

const (
	faintest   mesh.Chance = 0.01 // below which a modelled link is listed only if it is heard
	negligible mesh.Chance = 1e-6
	sound      mesh.Chance = 0.8
	weakMargin mesh.Signal = 3 // dB above the radio's sensitivity
	// HeardLately is how long a neighbour counts after its last frame.
	HeardLately = 5 * time.Second
)

// LinkFinder works out the links of scenes. It remembers a radio's reach, which is slow to find.
// The zero LinkFinder is ready to use.
type LinkFinder struct {
	of          *scenario.Scenario
	sensitivity mesh.Signal
	stride      scenario.Metres
	delivery    []mesh.Chance // at each stride, as far as a link is shown
}

func (v *LinkFinder) tune(s *scenario.Scenario) {
	if v.of == s {
		return
	}
	*v = LinkFinder{of: s, stride: 1}
	profile, err := air.Configure(s.Radio)
	if err != nil {
		return // a run from a release with other radios still shows what was heard
	}
	v.sensitivity = profile.Sensitivity()
	if s.Topology.Layout != scenario.Space {
		return
	}
	const strides, longestStride = 256, 1000
	for v.stride = 0.125; v.stride < longestStride && profile.Quality(strides*v.stride).Unicast >= faintest; {
		v.stride *= 2
	}
	for i := range strides {
		chance := profile.Quality((scenario.Metres(i) + 0.5) * v.stride).Unicast
		if chance < faintest {
			break
		}
		v.delivery = append(v.delivery, chance)
	}
}

// Links returns the links among a scene's members, in a steady order.
func (v *LinkFinder) Links(s *Scene) []Link {
	v.tune(s.Scenario)
	links := linkSet{index: map[scenario.Pair]int{}}
	modelled := s.World != record.Physical || s.Scenario.Topology.Imposed
	if modelled {
		v.model(s, &links)
	}
	members := s.Members()
	for _, n := range members {
		for _, neighbour := range n.Neighbours {
			if i := s.Index(neighbour.Addr); n.State.Away() || neighbour.Silent > HeardLately || i < 0 || i >= len(members) {
				continue
			}
			link := links.at(scenario.PairOf(n.Addr, neighbour.Addr))
			if link.Heard = true; neighbour.Signal.Known() && (!link.Signal.Known() || neighbour.Signal < link.Signal) {
				link.Signal = neighbour.Signal
			}
		}
	}
	for pair := range s.State.Cuts {
		links.at(pair).Cut = true
	}
	for i, link := range links.all {
		switch {
		case link.Modelled > 0:
			links.all[i].Weak = link.Modelled < sound
		case modelled && s.Scenario.Topology.Layout == scenario.Space: // a stray frame from afar
			links.all[i].Modelled, links.all[i].Weak = negligible, true
		default:
			links.all[i].Weak = link.Signal.Known() && link.Signal < v.sensitivity+weakMargin
		}
	}
	slices.SortFunc(links.all, func(a, b Link) int { return a.Compare(b.Pair) })
	return links.all
}

func (v *LinkFinder) model(s *Scene, links *linkSet) {
	state := func(l scenario.Link) {
		links.at(scenario.PairOf(l.From, l.To)).Modelled = max(min(l.Forward.Unicast, l.Reverse.Unicast), negligible)
	}
	for _, link := range s.Scenario.Topology.Links {
		state(link)
	}
	places := s.Places()
	reach := v.stride * scenario.Metres(len(v.delivery))
	for i, p := range places {
		for j, q := range places[:i] {
			if max(p.X-q.X, q.X-p.X, p.Y-q.Y, q.Y-p.Y) >= reach {
				continue
			}
			if strides := int(p.Distance(q) / v.stride); strides < len(v.delivery) {
				links.at(scenario.PairOf(s.Nodes[i].Addr, s.Nodes[j].Addr)).Modelled = v.delivery[strides]
			}
		}
	}
	for _, link := range s.State.Links {
		state(link)
	}
}

type linkSet struct {
	all   []Link
	index map[scenario.Pair]int
}

func (l *linkSet) at(pair scenario.Pair) *Link {
	i, ok := l.index[pair]
	if !ok {
		i, l.index[pair] = len(l.all), len(l.all)
		l.all = append(l.all, Link{Pair: pair})
	}
	return &l.all[i]
}

// Places returns where the members are, or nil if that is not known.
func (s *Scene) Places() (places []scenario.Position) {
	for _, course := range s.State.Courses {
		places = append(places, course.At(s.Time))
	}
	return places
}

// Adjacent lists each member's neighbours, by their places in Nodes, over the links that count.
func (s *Scene) Adjacent(counts func(Link) bool) Graph {
	graph := make(Graph, len(s.Members()))
	for _, link := range s.Links {
		if a, b := s.Index(link.Pair[0]), s.Index(link.Pair[1]); min(a, b) >= 0 && max(a, b) < len(graph) && counts(link) {
			graph[a], graph[b] = append(graph[a], b), append(graph[b], a)
		}
	}
	return graph
}

// Graph is the neighbours of each node.
type Graph [][]int

// Hops returns how far each node is from one of them, or -1 where there is no way.
func (g Graph) Hops(from int) []int {
	hops := slices.Repeat([]int{-1}, len(g))
	hops[from] = 0
	for queue := []int{from}; len(queue) > 0; queue = queue[1:] {
		for _, next := range g[queue[0]] {
			if hops[next] < 0 {
				hops[next], queue = hops[queue[0]]+1, append(queue, next)
			}
		}
	}
	return hops
}
