package plan_test

import (
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"github.com/meshctl/meshctl/internal/config/plan"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
	"github.com/meshctl/meshctl/internal/testenv"
)

const roaming = header + `nodes: 10
radio: wavelan
topology:
  random_waypoint: {area: [1000, 500], speed: [1, 20], pause: 2s}
flows:
  - {random_pairs: 5, two_way: true, rate: 2/s, start: [0s, 10s]}
`

func varied(t *testing.T, p *plan.Plan, key, value string) *scenario.Scenario {
	t.Helper()
	p, err := p.Vary(key, value)
	if err != nil {
		t.Fatal(err)
	}
	return resolve(t, p, plan.Options{})
}

func movesOf(s *scenario.Scenario, node mesh.Addr) []scenario.Step {
	return slices.DeleteFunc(slices.Clone(s.Topology.Moves), func(move scenario.Step) bool { return move.Node != node })
}

func TestRandomWaypointsKeepToTheModel(t *testing.T) {
	s := varied(t, parse(t, roaming), "duration", "1h")
	for i, node := range s.Nodes {
		course := scenario.Resting(s.Topology.Positions[i])
		for _, move := range movesOf(s, node.Addr) {
			if move.At != course.Arrives+2*second || move.Speed < 1 || move.Speed > 20 ||
				min(move.To.X, move.To.Y) < 0 || move.To.X > 1000 || move.To.Y > 500 {
				t.Fatalf("%+v follows %+v", move, course)
			}
			course = course.After(move)
		}
		if course.Arrives+2*second < s.End {
			t.Errorf("%s rests from %v", node.Name, course.Arrives)
		}
	}
}

func TestRandomPairsAreDistinct(t *testing.T) {
	s := varied(t, parse(t, roaming), "flows", "45")
	ends := map[[2]mesh.Addr]bool{}
	for _, flow := range s.Flows {
		ends[[2]mesh.Addr{flow.From, flow.To}] = true
		if flow.Start >= 10*second || flow.From == flow.To {
			t.Errorf("drew %+v", flow)
		}
	}
	testenv.Equal(t, "directions", len(ends), 90)
	testenv.Equal(t, "names", []scenario.FlowName{s.Flows[0].Name, s.Flows[1].Name}, []scenario.FlowName{"pair1", "pair1-back"})
}

func TestOnlyTheSeedChangesTheDraws(t *testing.T) {
	p := parse(t, roaming)
	base := resolve(t, p, plan.Options{})
	other := resolve(t, p, plan.Options{Protocol: "aomdv"})
	testenv.Equal(t, "for another protocol", []any{other.Topology, other.Flows}, []any{base.Topology, base.Flows})
	if other = resolve(t, p, plan.Options{Seed: 2}); reflect.DeepEqual(other.Flows, base.Flows) || reflect.DeepEqual(other.Topology, base.Topology) {
		t.Error("another seed drew the same")
	}
	testenv.Equal(t, "the first of more flows", varied(t, p, "flows", "9").Flows[:10], base.Flows)
	testenv.Equal(t, "a node among more", movesOf(varied(t, p, "nodes", "20"), n3), movesOf(base, n3))

	slow := varied(t, p, "speed", "5")
	testenv.Equal(t, "at another speed", []any{slow.Topology.Positions, slow.Flows}, []any{base.Topology.Positions, base.Flows})
	for i, move := range movesOf(slow, n1) {
		if fast := movesOf(base, n1)[i]; move.To != fast.To || move.Speed < 1 || move.Speed >= min(5, fast.Speed) {
			t.Errorf("leg %d is %+v, against %+v", i, move, fast)
		}
	}
}

func TestVary(t *testing.T) {
	p := parse(t, roaming)
	testenv.Equal(t, "speed 0", len(varied(t, p, "speed", "0").Topology.Moves), 0)
	testenv.Equal(t, "speed under the range", varied(t, p, "speed", "0.5").Topology.Moves[0].Speed, 0.5)
	testenv.Equal(t, "pause", varied(t, p, "pause", "30s").Topology.Moves[0].At, 30*second)
	testenv.Equal(t, "rate", varied(t, p, "rate", "7").Flows[9].Rate, 7)
	testenv.Equal(t, "size", varied(t, p, "size", "64").Flows[9].Size, 64)
	testenv.Equal(t, "parameter", varied(t, p, "hello_interval", "2s").Parameters, param.Values{"hello_interval": "2s"})
	testenv.Equal(t, "radio", varied(t, p, "radio.shadowing", "4").Radio, scenario.Radio{Profile: scenario.WaveLAN, Settings: param.Values{"shadowing": "4"}})
	testenv.Equal(t, "the original", resolve(t, p, plan.Options{}), resolve(t, parse(t, roaming), plan.Options{}))

	for _, c := range []struct{ text, key, value, want string }{
		{roaming, "sped", "5", `did you mean "speed"?`},
		{roaming, "speed", "fast", `with speed=fast: plan.yaml:7:47: speed: "fast" is not a number`},
		{roaming, "radio.shade", "1", `"shade" is not a parameter`},
		{roaming, "nodes", "3", "can be only 3 pairs"},
		{diamond, "speed", "5", "give the plan a random_waypoint"},
		{diamond, "nodes", "5", "give it a count"},
		{diamond, "flows", "5", "random_pairs"},
	} {
		_, err := parse(t, c.text).Vary(c.key, c.value)
		refused(t, c.key, err, c.want)
	}
}

func TestAPlanMayPlaceTheNodesThatAFileMoves(t *testing.T) {
	dir := t.TempDir()
	write(t, filepath.Join(dir, "moves"), `$ns_ at 1 "$node_(0) setdest 110 10 5"
$ns_ at 1 "$node_(2) setdest 60 90 2"
$ns_ at 3 "$node_(0) setdest 110 10 0"`)
	load := func(positions string) (*plan.Plan, error) {
		return plan.Load(write(t, filepath.Join(dir, "p.yaml"), header+"nodes: 3\ntopology: {movement: moves, positions: {"+positions+"}}"))
	}
	p, err := load("n1: [10, 10], n2: [0, 0], n3: [50, 10]")
	if err != nil {
		t.Fatal(err)
	}
	testenv.Equal(t, "moves", resolve(t, p, plan.Options{}).Topology.Moves, []scenario.Step{
		{At: second, Kind: scenario.Move, Node: n1, To: scenario.Position{X: 110, Y: 10}, Speed: 5},
		{At: second, Kind: scenario.Move, Node: n3, To: scenario.Position{X: 60, Y: 90}, Speed: 2},
		{At: 3 * second, Kind: scenario.Move, Node: n1, To: scenario.Position{X: 20, Y: 10}}, // halted on its way
	})
	_, err = load("n1: [10, 10], n2: [0, 0]")
	refused(t, "a node that neither places", err, "no position for n3")
}

func TestMovementFile(t *testing.T) {
	const walk = `$node_(0) set X_ 1
$node_(0) set Y_ 2
$node_(1) set X_ 3
$node_(1) set Y_ 4
$ns_ at 5 "$node_(1) setdest 10 20 2"
$ns_ at 500 "$node_(1) setdest 0 0 2"
`
	dir := t.TempDir()
	file := write(t, filepath.Join(dir, "a walk.tcl"), walk)
	load := func(nodes, more string) (*plan.Plan, error) {
		return plan.Load(write(t, filepath.Join(dir, "p.yaml"), header+"nodes: "+nodes+"\ntopology:\n  movement: a walk.tcl\n"+more))
	}
	for _, c := range []struct {
		nodes, more string
		walker      mesh.Name
	}{{"2", "", "n2"}, {"[n1, n0]", "", "n1"}, {"[a, b, c]", "  positions: {c: [9, 9]}", "b"}} {
		p, err := load(c.nodes, c.more)
		if err != nil {
			t.Fatal(err)
		}
		s := resolve(t, p, plan.Options{})
		walker, _ := s.Nodes.Find(c.walker)
		testenv.Equal(t, c.nodes, s.Topology.Moves, []scenario.Step{{At: 5 * second, Kind: scenario.Move, Node: walker, To: scenario.Position{X: 10, Y: 20}, Speed: 2}})
		testenv.Equal(t, c.nodes, s.Topology.Positions[s.Nodes.Index(walker)], scenario.Position{X: 3, Y: 4})
		testenv.Equal(t, "the file kept", p.Files()[1], plan.File{Name: "a-walk.tcl", Data: []byte(walk)})
	}
	_, err := load("1", "")
	refused(t, "too few nodes", err, "the file moves 2 nodes")
	_, err = load("3", "")
	refused(t, "too many nodes", err, "no position for n3")
	write(t, file, walk+`$ns_ at 9 "$node_(1) off"`)
	_, err = load("2", "")
	refused(t, "a switch", err, "a walk.tcl:7: this switches a node")
	write(t, file, walk+"$node_(1) set X_ far\n")
	_, err = load("2", "")
	refused(t, "a bad file", err, `a walk.tcl:7: "far" is not a number`)
	if err := os.Remove(file); err != nil {
		t.Fatal(err)
	}
	_, err = load("2", "")
	refused(t, "no file", err, "p.yaml:6:13: movement: there is no file")
}
