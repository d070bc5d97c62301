package scene

import (
	"reflect"
	"testing"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
)

const sink = 5

// bowTie has two paths from 1 to 5 that meet at 3, where only their last hops tell them apart.
func bowTie() *Scene {
	s := &Scene{Scenario: &scenario.Scenario{}}
	var nodes []Node
	for i, paths := range [][]mesh.Path{
		{{NextHop: 3, LastHop: 3}, {NextHop: 2, LastHop: 4}}, {{NextHop: 3, LastHop: 4}},
		{{NextHop: 5, LastHop: 3}, {NextHop: 4, LastHop: 4}}, {{NextHop: 5, LastHop: 4}}, nil,
	} {
		nodes = append(nodes, Node{Node: scenario.Node{Addr: mesh.Addr(i + 1)}, State: Running, Routes: []mesh.Route{{Destination: sink, Paths: paths}}})
		s.Scenario.Nodes = append(s.Scenario.Nodes, nodes[i].Node)
	}
	s.SetNodes(nodes)
	s.State = s.Scenario.At(0)
	return s
}

func TestASpareKeepsToItsLastHop(t *testing.T) {
	want := []Trail{{Nodes: []mesh.Addr{1, 3, 5}}, {Nodes: []mesh.Addr{1, 2, 3, 4, 5}}}
	if got := bowTie().Trails(1, sink); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestHowATrailEnds(t *testing.T) {
	for name, c := range map[string]struct {
		change func(s *Scene, relay *Node)
		want   Trail
	}{
		"no route": {func(_ *Scene, n *Node) { n.Routes = nil }, Trail{[]mesh.Addr{1, 3}, NoRoute}},
		"stale":    {func(_ *Scene, n *Node) { n.Stale = true }, Trail{[]mesh.Addr{1, 3}, Unseen}},
		"stopped":  {func(_ *Scene, n *Node) { n.State = Stopped }, Trail{[]mesh.Addr{1, 3}, Broken}},
		"cut":      {func(s *Scene, _ *Node) { s.State.Cuts[scenario.PairOf(3, 5)] = true }, Trail{[]mesh.Addr{1, 3, 5}, Broken}},
		"loop":     {func(_ *Scene, n *Node) { n.Routes[0].Paths[0].NextHop = 2 }, Trail{[]mesh.Addr{1, 3, 2, 3}, Loops}},
		"stranger": {func(_ *Scene, n *Node) { n.Routes[0].Paths[0].NextHop = 99 }, Trail{[]mesh.Addr{1, 3, 99}, Unseen}},
	} {
		s := bowTie()
		if c.change(s, s.Node(3)); !reflect.DeepEqual(s.Trails(1, sink)[0], c.want) {
			t.Errorf("%s: got %v, want %v", name, s.Trails(1, sink)[0], c.want)
		}
	}
}

func TestAPhysicalKitShowsOnlyTheLinksThatAreHeard(t *testing.T) {
	s := bowTie()
	s.Scenario.Radio.Profile = scenario.WaveLAN
	s.Scenario.Topology = scenario.Topology{Layout: scenario.Space, Positions: []scenario.Position{{}, {X: 240}, {X: 480}, {X: 740}, {X: 5000}}}
	s.State = s.Scenario.At(0)
	s.Node(1).Neighbours = []control.Neighbour{{Addr: 2, Signal: -40}, {Addr: 4, Silent: 2 * HeardLately}}
	s.Node(2).Neighbours = []control.Neighbour{{Addr: 1, Signal: -50}}
	heard := Link{Pair: scenario.PairOf(1, 2), Heard: true, Signal: -50}

	s.World = record.Physical
	if got := new(LinkFinder).Links(s); !reflect.DeepEqual(got, []Link{heard}) {
		t.Errorf("physical: %+v", got)
	}
	s.World, heard.Modelled = record.Virtual, 1 // this radio reaches 250 m
	if got := new(LinkFinder).Links(s); !reflect.DeepEqual(got, []Link{heard, {Pair: scenario.PairOf(2, 3), Modelled: 1}}) {
		t.Errorf("virtual: %+v", got)
	}
}
