// Package scene is the mesh at one instant, as the pages draw it. The live lab and
// a replay both make scenes, which is why the same pages serve for both.
package scene

import (
	"cmp"
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/kit/doctor"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
)

// Scene never changes once it is made, so goroutines may share it.
type Scene struct {
	World record.World
	// Name is the kit's, or in a replay the run's.
	Name     string
	Scenario *scenario.Scenario
	State    scenario.State
	Time     mesh.Time
	Session  control.SessionID
	Phase    control.Phase
	Recorded bool

	// Nodes are the scenario's, in its order, then the rest of the kit.
	Nodes []Node
	Links []Link
	Flows []Flow
	Log   []Entry

	// Findings are the doctor's, once it has Examined the nodes.
	Examined bool
	Findings []doctor.Finding
	// LeaseHolder is another operator who holds the lab, and Activity what a slow operation is at.
	LeaseHolder, Activity string
	// Warning is a fault that threatens the run under way.
	Warning string

	index map[mesh.Addr]int
}

// Node is one node in a Scene.
type Node struct {
	scenario.Node
	State State
	Via   string // "" if that is not known
	// Age is the time since its last word, or Unknown.
	Age        time.Duration
	Protocol   routing.Name
	ClockBound time.Duration // 0 if it was never measured
	Neighbours []control.Neighbour

	// Routes are the valid ones, in order of address.
	Routes []mesh.Route
	// RoutesAt is when their lifetimes were read, or mesh.Never if lifetimes are not known.
	RoutesAt mesh.Time
	// Stale marks a table that may no longer be the node's.
	Stale   bool
	Changes []Change // those within HighlightTime
}

// Unknown stands for a length of time that was not measured.
const Unknown time.Duration = -1

// State says in a word what a node is doing: one of these, or else a control.Phase.
type State string

// The states.
const (
	Running State = State(control.Running)
	Stopped State = "stopped"
	Silent  State = "silent"
	Unheard State = "unheard"
	// Unlogged is a node in a replay, at a time that its journal does not cover.
	Unlogged State = "no log"
)

// Away reports whether nothing is known of the node as it is now.
func (s State) Away() bool { return s == Silent || s == Unheard || s == Unlogged }

// HighlightTime is how long a change stands out.
const HighlightTime = 2 * time.Second

// Change is a route that has lately come, gone or changed its paths.
type Change struct {
	Destination mesh.Addr
	At          mesh.Time
}

// SamePaths reports whether two routes lead the same ways, whatever their lifetimes.
func SamePaths(a, b mesh.Route) bool {
	return slices.EqualFunc(a.Paths, b.Paths, func(p, q mesh.Path) bool {
		return p.NextHop == q.NextHop && p.LastHop == q.LastHop && p.Hops == q.Hops
	})
}

// Entry is one line of the log.
type Entry struct {
	When    string
	Node    mesh.Name // "" for the lab as a whole
	Text    string
	Console bool // whether it is text from a serial console
	// Number counts up, and stays with the entry as older ones are forgotten.
	Number int
}

// SetNodes gives the scene its nodes.
func (s *Scene) SetNodes(nodes []Node) {
	s.Nodes, s.index = nodes, make(map[mesh.Addr]int, len(nodes))
	for i, n := range nodes {
		s.index[n.Addr] = i
	}
}

// Members are the nodes that take part in the scenario.
func (s *Scene) Members() []Node { return s.Nodes[:len(s.Scenario.Nodes)] }

// Index returns a node's place in Nodes, or -1.
func (s *Scene) Index(addr mesh.Addr) int {
	if i, ok := s.index[addr]; ok {
		return i
	}
	return -1
}

// Node never returns nil: a stranger is an unheard node, named by its address.
func (s *Scene) Node(addr mesh.Addr) *Node {
	if i, ok := s.index[addr]; ok {
		return &s.Nodes[i]
	}
	return &Node{Node: scenario.Node{Name: mesh.Name(addr.String()), Addr: addr}, State: Unheard, Age: Unknown, Stale: true}
}

// NameOf returns what a node is called.
func (s *Scene) NameOf(addr mesh.Addr) string { return string(s.Node(addr).Name) }

// Route returns the node's route to a destination, which is not valid if it has none.
func (n *Node) Route(to mesh.Addr) mesh.Route {
	if i, ok := slices.BinarySearchFunc(n.Routes, to, func(r mesh.Route, to mesh.Addr) int { return cmp.Compare(r.Destination, to) }); ok {
		return n.Routes[i]
	}
	return mesh.Route{Destination: to}
}

// InRun reports whether a plan or a recording is under way.
func (s *Scene) InRun() bool {
	return s.Recorded && (s.Phase == control.Running || s.Phase == control.Armed)
}

// InPlan reports whether a plan is under way. Unlike a recording, it has an end.
func (s *Scene) InPlan() bool { return s.InRun() && s.Scenario.End != mesh.Never }
