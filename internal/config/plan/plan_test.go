package plan_test

import (
	"cmp"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/config/plan"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
	"github.com/meshctl/meshctl/internal/testenv"
)

const diamond = `version: 1
name: diamond
protocol: aomdv
parameters: {hello_interval: 1s}
radio: 802.11g
duration: 20s
nodes: [n1, n2, n3, n4]
topology:
  links:
    - [n1, n2]
    - [n2, n4]
    - [n3, n4]
    - {from: n1, to: n3, delivery: 0.9, reverse: 0.8}
flows:
  - {name: voice, from: n1, to: n4, rate: 50/s, size: 160, start: 1.5s, stop: 19s}
steps:
  - {at: 11s, restore: [n2, n4]}
  - {at: 8s, cut: [n2, n4]}
  - {at: 13s, move_flow: {flow: voice, from: n3}}
  - {at: 14s, set_link: {from: n2, to: n3, delivery: 0.5, signal: -80}}
  - {at: 15s, stop_node: n2}
  - {at: 16s, start_flow: {name: bulk, from: n4, to: n1, pattern: on-off, on: 2s, count: 7}}
  - {at: 17s, start_node: n2}
  - {at: 17s, set_rate: {flow: bulk, rate: 30/min}}
  - {at: 18s, cue: "Carry n3 to the stairwell"}
  - {at: 19s, stop_flow: bulk}
expect:
  - {metric: pdr, flow: voice, min: 0.95, weight: 2}
  - {metric: outage_max_ms, max: 500, from: 7s, to: 11s}
  - {metric: agreement, min: 1}
`

const header = "version: 1\nname: test\nduration: 100s\n"

const (
	n1 mesh.Addr = 0x0a4d0001 + iota
	n2
	n3
	n4
)

const second = mesh.Time(time.Second)

func parse(t testing.TB, text string) *plan.Plan {
	t.Helper()
	p, err := plan.Parse("plan.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func resolve(t testing.TB, p *plan.Plan, options plan.Options) *scenario.Scenario {
	t.Helper()
	s, err := p.Resolve(options)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func kit(t *testing.T, text string) *inventory.Inventory {
	t.Helper()
	inv, err := inventory.Parse("kit.yaml", []byte("version: 1\n"+text))
	if err != nil {
		t.Fatal(err)
	}
	return inv
}

// refused checks that err is one message, which holds want.
func refused(t *testing.T, what string, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\n") {
		t.Errorf("%s:\n got %v\nwant only %s", what, err, want)
	}
}

func write(t *testing.T, path, text string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestResolve(t *testing.T) {
	perfect, weak := scenario.Delivering(1), scenario.Quality{Unicast: 0.5, Broadcast: 0.5, Signal: -80}
	testenv.Equal(t, "scenario", *resolve(t, parse(t, diamond), plan.Options{}), scenario.Scenario{
		Name: "diamond", Protocol: "aomdv", Parameters: param.Values{"hello_interval": "1s"},
		Radio: scenario.Radio{Profile: scenario.Dot11g}, Seed: 1, End: 20 * second,
		Nodes: scenario.Roster{{Name: "n1", Addr: n1}, {Name: "n2", Addr: n2}, {Name: "n3", Addr: n3}, {Name: "n4", Addr: n4}},
		Topology: scenario.Topology{Layout: scenario.Graph, Imposed: true, Links: []scenario.Link{
			{From: n1, To: n2, Forward: perfect, Reverse: perfect},
			{From: n2, To: n4, Forward: perfect, Reverse: perfect},
			{From: n3, To: n4, Forward: perfect, Reverse: perfect},
			{From: n1, To: n3, Forward: scenario.Delivering(0.9), Reverse: scenario.Delivering(0.8)},
		}},
		Flows: []scenario.Flow{{Name: "voice", From: n1, To: n4, Rate: 50, Size: 160, Pattern: scenario.Constant, Start: 3 * second / 2, Stop: 19 * second}},
		Steps: []scenario.Step{
			{At: 8 * second, Kind: scenario.Cut, Node: n2, Peer: n4},
			{At: 11 * second, Kind: scenario.Restore, Node: n2, Peer: n4},
			{At: 13 * second, Kind: scenario.MoveFlow, Flow: scenario.Flow{Name: "voice", From: n3}},
			{At: 14 * second, Kind: scenario.SetLink, Node: n2, Peer: n3, Forward: weak, Reverse: weak},
			{At: 15 * second, Kind: scenario.StopNode, Node: n2},
			{At: 16 * second, Kind: scenario.StartFlow, Flow: scenario.Flow{Name: "bulk", From: n4, To: n1, Rate: 10, Size: 512,
				Pattern: scenario.OnOff, On: 2 * time.Second, Off: time.Second, Start: 16 * second, Stop: mesh.Never, Count: 7}},
			{At: 17 * second, Kind: scenario.StartNode, Node: n2},
			{At: 17 * second, Kind: scenario.SetRate, Flow: scenario.Flow{Name: "bulk", Rate: 0.5}},
			{At: 18 * second, Kind: scenario.Cue, Text: "Carry n3 to the stairwell"},
			{At: 19 * second, Kind: scenario.StopFlow, Flow: scenario.Flow{Name: "bulk"}},
		},
		Expect: []scenario.Expectation{
			{Metric: scenario.PDR, Flow: "voice", Min: new(0.95), Weight: 2},
			{Metric: scenario.OutageMax, Max: new(500.0), Window: mesh.Span{From: 7 * second, To: 11 * second}, Weight: 1},
			{Metric: scenario.Agreement, Min: new(1.0), Weight: 1},
		},
	})
}

func TestSpellingsOfOneValueAgree(t *testing.T) {
	respelled := strings.NewReplacer("aomdv", "AOMDV", "802.11g", "802.11G", "1.5s", "1500 ms", "0.95", "95%", "0.9,", "90 %,",
		"50/s", "50", "160", "160B", "max: 500", "max: 0.5s", "[n1, n2]", `[ N1 , " n2" ]`, "flow: voice", "flow: Voice",
		"[n1, n2, n3, n4]", "4", "\n", "  \r\n").Replace(diamond)
	testenv.Equal(t, "scenario", resolve(t, parse(t, respelled), plan.Options{}), resolve(t, parse(t, diamond), plan.Options{}))
}

func TestNamesThatYAMLWouldTakeForOtherTypes(t *testing.T) {
	s := resolve(t, parse(t, header+"nodes: [no, 01, 1, null]\ntopology: {positions: {no: [0, 0], 01: [1, 0], 1: [2, 0], null: [3, 0]}}\nflows: [{from: 01, to: null}]"), plan.Options{})
	testenv.Equal(t, "names", s.Nodes.Names(), []mesh.Name{"no", "01", "1", "null"})
	testenv.Equal(t, "ends", [2]mesh.Addr{s.Flows[0].From, s.Flows[0].To}, [2]mesh.Addr{n2, n4})
}

func TestFreeTextIsOneSafeLine(t *testing.T) {
	p := parse(t, strings.Replace(diamond, "name: diamond", "name: Dach S\xfcd\ndescription: \"a\\n b\\e[2J\"", 1))
	testenv.Equal(t, "name and description", []string{p.Name, p.Description}, []string{"Dach Süd", "a b [2J"})
}

func TestOptionsOverrideThePlan(t *testing.T) {
	p := parse(t, diamond+"seed: 7\n")
	s := resolve(t, p, plan.Options{Seed: 9, Protocol: "AODV", Set: param.Values{"hello_interval": "0"}, Capture: true})
	testenv.Equal(t, "overridden", []any{s.Seed, string(s.Protocol), s.Parameters["hello_interval"], s.Capture}, []any{mesh.Seed(9), "aodv", "0", true})
	s = resolve(t, p, plan.Options{})
	testenv.Equal(t, "afterwards", []any{s.Seed, string(s.Protocol), s.Parameters["hello_interval"], s.Capture}, []any{mesh.Seed(7), "aomdv", "1s", false})
	_, err := p.Resolve(plan.Options{Set: param.Values{"hello_intervall": "1s"}})
	refused(t, "a wrong parameter", err, `did you mean "hello_interval"?`)
}

func TestNodesMeetTheKit(t *testing.T) {
	const nodes = "nodes: [{name: gw, address: 10.1.0.1}, {name: n1, address: 10.1.0.2}, {name: roof, address: 10.1.0.4}]"
	physical, virtual := kit(t, "kind: physical\n"+nodes), kit(t, "kind: virtual\n"+nodes)
	for _, c := range []struct {
		nodes       string
		kit         *inventory.Inventory
		want, fault string
	}{
		{"", physical, "gw 10.1.0.1 n1 10.1.0.2 roof 10.1.0.4", ""},
		{"nodes: [ROOF, n1]", physical, "roof 10.1.0.4 n1 10.1.0.2", ""},
		{"nodes: 2", physical, "n1 10.1.0.2 gw 10.1.0.1", ""},
		{"nodes: 3", virtual, "n1 10.1.0.2 n2 10.1.0.3 n3 10.1.0.5", ""},
		{"nodes: 4", physical, "", `plan.yaml:5:8: the plan wants 4 nodes, and the kit "lab" has 3`},
		{"nodes: [n1, rooof]", physical, "", `plan.yaml:5:13: "rooof" is not a node of the kit "lab"; did you mean "roof"?`},
		{"", nil, "", "the plan lists no nodes, and there is no inventory"},
	} {
		p := parse(t, header+"flows: [{random_pairs: 1}]\n"+c.nodes)
		testenv.Equal(t, "needs a kit", p.NeedsKit(), c.nodes == "")
		s, err := p.Resolve(plan.Options{Kit: c.kit})
		if c.fault != "" || err != nil {
			refused(t, c.nodes, err, cmp.Or(c.fault, "success"))
			continue
		}
		var got []string
		for _, node := range s.Nodes {
			got = append(got, string(node.Name), node.Addr.String())
		}
		testenv.Equal(t, c.nodes, strings.Join(got, " "), c.want)
	}
}

func TestTheKitSuppliesWhatThePlanLeavesOut(t *testing.T) {
	placed := kit(t, "kind: virtual\nradio: {profile: 802.11b, settings: {shadowing: 3}}\nnodes: [{name: a, position: [0, 0]}, {name: b, position: [5, 0]}]")
	walk := parse(t, header+"radio: {fading: none}\nsteps: [{at: 1s, move: {node: a, to: [9, 9], speed: 2}}]")
	s := resolve(t, walk, plan.Options{Kit: placed})
	testenv.Equal(t, "topology", s.Topology, scenario.Topology{Layout: scenario.Space, Positions: []scenario.Position{{}, {X: 5}}})
	testenv.Equal(t, "radio", s.Radio, scenario.Radio{Profile: scenario.Dot11b, Settings: param.Values{"shadowing": "3", "fading": "none"}})

	s = resolve(t, parse(t, header+"radio: wavelan\nnodes: [a, b, c]\nflows: [{from: a, to: c}]"), plan.Options{Kit: placed})
	testenv.Equal(t, "with a node that has no place", s.Topology, scenario.Topology{Layout: scenario.Cell})
	testenv.Equal(t, "another profile", s.Radio, scenario.Radio{Profile: scenario.WaveLAN})

	_, err := walk.Resolve(plan.Options{Kit: kit(t, "kind: virtual\nnodes: [a, b]")})
	refused(t, "a kit without positions", err, "plan.yaml:5:24: a cannot move")
	_, err = walk.Resolve(plan.Options{Kit: kit(t, "kind: virtual\nnodes: [x]")})
	refused(t, "a kit without the node", err, `plan.yaml:5:31: node: "a" is not a node`)
}

func TestCheckFileTellsPlansFromInventories(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file.yaml")
	for text, want := range map[string]string{
		diamond:                              "plan diamond: 4 nodes, 2 flows, 20s",
		header + "flows: [{from: a, to: b}]": "plan test: an inventory's nodes, 1 flow, 1m40s",
		header + "nodes: 1\nsteps: [{at: 1s, move: {node: n1, to: [1, 1]}}]": "n1 cannot move",
		"version: 1\nkind: virtual\nnodes: 1":                                "inventory lab: 1 virtual node",
		"version: 1\nnodes: [{name: a}]":                                     `"kind" is missing`,
		"version: 1\nname: x\nnodes: [a, b]":                                 `"duration" is missing`,
		diamond + "kind: virtual":                                            `"kind" is not a key here`,
	} {
		got, err := plan.CheckFile(write(t, path, text), nil)
		if got != want && (err == nil || !strings.Contains(err.Error(), want)) {
			t.Errorf("got %q, %v; want %q", got, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(diamond)
	f.Add(roaming)
	f.Add(header + "nodes: 2\ntopology:\n  positions: {n1: [0, 0], n2: [1, 1]}\n  moves: |\n    1 n1 5 5 2\nsteps: [{at: 1s, move: {node: n2, to: [0, 9]}}]")
	f.Fuzz(func(t *testing.T, text string) {
		p, err := plan.Parse("/nowhere/plan.yaml", []byte(text))
		if err != nil || p.NeedsKit() {
			return
		}
		s, err := p.Resolve(plan.Options{})
		if err != nil {
			return
		}
		if _, err := json.Marshal(s); err != nil {
			t.Errorf("the scenario cannot be stored: %v", err)
		}
		for _, flow := range s.At(s.End).Flows {
			if flow.From == flow.To || s.Nodes.Index(flow.From) < 0 || s.Nodes.Index(flow.To) < 0 || flow.Rate.Interval() <= 0 {
				t.Errorf("accepted %+v", flow)
			}
		}
	})
}
