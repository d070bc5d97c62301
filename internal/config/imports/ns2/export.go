package ns2

import (
	"bytes"
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"text/template"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// The files of an export. `ns run.tcl` runs it.
const (
	DriverFile   = "run.tcl"
	MovementFile = "movement.tcl"
	TrafficFile  = "traffic.tcl"
)

//go:embed run.tcl.tmpl
var driver string

// exporter writes one scenario. Node k of ns-2 is the roster's node k, counting from 0.
type exporter struct {
	*scenario.Scenario
	notes  notation.Notes
	number map[mesh.Addr]int
	offset scenario.Position // ns-2's field has no edge or negative coordinate that a node may touch
	corner scenario.Position
}

// Export writes a scenario into dir as files that ns-2 runs, and returns notes on what ns-2 cannot express.
func Export(s *scenario.Scenario, dir string) (notes []string, err error) {
	if s.End == mesh.Never {
		return nil, errors.New("this run has no end, and ns-2 needs one; export a run of a plan")
	}
	e := &exporter{Scenario: s, number: map[mesh.Addr]int{}}
	for i, node := range s.Nodes {
		e.number[node.Addr] = i
	}
	files := map[string][]byte{MovementFile: e.movement(), TrafficFile: e.traffic()}
	e.noteLosses()
	if files[DriverFile], err = e.driver(); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return nil, err
	}
	for name, data := range files {
		if err := os.WriteFile(filepath.Join(dir, name), data, 0o644); err != nil {
			return nil, err
		}
	}
	return e.notes, nil
}

func (e *exporter) driver() ([]byte, error) {
	protocol := protocols[e.Protocol]
	if protocol == "" {
		protocol = "AOMDV"
		e.notes.Addf("ns-2 has no %s, so it runs plain AOMDV", e.Protocol)
	}
	var text bytes.Buffer
	err := template.Must(template.New(DriverFile).Parse(driver)).Execute(&text, struct {
		Name, Protocol, Seconds, Width, Height string
		Nodes, Seed                            int
		Notes                                  []string
	}{
		Name: yamlfile.Printable(e.Name), Protocol: protocol, Seconds: notation.InSeconds(e.End),
		Width: notation.Decimal(math.Ceil(float64(e.corner.X)) + 1), Height: notation.Decimal(math.Ceil(float64(e.corner.Y)) + 1),
		Nodes: len(e.Nodes), Seed: max(int(e.Seed%math.MaxInt32), 1), Notes: e.notes,
	})
	return text.Bytes(), err
}

func (e *exporter) noteLosses() {
	if e.Radio.Profile != scenario.WaveLAN || len(e.Radio.Settings) > 0 {
		e.notes.Addf("ns-2 runs its stock radio (wavelan: 250 m, 2 Mbit/s), not this run's %s or its settings", e.Radio.Profile)
	}
	ignored := slices.DeleteFunc(slices.Sorted(maps.Keys(e.Parameters)), func(name param.Name) bool { return e.Parameters[name] == parameters[name] })
	if len(ignored) > 0 {
		e.notes.Addf("ns-2's protocol parameters are compiled in, so it ignores %s", textfmt.List(ignored))
	}
	if e.Warmup > 0 {
		e.notes.Addf("ns-2 has no warmup; leave the first %v of its trace out of your figures", e.Warmup)
	}
	var lost []string
	for _, step := range e.Steps {
		if !step.ChangesFlow() && !slices.Contains([]scenario.StepKind{scenario.Move, scenario.Cue, scenario.Finish}, step.Kind) {
			lost = append(lost, fmt.Sprintf("%s at %v", step.Describe(e.Nodes), step.At))
		}
	}
	e.notes.List("left out steps that ns-2 cannot take", lost)
}

// places returns where the nodes start and how they move. Distance is all that ns-2 knows.
func (e *exporter) places() ([]scenario.Position, []scenario.Step) {
	if e.Topology.Layout == scenario.Space {
		return e.Topology.Positions, slices.DeleteFunc(slices.Clone(e.StepsAndMoves()), func(s scenario.Step) bool { return s.Kind != scenario.Move })
	}
	if e.Topology.Layout == scenario.Graph {
		if len(e.Topology.Positions) > 0 {
			e.notes.Addf("ns-2 has no list of links: the nodes stand at the plan's positions, and distance alone says who hears whom")
			return e.Topology.Positions, nil
		}
		e.notes.Addf("ns-2 has no list of links, so every node hears every other; give the plan positions to get several hops")
	}
	const across = 100 // nodes to a row, a metre apart
	grid := make([]scenario.Position, len(e.Nodes))
	for i := range grid {
		grid[i] = scenario.Position{X: scenario.Metres(1 + i%across), Y: scenario.Metres(1 + i/across)}
	}
	return grid, nil
}

func (e *exporter) movement() []byte {
	starts, moves := e.places()
	e.frame(starts, moves)
	var text bytes.Buffer
	for i, start := range starts {
		x, y := e.coordinates(start)
		fmt.Fprintf(&text, "# Node %[1]d is %[2]s.\n$node_(%[1]d) set X_ %[3]s\n$node_(%[1]d) set Y_ %[4]s\n$node_(%[1]d) set Z_ 0\n",
			i, yamlfile.Printable(string(e.Nodes[i].Name)), x, y)
	}
	for _, move := range moves {
		// A node whose X_ is set under way keeps walking, so a jump is a dash at the highest speed.
		x, y := e.coordinates(move.To)
		fmt.Fprintf(&text, "$ns_ at %s \"$node_(%d) setdest %s %s %s\"\n",
			notation.InSeconds(move.At), e.number[move.Node], x, y, notation.Decimal(cmp.Or(move.Speed, notation.MaxSpeed)))
	}
	if slices.ContainsFunc(moves, func(move scenario.Step) bool { return move.Speed == 0 }) {
		e.notes.Addf("a jump becomes a dash at %d m/s", notation.MaxSpeed)
	}
	return text.Bytes()
}

// frame finds the offset and the field that hold every place.
func (e *exporter) frame(starts []scenario.Position, moves []scenario.Step) {
	all := slices.Clone(starts)
	for _, move := range moves {
		all = append(all, move.To)
	}
	for _, p := range all {
		if p.X <= 0 {
			e.offset.X = max(e.offset.X, 1-p.X)
		}
		if p.Y <= 0 {
			e.offset.Y = max(e.offset.Y, 1-p.Y)
		}
	}
	for _, p := range all {
		e.corner = scenario.Position{X: max(e.corner.X, p.X+e.offset.X), Y: max(e.corner.Y, p.Y+e.offset.Y)}
	}
	if e.offset != (scenario.Position{}) {
		e.notes.Addf("all places are shifted by (%g, %g) m, as ns-2 wants them above zero", e.offset.X, e.offset.Y)
	}
}

func (e *exporter) coordinates(p scenario.Position) (x, y string) {
	return notation.Decimal(p.X + e.offset.X), notation.Decimal(p.Y + e.offset.Y)
}
