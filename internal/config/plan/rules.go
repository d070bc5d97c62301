package plan

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

const longestCue = 500

// CheckStep says why a manual step cannot be taken at its time in s, if it cannot.
// Planned steps keep the same rules.
func CheckStep(s *scenario.Scenario, step scenario.Step) error {
	for _, addr := range []mesh.Addr{step.Node, step.Peer, step.Flow.From, step.Flow.To} {
		if addr != 0 && s.Nodes.Index(addr) < 0 && (step.Kind != scenario.Probe || addr != mesh.Broadcast) {
			return unknown[mesh.Name]{"node", mesh.Name(addr.String()), s.Nodes.Names()}
		}
	}
	return checkStep(s, new(s.At(step.At)), step)
}

func checkStep(s *scenario.Scenario, state *scenario.State, step scenario.Step) error {
	if step.At > s.End {
		return fmt.Errorf("%v is after the end, at %v; take the step earlier, or make the run longer", step.At, s.End)
	}
	switch step.Kind {
	case scenario.Cut, scenario.Restore, scenario.SetLink:
		return checkLinkStep(s, state, step)
	case scenario.Move, scenario.StopNode, scenario.StartNode, scenario.SetRadio:
		return checkNodeStep(s, state, step)
	case scenario.StartFlow, scenario.StopFlow, scenario.MoveFlow, scenario.SetRate:
		return checkFlowStep(s, state, step)
	case scenario.Cue:
		if step.Text == "" || step.Text != oneLine(step.Text) || utf8.RuneCountInString(step.Text) > longestCue {
			return fmt.Errorf("a cue is one line of plain text; write from 1 to %d characters", longestCue)
		}
		return nil
	case scenario.Probe, scenario.Finish:
		return nil
	default:
		return fmt.Errorf("%q is not a kind of step", step.Kind)
	}
}

func toItself(nodes scenario.Roster, addr mesh.Addr) error {
	return fmt.Errorf("a link joins two nodes, but both ends are %q; change one", nodes.Name(addr))
}

func checkLinkStep(s *scenario.Scenario, state *scenario.State, step scenario.Step) error {
	pair := scenario.PairOf(step.Node, step.Peer)
	name := fmt.Sprintf("%s-%s", s.Nodes.Name(step.Node), s.Nodes.Name(step.Peer))
	_, linked := state.Links[pair]
	linked = linked || s.Topology.Layout != scenario.Graph ||
		slices.ContainsFunc(s.Topology.Links, func(l scenario.Link) bool { return scenario.PairOf(l.From, l.To) == pair })
	switch {
	case step.Node == 0 || step.Peer == 0:
		return errors.New("a link has two ends; name both nodes")
	case step.Node == step.Peer:
		return toItself(s.Nodes, step.Node)
	case step.Kind == scenario.SetLink:
		for _, chance := range []mesh.Chance{step.Forward.Unicast, step.Forward.Broadcast, step.Reverse.Unicast, step.Reverse.Broadcast} {
			if _, err := notation.Chance(notation.Decimal(chance)); err != nil {
				return fmt.Errorf("delivery: %w", err)
			}
		}
	case !linked:
		return fmt.Errorf("there is no link %s to %s; name one that the topology has, or make it with set_link", name, step.Kind)
	case step.Kind == scenario.Cut && state.Cuts[pair]:
		return fmt.Errorf("the link %s is already cut by then; restore it first", name)
	case step.Kind == scenario.Restore && !state.Cuts[pair]:
		return fmt.Errorf("the link %s is not cut, so there is nothing to restore; cut it first", name)
	}
	return nil
}

func checkNodeStep(s *scenario.Scenario, state *scenario.State, step scenario.Step) error {
	switch name := s.Nodes.Name(step.Node); {
	case step.Node == 0:
		return fmt.Errorf("%s needs a node; name one", step.Kind)
	case step.Kind == scenario.StopNode && state.Stopped[step.Node]:
		return fmt.Errorf("%s is already stopped by then; start it first", name)
	case step.Kind == scenario.StartNode && !state.Stopped[step.Node]:
		return fmt.Errorf("%s is already running; stop it first, at 0s if it should join late", name)
	case step.Kind == scenario.SetRadio && step.Tuning == scenario.Tuning{}:
		return fmt.Errorf("this step changes nothing in the radio of %s; give it tx_power, data_rate or both", name)
	case step.Kind == scenario.SetRadio:
		return step.Validate()
	case step.Kind == scenario.Move && s.Topology.Layout != scenario.Space:
		return fmt.Errorf("%s cannot move, as distance plays no part in this topology; give every node a position, and no links", name)
	case step.Kind == scenario.Move:
		_, badX := notation.Metres(notation.Decimal(step.To.X))
		_, badY := notation.Metres(notation.Decimal(step.To.Y))
		_, badSpeed := notation.Speed(notation.Decimal(step.Speed))
		return cmp.Or(badX, badY, badSpeed)
	}
	return nil
}

func checkFlowStep(s *scenario.Scenario, state *scenario.State, step scenario.Step) error {
	name := step.Flow.Name
	i := state.FlowIndex(name)
	if step.Kind == scenario.StartFlow {
		if i >= 0 && step.At < state.Flows[i].Stop {
			return fmt.Errorf("flow %q is already running or planned; stop it first, or use another name", name)
		}
		return checkFlow(s, state.Flows, scenario.Flow{}.After(step))
	}
	if i < 0 {
		return missingFlow(state, name)
	}
	switch flow := state.Flows[i]; {
	case flow.Stop < step.At:
		return fmt.Errorf("flow %q has already stopped, at %v; start it again first", name, flow.Stop)
	case step.Kind == scenario.SetRate:
		return checkRate(step.Flow.Rate)
	case step.Kind == scenario.MoveFlow && step.Flow.From == 0 && step.Flow.To == 0:
		return fmt.Errorf("flow %q is moved nowhere; give it a new from, to or both", name)
	default:
		return checkEnds(s.Nodes, flow.After(step))
	}
}

func missingFlow(state *scenario.State, name scenario.FlowName) error {
	names := make([]scenario.FlowName, len(state.Flows))
	for i, flow := range state.Flows {
		names[i] = flow.Name
	}
	return unknown[scenario.FlowName]{"flow by then", name, names}
}

// checkFlow checks a flow that is to join others.
func checkFlow(s *scenario.Scenario, others []scenario.Flow, f scenario.Flow) error {
	_, badSize := ParseSize(fmt.Sprint(f.Size))
	_, badPattern := ParsePattern(string(cmp.Or(f.Pattern, scenario.Constant)))
	if err := cmp.Or(mesh.Name(f.Name).Validate(), checkEnds(s.Nodes, f), checkRate(f.Rate), badSize, badPattern); err != nil {
		return err
	}
	switch {
	case f.Pattern == scenario.OnOff && min(f.On, f.Off) < time.Millisecond:
		return fmt.Errorf("flow %q has no time for its bursts; make on and off at least 1ms", f.Name)
	case f.Start >= s.End:
		return fmt.Errorf("flow %q starts at %v, when the run has ended at %v; start it earlier, or make the run longer", f.Name, f.Start, s.End)
	case f.Stop <= f.Start:
		return fmt.Errorf("flow %q stops at %v, no later than it starts at %v; stop it later", f.Name, f.Stop, f.Start)
	}
	id := f.Name.ID()
	for _, other := range others {
		if other.Name != f.Name && (other.Name.ID() == id || strings.EqualFold(string(other.Name), string(f.Name))) {
			return fmt.Errorf("flow %q could not be told from flow %q in the record; rename one", f.Name, other.Name)
		}
	}
	return nil
}

func checkEnds(nodes scenario.Roster, f scenario.Flow) error {
	switch {
	case f.From == 0 || f.To == 0:
		return fmt.Errorf("flow %q needs two ends; give it from and to", f.Name)
	case f.From == f.To:
		return fmt.Errorf("flow %q would go from %q to itself; change one end", f.Name, nodes.Name(f.From))
	}
	return nil
}

func checkRate(rate scenario.Rate) error {
	if rate >= scenario.MinRate && rate <= scenario.MaxRate {
		return nil
	}
	return fmt.Errorf("a rate of %v is out of range; use %s/s to %v", rate, notation.Decimal(scenario.MinRate), scenario.MaxRate)
}

// unknown is a name that stands for nothing. It works out its suggestion only
// if it is shown, as a plan can have a great many.
type unknown[Name ~string] struct {
	what  string
	name  Name
	known []Name
}

func (e unknown[Name]) Error() string {
	return fmt.Sprintf("%q is not a %s; %s", string(e.name), e.what, textfmt.Hint(e.name, e.known))
}
