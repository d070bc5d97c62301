package controller

import (
	"slices"
	"testing"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
)

func TestKitNodesLeaveOutWhatCannotBeHeard(t *testing.T) {
	s := Snapshot{World: record.Virtual, Scenario: &scenario.Scenario{Nodes: kit[:3], Steps: []scenario.Step{
		{At: 1 * second, Kind: scenario.Cut, Node: 1, Peer: 2},
		{At: 3 * second, Kind: scenario.StopNode, Node: 3},
	}}}
	for _, n := range kit {
		s.Nodes = append(s.Nodes, Node{Node: n})
	}
	s.Nodes[0].Status.Neighbours = []control.Neighbour{{Addr: 2}, {Addr: 3}}
	for at, want := range [][]mesh.Addr{0: {2, 3}, 1: {3}, 2: {3}, 3: nil, 4: {2, 3}} {
		s.Progress = control.Progress{Session: 1, Time: mesh.Time(at) * second, End: 4 * second}
		nodes := s.KitNodes()
		var got []mesh.Addr
		for _, neighbour := range nodes[0].Status.Neighbours {
			got = append(got, neighbour.Addr)
		}
		if len(nodes) != 3 || !slices.Equal(got, want) {
			t.Errorf("at %d s there are %d nodes, and the first has the neighbours %v; want 3 and %v", at, len(nodes), got, want)
		}
	}
}
