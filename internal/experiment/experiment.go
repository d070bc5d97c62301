// Package experiment takes a plan from its start to its verdict, for the commands and the console alike.
package experiment

import (
	"cmp"

	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/config/plan"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
	"github.com/meshctl/meshctl/internal/results/record"
)

// Request is a plan and how to run it. A zero field leaves the plan's choice.
type Request struct {
	Plan    *plan.Plan
	Kit     *inventory.Inventory // nil if the plan needs none
	RunsDir string

	Protocols []routing.Name
	Set       param.Values
	Seed      mesh.Seed
	Capture   bool
	// Rounds is how often each protocol is run, each time with the next seed.
	Rounds int
	// Adapt, if set, has the last word on each scenario.
	Adapt func(*scenario.Scenario) (*scenario.Scenario, error)
}

// InputError is a fault in what the user asked for, as against one in the lab.
type InputError struct{ error }

func (e InputError) Unwrap() error { return e.error }

// Experiment is a request with every one of its runs resolved, so that nothing in it can still be wrong.
type Experiment struct {
	Request
	// Scenarios are in the order that they run.
	Scenarios []*scenario.Scenario
}

// Prepare resolves a request. It touches neither a node nor a file.
func Prepare(request Request) (*Experiment, error) {
	e := &Experiment{Request: request}
	if len(e.Protocols) == 0 {
		e.Protocols = []routing.Name{e.Plan.Protocol}
	}
	for round := range max(e.Rounds, 1) {
		for turn := range e.Protocols {
			// Taking turns to go first keeps a drifting channel from favouring one protocol.
			protocol := e.Protocols[(round+turn)%len(e.Protocols)]
			s, err := e.Plan.Resolve(plan.Options{
				Kit: e.Kit, Seed: cmp.Or(e.Seed, e.Plan.Seed) + mesh.Seed(round), Protocol: protocol, Set: e.Set, Capture: e.Capture,
			})
			if err == nil && e.Adapt != nil {
				s, err = e.Adapt(s)
			}
			if err != nil {
				return nil, InputError{err}
			}
			e.Scenarios = append(e.Scenarios, s)
		}
	}
	return e, nil
}

// folders makes an experiment's run folders: one, or a series with a member for each run.
type folders struct {
	dir    string
	world  record.World
	inputs []record.Input
	series bool
	left   int // runs of a series that have yet to be made
	top    *record.Run
}

func (e *Experiment) folders(world record.World) *folders {
	f := &folders{dir: e.RunsDir, world: world, series: len(e.Scenarios) > 1, left: len(e.Scenarios), inputs: kitInputs(e.Kit)}
	for _, file := range e.Plan.Files() {
		f.inputs = append(f.inputs, record.Input(file))
	}
	return f
}

func kitInputs(kit *inventory.Inventory) []record.Input {
	if kit == nil {
		return nil
	}
	return []record.Input{{Name: "inventory.yaml", Data: kit.Public}}
}

func (f *folders) next(s *scenario.Scenario) (*record.Run, error) {
	manifest := record.Manifest{World: f.world, Plan: s.Name, Protocol: s.Protocol, Seed: s.Seed}
	stack, err := protocols.Configure(s.Protocol, s.Parameters)
	if err != nil {
		return nil, InputError{err}
	}
	if f.series && f.top == nil {
		if f.top, err = record.Create(f.dir, manifest, nil, nil); err != nil {
			return nil, err
		}
	}
	manifest.Parameters = stack.Parameters().Values()
	if f.series {
		f.left--
		f.top.Interrupted = f.left > 0 // which is how it is found, if this controller dies
		return f.top.AddMember(manifest, s, f.inputs)
	}
	f.top, err = record.Create(f.dir, manifest, s, f.inputs)
	return f.top, err
}
