package survey

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
)

// halfLink is a survey of three nodes in which n1-n2 delivers half, n2-n3 all, and n1-n3 nothing.
func halfLink(world record.World) *Survey {
	s := &Survey{Format: Format, World: world, Nodes: []mesh.Name{"n1", "n2", "n3"}}
	for _, l := range []Link{{From: "n1", To: "n2", Quality: scenario.Delivering(0.5)}, {From: "n2", To: "n3", Quality: scenario.Delivering(1)}} {
		s.Links = append(s.Links, l, Link{From: l.To, To: l.From, Quality: l.Quality})
	}
	return s
}

func even(from, to mesh.Addr, delivery mesh.Chance) scenario.Link {
	return scenario.Link{From: from, To: to, Forward: scenario.Delivering(delivery), Reverse: scenario.Delivering(delivery)}
}

func apply(t *testing.T, s *Survey, planned *scenario.Scenario) *scenario.Scenario {
	t.Helper()
	before, _ := json.Marshal(planned)
	calibrated, err := s.Apply(planned)
	if err != nil {
		t.Fatal(err)
	}
	if after, _ := json.Marshal(planned); string(before) != string(after) {
		t.Error("Apply changed the scenario that it was given")
	}
	return calibrated
}

func TestTheSurveyIsTheAirOfAPlanWithoutATopology(t *testing.T) {
	got := apply(t, halfLink(record.Physical), cellOf(3)).Topology
	if want := (scenario.Topology{Layout: scenario.Graph, Links: []scenario.Link{even(n1, n2, 0.5), even(n2, n3, 1)}}); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
	if got := apply(t, halfLink(record.Physical), cellOf(2)).Topology.Links; len(got) != 1 {
		t.Errorf("a plan of two nodes has the links %+v", got)
	}
}

func TestAnImposedLinkIsNoBetterThanTheKitMakesIt(t *testing.T) {
	for world, want := range map[record.World]mesh.Chance{record.Physical: 0.4, record.Virtual: 0.5} {
		planned := cellOf(3)
		planned.Topology = scenario.Topology{Layout: scenario.Graph, Imposed: true, Links: []scenario.Link{even(n1, n2, 0.8), even(n1, n3, 1)}}
		planned.Steps = []scenario.Step{{At: 5e9, Kind: scenario.SetLink, Node: n2, Peer: n1, Forward: scenario.Delivering(0.8)}}
		got := apply(t, halfLink(world), planned)
		if !reflect.DeepEqual(got.Topology.Links, []scenario.Link{even(n1, n2, want), even(n1, n3, 0)}) || got.Steps[0].Forward.Unicast != want {
			t.Errorf("%s: got %+v and %+v", world, got.Topology.Links, got.Steps)
		}
	}
}

func TestAPoorLinkStaysPoorAndStillFadesWithDistance(t *testing.T) {
	planned := cellOf(2)
	planned.Topology = scenario.Topology{Layout: scenario.Space, Imposed: true, Positions: []scenario.Position{{}, {X: 10}}}
	planned.Steps = []scenario.Step{{At: 5e9, Kind: scenario.Move, Node: n2, To: scenario.Position{X: 1000}, Speed: 100}}
	got := apply(t, halfLink(record.Virtual), planned)
	near, far := got.At(4e9).Links[scenario.PairOf(n1, n2)], got.At(19e9).Links[scenario.PairOf(n1, n2)]
	if near.Forward.Unicast != 0.5 || far.From == 0 || far.Forward.Broadcast > 0.001 {
		t.Errorf("near it is %+v, and far away %+v", near, far)
	}
}

func TestWhatASurveyCannotSpeakForIsRefused(t *testing.T) {
	moving := cellOf(3)
	moving.Steps = []scenario.Step{{Kind: scenario.Move, Node: n1}}
	larger := cellOf(4)
	larger.Topology = scenario.Topology{Layout: scenario.Graph, Imposed: true, Links: []scenario.Link{even(n3, n4, 0.9)}}
	for want, planned := range map[string]*scenario.Scenario{"these move": moving, "did not cover n4": larger} {
		if _, err := halfLink(record.Physical).Apply(planned); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if got := apply(t, halfLink(record.Virtual), larger).Topology.Links[0]; got != even(n3, n4, 0.9) {
		t.Errorf("a node that the virtual kit makes up has the link %+v", got)
	}
}
