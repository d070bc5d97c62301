package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/config/plan"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/experiment"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// maxRounds is far above a field day's repeats. Beyond it, `sweep` keeps no folder for each run.
const maxRounds = 10_000

// planFlags are the ways in which a command line overrides a plan.
type planFlags struct {
	protocols []string
	set       []string
	seed      string
	jobs      uint
}

func (f *planFlags) add(command *cobra.Command) {
	flags := command.Flags()
	flags.StringSliceVar(&f.protocols, "protocol", nil, "use this `NAME`, or each of several: "+textfmt.List(protocols.Names()))
	addSetFlag(command, &f.set)
	flags.StringVar(&f.seed, "seed", "", "the first seed, `N` (default: the plan's, or 1)")
	flags.UintVar(&f.jobs, "jobs", 0, "simulate `N` runs at once (default: one on each core)")
	completeFlag(command, "protocol", completeProtocol())
}

func addSetFlag(command *cobra.Command, into *[]string) {
	command.Flags().StringArrayVar(into, "set", nil, "set a protocol parameter, as `KEY=VALUE` (see: meshctl protocol list)")
}

// request reads the plan and the flags. It leaves the kit to the caller.
func (a *app) request(path string, f planFlags) (request experiment.Request, err error) {
	request.RunsDir = a.runsDir
	if err := checkFolder("--runs", a.runsDir); err != nil {
		return request, err
	}
	if request.Protocols, err = parseProtocols(f.protocols); err != nil {
		return request, badInput(err)
	}
	if request.Set, err = parseSettings(f.set); err != nil {
		return request, badInput(err)
	}
	if err := parseFlag("--seed", f.seed, plan.ParseSeed, &request.Seed); err != nil {
		return request, err
	}
	request.Plan, err = plan.Load(path)
	return request, badInput(err)
}

// kitForSimulation lends a plan the inventory's addresses, radio and positions, if the plan fits that kit.
func (a *app) kitForSimulation(p *plan.Plan) (*inventory.Inventory, error) {
	if p.NeedsKit() || a.inventoryPath != defaultInventory {
		return a.optionalInventory() // with none, resolving the plan says what it lacks
	}
	kit, err := a.optionalInventory()
	if kit != nil && kit.Kind == inventory.Physical {
		_, err = p.Resolve(plan.Options{Kit: kit})
	}
	if err != nil {
		a.notef("Simulating the plan alone: `meshctl check` shows why %s is of no use for it.", a.inventoryPath)
		return nil, nil
	}
	return kit, nil
}

// parseFlag leaves into as it is for a flag that was not given.
func parseFlag[T any](flag, text string, parse func(string) (T, error), into *T) (err error) {
	if text == "" {
		return nil
	}
	if *into, err = parse(text); err != nil {
		return badInput(fmt.Errorf("%s: %w", flag, err))
	}
	return nil
}

func parseProtocols(texts []string) (names []routing.Name, err error) {
	for _, text := range texts {
		name, err := protocols.Parse(text)
		if err != nil {
			return nil, err
		}
		if !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names, nil
}

func parseSettings(pairs []string) (param.Values, error) {
	values := param.Values{}
	for _, pair := range pairs {
		key, value, ok := strings.Cut(pair, "=")
		if !ok {
			return nil, fmt.Errorf("--set %s has no value; write it like --set hello_interval=500ms", pair)
		}
		values[param.Name(strings.ToLower(strings.TrimSpace(key)))] = value
	}
	return values, nil
}

func checkRounds(flag string, n int) error {
	if n < 1 || n > maxRounds {
		return badInput(fmt.Errorf("%s %d is out of range; use 1 to %d", flag, n, maxRounds))
	}
	return nil
}
