package scenario

import (
	"cmp"
	"maps"
	"slices"

	"github.com/meshctl/meshctl/internal/mesh"
)

// State is where a scenario's steps have led by some time.
type State struct {
	Flows   []Flow // stopped and future ones too
	Cuts    map[Pair]bool
	Links   map[Pair]Link // those that SetLink replaced
	Stopped map[mesh.Addr]bool
	Tunings map[mesh.Addr]Tuning
	Courses []Course // in the roster's order; none without positions
}

// At returns the state once every step up to and including t has been taken.
func (s *Scenario) At(t mesh.Time) State {
	state := State{
		Flows: slices.Clone(s.Flows), Cuts: map[Pair]bool{}, Links: map[Pair]Link{},
		Stopped: map[mesh.Addr]bool{}, Tunings: map[mesh.Addr]Tuning{},
	}
	for _, p := range s.Topology.Positions {
		state.Courses = append(state.Courses, Resting(p))
	}
	for _, step := range s.StepsAndMoves() {
		if step.At > t {
			break
		}
		state.Take(step, s.Nodes)
	}
	return state
}

// StepsAndMoves merges the steps with the topology's movement, in order of time.
func (s *Scenario) StepsAndMoves() []Step {
	if len(s.Topology.Moves) == 0 {
		return s.Steps
	}
	all := slices.Concat(s.Topology.Moves, s.Steps)
	slices.SortStableFunc(all, func(a, b Step) int { return cmp.Compare(a.At, b.At) })
	return all
}

// Take advances the state by one step.
func (s *State) Take(step Step, nodes Roster) {
	pair := PairOf(step.Node, step.Peer)
	switch step.Kind {
	case Cut:
		s.Cuts[pair] = true
	case Restore:
		delete(s.Cuts, pair)
	case SetLink:
		s.Links[pair] = Link{From: step.Node, To: step.Peer, Forward: step.Forward, Reverse: step.Reverse}
	case StopNode:
		s.Stopped[step.Node] = true
	case StartNode:
		delete(s.Stopped, step.Node)
	case SetRadio:
		s.Tunings[step.Node] = s.Tunings[step.Node].With(step.Tuning)
	case Move:
		if i := nodes.Index(step.Node); i >= 0 && i < len(s.Courses) {
			s.Courses[i] = s.Courses[i].After(step)
		}
	case StartFlow, StopFlow, MoveFlow, SetRate:
		if i := s.FlowIndex(step.Flow.Name); i >= 0 {
			s.Flows[i] = s.Flows[i].After(step)
		} else if step.Kind == StartFlow {
			s.Flows = append(s.Flows, Flow{}.After(step))
		}
	case Cue, Probe, Finish:
	}
}

// FlowIndex returns the place of the named flow, or -1.
func (s *State) FlowIndex(name FlowName) int {
	return slices.IndexFunc(s.Flows, func(f Flow) bool { return f.Name == name })
}

// Onward returns an endless scenario that begins as s stands at t: the same places, cuts,
// stopped nodes, tunings and running flows, and nothing planned.
func (s *Scenario) Onward(t mesh.Time) *Scenario {
	state := s.At(t)
	next := &Scenario{
		Name: s.Name, Protocol: s.Protocol, Parameters: s.Parameters, Radio: s.Radio, Seed: s.Seed,
		End: mesh.Never, Nodes: s.Nodes, Capture: s.Capture,
		Topology: Topology{Layout: s.Topology.Layout, Imposed: s.Topology.Imposed, Links: s.Topology.Links},
	}
	for _, course := range state.Courses {
		next.Topology.Positions = append(next.Topology.Positions, course.At(t))
	}
	for _, flow := range state.Flows {
		if flow.Running(t) {
			flow.Start, flow.Stop = 0, mesh.Never
			next.Flows = append(next.Flows, flow)
		}
	}
	for _, pair := range slices.SortedFunc(maps.Keys(state.Links), Pair.Compare) {
		link := state.Links[pair]
		next.Steps = append(next.Steps, Step{Kind: SetLink, Node: link.From, Peer: link.To, Forward: link.Forward, Reverse: link.Reverse})
	}
	for _, pair := range slices.SortedFunc(maps.Keys(state.Cuts), Pair.Compare) {
		next.Steps = append(next.Steps, Step{Kind: Cut, Node: pair[0], Peer: pair[1]})
	}
	for _, addr := range slices.Sorted(maps.Keys(state.Stopped)) {
		next.Steps = append(next.Steps, Step{Kind: StopNode, Node: addr})
	}
	for _, n := range s.Nodes {
		if tuning, tuned := state.Tunings[n.Addr]; tuned && t < s.End {
			next.Steps = append(next.Steps, Step{Kind: SetRadio, Node: n.Addr, Tuning: tuning})
		}
	}
	return next
}

// Compare orders pairs, for output that must not follow a map's order.
func (p Pair) Compare(q Pair) int { return slices.Compare(p[:], q[:]) }
