// Package sweep simulates a plan over a grid of protocols, values and seeds. It keeps each
// result as it comes, so that a sweep can be resumed, extended, or shared among machines.
package sweep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/config/plan"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
	"github.com/meshctl/meshctl/internal/world/sim"
)

// Request is a plan and the grid to simulate it over.
type Request struct {
	Plan    *plan.Plan
	Kit     *inventory.Inventory // nil if the plan needs none
	Set     param.Values
	RunsDir string
	Build   Build

	Protocols []routing.Name // none for the plan's
	Axes      []Axis
	FirstSeed mesh.Seed // 0 for the plan's
	Seeds     int

	Shard Shard
	Jobs  int // 0 for one on each core
}

// Sweep is a request in which nothing can still be wrong, with the results that it already has.
type Sweep struct {
	// Dir is where its results are kept.
	Dir string

	request Request
	grid    Grid
	plans   map[string]*plan.Plan // by the words of each variant
	resultSet
}

// Prepare checks a request and reads what has been kept of it. It writes nothing.
func Prepare(ctx context.Context, r Request) (*Sweep, error) {
	if r.Seeds < 1 {
		return nil, fmt.Errorf("--seeds %d is out of range; use 1 or more", r.Seeds)
	}
	if len(r.Protocols) == 0 {
		r.Protocols = []routing.Name{r.Plan.Protocol}
	}
	first, origin := cmp.Or(r.FirstSeed, r.Plan.Seed), originOf(r)
	s := &Sweep{
		Dir: filepath.Join(r.RunsDir, "sweeps", origin.folderName()), request: r, plans: map[string]*plan.Plan{},
		grid:      Grid{Protocols: r.Protocols, Axes: append([]Axis{}, r.Axes...), Seeds: Seeds{{first, first + mesh.Seed(r.Seeds-1)}}},
		resultSet: resultSet{origin: origin, source: "this one", results: map[string]Result{}},
	}
	if err := cmp.Or(s.grid.check(), s.checkAxes()); err != nil {
		return nil, err
	}
	if err := s.varyPlans(); err != nil {
		return nil, err
	}
	if err := s.loadStored(); err != nil {
		return nil, err
	}
	// What a seed draws can be at fault too, so each cell is tried. Keeping them all would take too much memory.
	pending := s.pending()
	return s, sim.Each(ctx, len(pending), r.Jobs, func(_ context.Context, i int) error {
		_, err := s.resolve(pending[i])
		return err
	})
}

// checkAxes refuses a parameter that would vary to no effect.
func (s *Sweep) checkAxes() error {
	for _, key := range s.grid.keys() {
		if _, set := s.request.Set[key]; set {
			return fmt.Errorf("%s is both set and varied; leave out the --set", key)
		}
		var users []string
		used := false
		for _, definition := range protocols.All() {
			if slices.Contains(protocols.NewStack(definition).Parameters().Names(), key) {
				users = append(users, string(definition.Name))
				used = used || slices.Contains(s.grid.Protocols, definition.Name)
			}
		}
		if users != nil && !used {
			return fmt.Errorf("varying %s would change nothing, as no protocol of the sweep has it; add one of %s with --protocol", key, strings.Join(users, ", "))
		}
	}
	return nil
}

func (s *Sweep) varyPlans() error {
	for _, variant := range s.grid.variants() {
		varied, err := vary(s.request.Plan, variant)
		if err != nil {
			return err
		}
		s.plans[words(variant)] = varied
	}
	return nil
}

// vary applies the values in any order that works: fewer nodes may be right only once there are fewer flows.
func vary(p *plan.Plan, values param.Values) (*plan.Plan, error) {
	var fault error
	for _, key := range slices.Sorted(maps.Keys(values)) {
		varied, err := p.Vary(string(key), values[key])
		if err == nil {
			rest := maps.Clone(values)
			delete(rest, key)
			return vary(varied, rest)
		}
		fault = cmp.Or(fault, err)
	}
	return p, fault
}

func (s *Sweep) loadStored() error {
	if _, err := os.Stat(s.Dir); err == nil {
		return s.read(s.Dir)
	} else if !errors.Is(err, fs.ErrNotExist) {
		return cannotKeep(err)
	}
	if dir, differences := nearest(filepath.Dir(s.Dir), s.origin); differences != nil {
		s.warnings = append(s.warnings, fmt.Sprintf("Starting afresh: the results in %s differ in %s.", dir, strings.Join(differences, " and ")))
	}
	return nil
}

// pending goes seed by seed, so that the work done so far is a fair sample of what is left.
func (s *Sweep) pending() []Cell {
	cells := slices.DeleteFunc(s.grid.cells(s.request.Shard), func(cell Cell) bool {
		_, done := s.results[cell.String()]
		return done
	})
	slices.SortStableFunc(cells, func(a, b Cell) int { return cmp.Compare(a.Seed, b.Seed) })
	return cells
}

func (s *Sweep) resolve(cell Cell) (*scenario.Scenario, error) {
	resolved, err := s.plans[words(cell.Values)].Resolve(plan.Options{Kit: s.request.Kit, Seed: cell.Seed, Protocol: cell.Protocol, Set: s.request.Set})
	if err != nil {
		return nil, fmt.Errorf("for %v: %w", cell, err)
	}
	return resolved, nil
}
