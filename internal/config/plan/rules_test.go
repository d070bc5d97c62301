package plan_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/meshctl/meshctl/internal/config/plan"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/testenv"
)

func TestEachSlipGetsOneMessage(t *testing.T) {
	const placed = header + "nodes: 2\ntopology:\n  positions: {n1: [0, 0], n2: [1, 1]}\n  moves: |\n    # comment\n\n    1 n1 5 5 2\n"
	for _, c := range []struct{ base, old, slip, want string }{
		{diamond, "version: 1", "version: 2\nnovelty: 3", "1:10: version: the file is in format version 2"},
		{diamond, "duration: 20s", "duration: 20", "6:11: duration: 20 has no unit"},
		{diamond, "duration: 20s", "duration: 0s", "cannot be zero"},
		{diamond, "duration: 20s\n", "", `"duration" is missing`},
		{diamond, "duration: 20s", "duration: 20s\nwarmup: 20s", "leaves nothing"},
		{diamond, "flows:", "flowz:", `14:1: "flowz" is not a key here; did you mean "flows"?`},
		{diamond, "name: diamond", "name: " + strings.Repeat("é", 101), "from 1 to 100 characters"},
		{roaming, "duration: 100s", "duration: 100", "has no unit"},
		{diamond, "aomdv", "aomvd", `3:11: protocol: "aomvd" is not known`},
		{diamond, "hello_interval: 1s", "hello_interval: 1", "4:14: hello_interval: 1 has no unit"},
		{diamond, "802.11g", "802.11n", "5:8: radio: there is no model of 802.11n; use one of wavelan, 802.11b, 802.11g"},
		{diamond, "802.11g", "802.11ac", "there is no model of 802.11ac"},
		{diamond, "802.11g", "80211g", `did you mean "802.11g"?`},
		{diamond, "aomdv", "DSR", "meshctl does not implement DSR; use one of aodv"},
		{diamond, "50/s", "20ms", "the time between packets, not their rate; write 50/s"},
		{diamond, "version: 1", "version:1", "1:9: a space is missing after the colon"},
		{diamond, "802.11g", "{cw_min: 2000, cw_max: 4000, slott: 9us}", `5:37: "slott" is not a parameter`},
		{diamond, "n3, n4]\ntop", "n3, n4, N1]\ntop", `a node called "N1" is already on line 7`},
		{diamond, "[n1, n2, n3, n4]", "n1, n2, n3, n4", "neither a list nor a count"},
		{diamond, "[n1, n2, n3, n4]", "5001", "from 1 to 5000"},
		{diamond, "- [n2, n4]", "- [n2, n5]", `11:12: links: "n5" is not a node`},
		{diamond, "- [n3, n4]", "- [n4, n2]", "is already on line 11"},
		{diamond, "- [n3, n4]", "- [n3, n3]", "both ends are"},
		{diamond, "- [n3, n4]", "- [n3, n4, n1]", "takes two values"},
		{diamond, "  links:", "  movement: x\n  links:", "movement cannot go with links"},
		{diamond, "0.9,", "0,9,", "decimal point"},
		{diamond, "to: n4, rate", "to: n9, rate", `15:33: to: "n9" is not a node`},
		{diamond, "to: n4, rate", "to: n1, rate", `flow "voice" would go from "n1" to itself`},
		{diamond, "50/s", "64kbps", "count packets, not bits"},
		{diamond, "50/s", "0/s", "out of range"},
		{diamond, "160", "1500", "from 1 to 1460"},
		{diamond, "size: 160", "on: 1s", "add pattern: on-off"},
		{diamond, "start: 1.5s", "start: 25s", "when the run has ended"},
		{diamond, "stop: 19s", "stop: 1s", "no later than it starts"},
		{diamond, "stop: 19s", "stop: 12s", `flow "voice" has already stopped, at 12s`},
		{diamond, "flows:", "flows:\n  - {name: voice, from: n1, to: n2}", "already on line 15"},
		{diamond, "flows:", "flows:\n  - {name: costarring, from: n1, to: n2}\n  - {name: liquid, from: n1, to: n2}", "could not be told from"},
		{diamond, "at: 18s", "at: 21s", "21s is after the end"},
		{diamond, "at: 8s, ", "", `"at" is missing`},
		{diamond, "cut: [n2, n4]", "cut: [n2, n44]", `did you mean "n4"?`},
		{diamond, "cut: [n2, n4]", "cutt: [n2, n4]", `did you mean "cut"?`},
		{diamond, "restore: [n2, n4]", "cut: [n1, n4]", "there is no link n1-n4 to cut"},
		{diamond, "restore: [n2, n4]", "cut: [n4, n2]", "already cut"},
		{diamond, "at: 8s", "at: 12s", "nothing to restore"},
		{diamond, "flow: voice, from: n3", "flow: voice, from: n4", "to itself"},
		{diamond, "flow: voice, from: n3", "flow: voice", "moved nowhere"},
		{diamond, "flow: voice, from: n3", "flow: bulk, from: n3", `"bulk" is not a flow`},
		{diamond, "start_node: n2", "start_node: n3", "n3 is already running"},
		{diamond, "start_node: n2", "start_node: n2, cue: hello", "both start_node and cue"},
		{diamond, ", start_node: n2", "", "does nothing"},
		{diamond, "start_node: n2", "move: {node: n2, to: [1, 1]}", "n2 cannot move"},
		{diamond, "start_node: n2", "set_radio: {node: n2}", "give it tx_power, data_rate or both"},
		{diamond, "start_node: n2", "set_radio: {tx_power: 5}", `"node" is missing`},
		{diamond, "start_node: n2", "set_radio: {node: n2, tx_power: 0}", "use 1 for the least power"},
		{diamond, "start_node: n2", "set_radio: {node: n2, data_rate: 11}", "48, 54 (Mbit/s, without the unit), or auto"},
		{diamond, "start_node: n2", "start_flow: {name: voice, from: n1, to: n2}", "already running"},
		{diamond, "min: 0.95", "min: 95", "write 95% if it is a percentage"},
		{diamond, "min: 0.95", "min: 0.95, max: 0.5", "above max"},
		{diamond, "min: 0.95, ", "", "expects nothing"},
		{diamond, "metric: pdr", "metric: routing_load", "belongs to the whole network"},
		{diamond, "metric: pdr", "metric: prd", `"prd" is not known`},
		{diamond, "voice, min", "vioce, min", `did you mean "voice"?`},
		{diamond, "max: 500", "max: 50%", "has the unit %"},
		{diamond, "to: 11s", "to: 7s", "is empty"},
		{diamond, "to: 11s", "to: 30s", "after the end"},
		{diamond, "weight: 2", "weight: 0", "out of range"},
		{header, "", "", "nothing to run"},
		{header, "duration: 100s", "kind: virtual", "this is an inventory"},
		{placed, ", n2: [1, 1]", "", "there is no position for n2"},
		{placed, "[1, 1]", "[1, .nan]", "not a number"},
		{placed, "1 n1 5", "1 n7 5", `plan.yaml:10: "n7" is not a node`},
		{placed, "5 5 2", "5 5", "plan.yaml:10: a move is five words"},
		{roaming, "[1, 20]", "[20, 1]", "runs backwards"},
		{roaming, "[1000, 500], speed: [1, 20], pause: 2s", "[1, 1], speed: 9000", "over 500000 moves"},
		{roaming, "random_pairs: 5", "random_pairs: 46", "10 nodes there can be only 45 pairs"},
		{roaming, "random_pairs: 5", "random_pairs: 5, to: n1", "cannot go with random_pairs"},
		{roaming, "rate: 2/s", "rate: 100000/s", "over the limit of 50000000"},
		{roaming, "[0s, 10s]", "[0s, 200s]", "could start as late as"},
	} {
		_, err := plan.Parse("plan.yaml", []byte(strings.Replace(c.base, c.old, c.slip, 1)))
		refused(t, c.slip+" for "+c.old, err, c.want)
	}
}

func TestAllFaultsComeAtOnce(t *testing.T) {
	_, err := plan.Parse("plan.yaml", []byte(strings.NewReplacer("aomdv", "olsr", "0.8", "80", "50/s", "fast", "at: 18s", "at: 1h", "0.95", "").Replace(diamond)))
	faults, _ := errors.AsType[yamlfile.Faults](err)
	var lines []int
	for _, fault := range faults {
		lines = append(lines, fault.Line)
	}
	testenv.Equal(t, "lines", lines, []int{3, 13, 15, 25, 28})
}

func TestCheckStep(t *testing.T) {
	s := resolve(t, parse(t, diamond), plan.Options{})
	flow := func(change func(*scenario.Flow)) scenario.Step {
		f := plan.DefaultFlow()
		f.Name, f.From, f.To = "new", n1, n2
		change(&f)
		return scenario.Step{At: second, Kind: scenario.StartFlow, Flow: f}
	}
	for _, step := range []scenario.Step{
		flow(func(*scenario.Flow) {}),
		{At: 9 * second, Kind: scenario.Restore, Node: n4, Peer: n2},
		{At: 15 * second, Kind: scenario.Cut, Node: n2, Peer: n3},
	} {
		if err := plan.CheckStep(s, step); err != nil {
			t.Errorf("%s: %v", step.Describe(s.Nodes), err)
		}
	}
	for want, step := range map[string]scenario.Step{
		"no link n2-n3":          {At: second, Kind: scenario.Cut, Node: n2, Peer: n3},
		`"10.77.0.5" is not a`:   {Kind: scenario.StopNode, Node: n4 + 1},
		"to itself":              {At: 14 * second, Kind: scenario.MoveFlow, Flow: scenario.Flow{Name: "voice", To: n3}},
		`did you mean "voice"?`:  {Kind: scenario.StopFlow, Flow: scenario.Flow{Name: "voce"}},
		"one line of plain text": {Kind: scenario.Cue, Text: "\x1b[2J"},
		"delivery: 2 is more":    {Kind: scenario.SetLink, Node: n1, Peer: n2, Forward: scenario.Delivering(2)},
		"not a kind of step":     {Kind: "reboot"},
		"NaN/s is out of range":  flow(func(f *scenario.Flow) { f.Rate = scenario.Rate(math.NaN()) }),
		"from 1 to 1460":         flow(func(f *scenario.Flow) { f.Size = 9000 }),
		"cannot be a name":       flow(func(f *scenario.Flow) { f.Name = "a/b" }),
		"no time for its bursts": flow(func(f *scenario.Flow) { f.Pattern = scenario.OnOff }),
	} {
		refused(t, step.Describe(s.Nodes), plan.CheckStep(s, step), want)
	}
}

func TestAWindowLeavesOutTheWarmup(t *testing.T) {
	s := resolve(t, parse(t, header+"warmup: 2s\nnodes: 2\nflows: [{from: n1, to: n2}]\nexpect: [{metric: pdr, min: 1, from: 0s, to: 3s}]\n"), plan.Options{})
	testenv.Equal(t, "window", s.Expect[0].Window, mesh.Span{From: 2 * second, To: 3 * second})
}
