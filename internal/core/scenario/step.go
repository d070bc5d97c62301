package scenario

import (
	"fmt"

	"github.com/meshctl/meshctl/internal/mesh"
)

// StepKind is what a step does.
type StepKind string

// The kinds of step, each with the fields that it uses.
const (
	Cut       StepKind = "cut"        // Node, Peer: they no longer hear each other
	Restore   StepKind = "restore"    // Node, Peer: undoes Cut
	SetLink   StepKind = "set_link"   // Node, Peer, Forward, Reverse: replaces what the topology says
	Move      StepKind = "move"       // Node, To, Speed (0 jumps)
	StopNode  StepKind = "stop_node"  // Node: its radio goes silent and it forgets its routes
	StartNode StepKind = "start_node" // Node
	SetRadio  StepKind = "set_radio"  // Node, Tuning: until the end of the run
	StartFlow StepKind = "start_flow" // Flow, whole
	StopFlow  StepKind = "stop_flow"  // Flow.Name
	MoveFlow  StepKind = "move_flow"  // Flow.Name, with Flow.From, Flow.To or both
	SetRate   StepKind = "set_rate"   // Flow.Name, Flow.Rate
	Cue       StepKind = "cue"        // Text, for people
	Probe     StepKind = "probe"      // Node sends Flow.Count frames of Flow.Size at Flow.Rate to Peer, or to mesh.Broadcast, unrouted
	Finish    StepKind = "finish"     // ends the run early
)

// ManualID tells apart the steps that people add while a run goes on. It is zero for a planned step.
type ManualID uint32

// Step is one change at one time.
type Step struct {
	At      mesh.Time `json:"at_ns"`
	Kind    StepKind  `json:"kind"`
	Manual  ManualID  `json:"hand,omitzero"`
	Node    mesh.Addr `json:"node,omitzero"`
	Peer    mesh.Addr `json:"peer,omitzero"`
	Forward Quality   `json:"forward,omitzero"`
	Reverse Quality   `json:"reverse,omitzero"`
	To      Position  `json:"to,omitzero"`
	Speed   Speed     `json:"speed,omitzero"`
	Tuning  Tuning    `json:"radio,omitzero"`
	Flow    Flow      `json:"flow,omitzero"`
	Text    string    `json:"text,omitzero"`
}

// ChangesFlow reports whether the step concerns the flow that it names.
func (s Step) ChangesFlow() bool {
	return s.Kind == StartFlow || s.Kind == StopFlow || s.Kind == MoveFlow || s.Kind == SetRate
}

// Describe says what the step does, in a few words.
func (s Step) Describe(nodes Roster) string {
	node, peer, flow := nodes.Name(s.Node), nodes.Name(s.Peer), s.Flow
	switch s.Kind {
	case Cut, Restore:
		return fmt.Sprintf("%s %s-%s", s.Kind, node, peer)
	case SetLink:
		return fmt.Sprintf("set %s-%s to deliver %.2g, and %.2g back", node, peer, s.Forward.Unicast, s.Reverse.Unicast)
	case Move:
		return fmt.Sprintf("move %s to (%.0f, %.0f)", node, s.To.X, s.To.Y)
	case StopNode:
		return fmt.Sprintf("stop %s", node)
	case StartNode:
		return fmt.Sprintf("start %s", node)
	case SetRadio:
		return fmt.Sprintf("set the radio of %s to %v", node, s.Tuning)
	case StartFlow:
		return fmt.Sprintf("start flow %s from %s to %s at %v", flow.Name, nodes.Name(flow.From), nodes.Name(flow.To), flow.Rate)
	case StopFlow:
		return fmt.Sprintf("stop flow %s", flow.Name)
	case MoveFlow:
		text := fmt.Sprintf("move flow %s:", flow.Name)
		if flow.From != 0 {
			text += fmt.Sprintf(" from %s", nodes.Name(flow.From))
		}
		if flow.To != 0 {
			text += fmt.Sprintf(" to %s", nodes.Name(flow.To))
		}
		return text
	case SetRate:
		return fmt.Sprintf("set flow %s to %v", flow.Name, flow.Rate)
	case Probe:
		return fmt.Sprintf("%s probes %s", node, peer)
	case Cue:
		return s.Text
	default:
		return string(s.Kind)
	}
}
