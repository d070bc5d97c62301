package timeline

import (
	"math"
	"reflect"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/core/air"
	"github.com/meshctl/meshctl/internal/core/node"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

const second = mesh.Time(time.Second)

func pair(radio scenario.Radio, topology scenario.Topology) *scenario.Scenario {
	return &scenario.Scenario{Radio: radio, End: mesh.Never, Nodes: scenario.Roster{{Name: "a", Addr: 1}, {Name: "b", Addr: 2}}, Topology: topology}
}

func compiled(t *testing.T, s *scenario.Scenario, filtered bool) []node.Script {
	t.Helper()
	scripts, err := Compile(s, 7, filtered)
	if err != nil {
		t.Fatal(err)
	}
	return scripts
}

func TestFiltersFollowTheLayout(t *testing.T) {
	good, poor := scenario.Delivering(1), scenario.Delivering(0.5)
	links := []scenario.Link{{From: 1, To: 2, Forward: good, Reverse: poor}}
	for name, c := range map[string]struct {
		topology scenario.Topology
		filtered bool
		want     *node.Filter
	}{
		"the air does it": {scenario.Topology{Layout: scenario.Graph, Imposed: true, Links: links}, false, nil},
		"only a guess":    {scenario.Topology{Layout: scenario.Graph, Links: links}, true, &node.Filter{}},
		"one cell":        {scenario.Topology{Layout: scenario.Cell, Imposed: true}, true, &node.Filter{}},
		"links": {scenario.Topology{Layout: scenario.Graph, Imposed: true, Links: links}, true,
			&node.Filter{Closed: true, Changes: []node.FilterChange{{Peer: 1, Out: poor, In: good}}}},
	} {
		got := compiled(t, pair(scenario.Radio{}, c.topology), c.filtered)[1]
		if got.Self != 2 || got.Seed != 7 || got.Sensitivity != -80 || !reflect.DeepEqual(got.Filter, c.want) {
			t.Errorf("%s: got %+v with filter %+v", name, got, got.Filter)
		}
	}
}

// walk has b leave a at 10 m/s after a second, and jump back at 200 s.
func walk(radio scenario.Radio) *scenario.Scenario {
	s := pair(radio, scenario.Topology{
		Layout: scenario.Space, Imposed: true, Positions: []scenario.Position{{}, {X: 10}},
		Moves: []scenario.Step{{At: second, Kind: scenario.Move, Node: 2, To: scenario.Position{X: 1e6}, Speed: 10}},
	})
	s.Steps = []scenario.Step{{At: 200 * second, Kind: scenario.Move, Node: 2, To: scenario.Position{Y: 40}}}
	return s
}

func qualityAt(filter *node.Filter, t mesh.Time) (quality scenario.Quality) {
	for _, change := range filter.Changes {
		if change.At <= t {
			quality = change.Out
		}
	}
	return quality
}

func TestASharpRangeIsKept(t *testing.T) {
	filter := compiled(t, walk(scenario.Radio{Profile: scenario.WaveLAN}), true)[0].Filter
	const leaves, margin = 25 * second, mesh.Time(2 * resolution)
	for at, want := range map[mesh.Time]mesh.Chance{0: 1, leaves - margin: 1, leaves + margin: 0, 200*second - 1: 0, 200 * second: 1} {
		if got := qualityAt(filter, at); got.Unicast != want || got.Broadcast != want {
			t.Errorf("at %v: %+v", at, got)
		}
	}
}

func TestAFadingLinkIsFollowedInFewSteps(t *testing.T) {
	for _, radio := range []scenario.Radio{{}, {Profile: scenario.Dot11b, Settings: param.Values{"fading": "rayleigh", "shadowing": "4"}}} {
		s := walk(radio)
		profile, err := air.Configure(radio)
		if err != nil {
			t.Fatal(err)
		}
		filter := compiled(t, s, true)[1].Filter
		if len(filter.Changes) > 25 {
			t.Errorf("%d changes for one walk", len(filter.Changes))
		}
		for at := mesh.Time(0); at < 210*second; at += second / 7 {
			got, want := qualityAt(filter, at), profile.Quality(s.At(at).Courses[1].At(at).Distance(scenario.Position{}))
			weak := want.Signal < profile.Sensitivity()+strong-1 && got.Broadcast > 0
			if math.Abs(float64(got.Unicast-want.Unicast)) > 0.2 || math.Abs(float64(got.Broadcast-want.Broadcast)) > 0.2 ||
				weak && math.Abs(float64(got.Signal-want.Signal)) > 1.6 {
				t.Fatalf("at %v: got %+v, want about %+v", at, got, want)
			}
		}
	}
}

func TestExtremeRadiosCompile(t *testing.T) {
	for reaches, settings := range map[bool]param.Values{
		true:  {"tx_power": "40", "sensitivity": "-120", "path_loss_exponent": "1.5", "shadowing": "20", "frequency": "100"},
		false: {"tx_power": "-30", "sensitivity": "-30"},
	} {
		filter := compiled(t, walk(scenario.Radio{Settings: settings}), true)[0].Filter
		if got := qualityAt(filter, 100*second); (got.Unicast > 0.9) != reaches {
			t.Errorf("%v: %+v", settings, got)
		}
	}
}

func TestFiltersFollowATuningInOneDirection(t *testing.T) {
	listed := scenario.Quality{Unicast: 1, Broadcast: 1, Signal: -76}
	for _, topology := range []scenario.Topology{
		{Layout: scenario.Space, Imposed: true, Positions: []scenario.Position{{}, {X: 60}}},
		{Layout: scenario.Graph, Imposed: true, Links: []scenario.Link{{From: 2, To: 1, Forward: listed, Reverse: listed}}},
	} {
		s := pair(scenario.Radio{}, topology)
		s.Steps = []scenario.Step{
			{At: 5 * second, Kind: scenario.SetRadio, Node: 1, Tuning: scenario.Tuning{TxPower: 1}},
			{At: 9 * second, Kind: scenario.SetRadio, Node: 1, Tuning: scenario.Tuning{TxPower: 15}},
		}
		scripts := compiled(t, s, true)
		out, back := scripts[0].Filter, scripts[1].Filter
		before, during := qualityAt(out, 5*second-1), qualityAt(out, 5*second)
		if before.Unicast < 0.95 || during.Unicast > 0.05 || math.Abs(float64(before.Signal-during.Signal)-14) > 2 {
			t.Errorf("%s: 14 dB less turned %+v into %+v", topology.Layout, before, during)
		}
		if qualityAt(out, 9*second) != before || qualityAt(back, 5*second) != before {
			t.Errorf("%s: the changes are %+v", topology.Layout, out.Changes)
		}
	}
}
