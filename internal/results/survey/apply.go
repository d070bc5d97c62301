package survey

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/core/air"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
)

// Apply returns a copy of planned that has the surveyed links. If the plan leaves the air as it is, they
// are its topology. If it imposes its own, that stands, but no link of it is better than the kit can make it.
func (s *Survey) Apply(planned *scenario.Scenario) (*scenario.Scenario, error) {
	strangers := slices.DeleteFunc(slices.Clone(planned.Nodes), func(n scenario.Node) bool { return slices.Contains(s.Nodes, n.Name) })
	// A virtual kit makes up the nodes that a plan with its own topology adds, and nothing is wrong with those.
	madeUp := s.World == record.Virtual && planned.Topology.Imposed && len(strangers) < len(planned.Nodes)
	if len(strangers) > 0 && !madeUp {
		return nil, fmt.Errorf("the survey did not cover %s, only %s; take a new one with `meshctl survey`", textfmt.List(strangers.Names()), textfmt.List(s.Nodes))
	}
	calibrated := *planned
	if !planned.Topology.Imposed {
		if slices.ContainsFunc(planned.StepsAndMoves(), func(step scenario.Step) bool { return step.Kind == scenario.Move }) {
			return nil, errors.New("a survey holds for nodes that stay where they were, and these move; leave the survey out, or give the plan a topology")
		}
		calibrated.Topology.Layout, calibrated.Topology.Links = scenario.Graph, tableOf(s.Links, planned.Nodes).links(planned.Nodes)
		return &calibrated, nil
	}
	c := ceiling{table: tableOf(s.Links, planned.Nodes), filters: s.World == record.Physical}
	if s.Ceilings != nil {
		c.table = tableOf(s.Ceilings, planned.Nodes)
	}
	for _, stranger := range strangers {
		for _, node := range planned.Nodes {
			c.table[[2]mesh.Addr{stranger.Addr, node.Addr}] = scenario.Delivering(1)
			c.table[[2]mesh.Addr{node.Addr, stranger.Addr}] = scenario.Delivering(1)
		}
	}
	return c.lower(&calibrated)
}

// table is links by their two ends, sender first.
type table map[[2]mesh.Addr]scenario.Quality

func tableOf(links []Link, nodes scenario.Roster) table {
	addrs := map[mesh.Name]mesh.Addr{}
	for _, node := range nodes {
		addrs[node.Name] = node.Addr
	}
	t := table{}
	for _, l := range links {
		t[[2]mesh.Addr{addrs[l.From], addrs[l.To]}] = l.Quality
	}
	return t
}

func (t table) link(from, to mesh.Addr) scenario.Link {
	return scenario.Link{From: from, To: to, Forward: t[[2]mesh.Addr{from, to}], Reverse: t[[2]mesh.Addr{to, from}]}
}

// links returns every pair that hears anything.
func (t table) links(nodes scenario.Roster) []scenario.Link {
	var links []scenario.Link
	for i, from := range nodes {
		for _, to := range nodes[i+1:] {
			if l := t.link(from.Addr, to.Addr); l != (scenario.Link{From: l.From, To: l.To}) {
				links = append(links, l)
			}
		}
	}
	return links
}

// ceiling is the best that each link can be.
type ceiling struct {
	table
	// filters is set where a frame must pass both the real air and the plan's filter, so that the chances multiply.
	filters bool
}

func (c ceiling) limit(l scenario.Link) scenario.Link {
	best := c.link(l.From, l.To)
	under := func(q, best scenario.Quality) scenario.Quality {
		if c.filters {
			q.Unicast, q.Broadcast = q.Unicast*best.Unicast, q.Broadcast*best.Broadcast
		} else {
			q.Unicast, q.Broadcast = min(q.Unicast, best.Unicast), min(q.Broadcast, best.Broadcast)
		}
		return q
	}
	l.Forward, l.Reverse = under(l.Forward, best.Forward), under(l.Reverse, best.Reverse)
	return l
}

// lower changes s, but none of the slices that s shares.
func (c ceiling) lower(s *scenario.Scenario) (*scenario.Scenario, error) {
	s.Steps = slices.Clone(s.Steps)
	for i, step := range s.Steps {
		if step.Kind == scenario.SetLink {
			l := c.limit(scenario.Link{From: step.Node, To: step.Peer, Forward: step.Forward, Reverse: step.Reverse})
			s.Steps[i].Forward, s.Steps[i].Reverse = l.Forward, l.Reverse
		}
	}
	switch s.Topology.Layout {
	case scenario.Cell:
		s.Topology.Layout, s.Topology.Links = scenario.Graph, c.links(s.Nodes)
	case scenario.Graph:
		s.Topology.Links = slices.Clone(s.Topology.Links)
		for i, l := range s.Topology.Links {
			s.Topology.Links[i] = c.limit(l)
		}
	case scenario.Space:
		profile, err := air.Configure(s.Radio)
		if err != nil {
			return nil, err
		}
		return s.With(c.follow(s, profile)...), nil
	}
	return s, nil
}

// follow returns the steps that hold the kit's poor links under their ceiling while the nodes move.
// Its good links are left to propagation, which a stated link would lose.
func (c ceiling) follow(s *scenario.Scenario, profile air.Profile) []scenario.Step {
	const interval, mostLooks = mesh.Time(time.Second / 4), 10_000
	var poor []scenario.Link // as last set
	for i, from := range s.Nodes {
		for _, to := range s.Nodes[i+1:] {
			perfect := scenario.Link{From: from.Addr, To: to.Addr, Forward: scenario.Delivering(1), Reverse: scenario.Delivering(1)}
			if apart(c.link(from.Addr, to.Addr), perfect) {
				poor = append(poor, perfect)
			}
		}
	}
	var steps []scenario.Step
	ahead, state := s.StepsAndMoves(), s.At(-1)
	for t := mesh.Time(0); t < s.End && len(poor) > 0; t = t.Add(time.Duration(max(interval, s.End/mostLooks))) {
		for ; len(ahead) > 0 && ahead[0].At <= t; ahead = ahead[1:] {
			state.Take(ahead[0], s.Nodes)
		}
		for i, last := range poor {
			here, there := state.Courses[s.Nodes.Index(last.From)].At(t), state.Courses[s.Nodes.Index(last.To)].At(t)
			from := func(sender mesh.Addr) scenario.Quality {
				return profile.Tuned(state.Tunings[sender]).Quality(here.Distance(there))
			}
			l := c.limit(scenario.Link{From: last.From, To: last.To, Forward: from(last.From), Reverse: from(last.To)})
			if _, pinned := state.Links[scenario.PairOf(l.From, l.To)]; !pinned && (t == 0 || apart(l, last) || silent(l) != silent(last)) {
				poor[i] = l
				steps = append(steps, scenario.Step{At: t, Kind: scenario.SetLink, Node: l.From, Peer: l.To, Forward: l.Forward, Reverse: l.Reverse})
			}
		}
	}
	return steps
}

func silent(l scenario.Link) bool { return max(l.Forward.Broadcast, l.Reverse.Broadcast) < 0.001 }

// noise is about a survey's own error.
const noise = 0.05

// apart reports whether two links differ by more than that.
func apart(a, b scenario.Link) bool {
	gap := func(p, q scenario.Quality) float64 {
		return max(math.Abs(float64(p.Unicast-q.Unicast)), math.Abs(float64(p.Broadcast-q.Broadcast)))
	}
	return max(gap(a.Forward, b.Forward), gap(a.Reverse, b.Reverse)) > noise
}
