package compare

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"sync"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/results/score"
	"github.com/meshctl/meshctl/internal/world/sim"
)

// The numbers of seeds. With the run itself, the usual most makes a round 200.
const (
	fewestSeeds = 3
	mostSeeds   = 10_000
	usualFewest = 10
	usualMost   = 199

	// workBudget is a few seconds of one core. It is counted, not timed, so that every machine gives the same answer.
	workBudget = 8_000_000

	// packetBudget is how many packets the simulations that run at once may hold together, unless Jobs is set.
	packetBudget = 2_000_000

	mostNullSamples = 20
	// nullSampleBudget is in slots of hops, and comes to some 60 MB.
	nullSampleBudget = 1_000_000
)

// reference is the runs that say what to expect.
type reference struct {
	// name is what sentences call it.
	name     string
	scenario *scenario.Scenario
	samples  []*sample
	// air is the frames of all of them together.
	air *airLog
	// nullSamples are the frames of the first few samples. They have no fault, so they show what chance alone does to a link.
	nullSamples []*airLog
	// simulated is set where the samples are recorded runs. It is simulations of those, and has the null samples.
	simulated *reference
	// changes is worked out when first needed.
	changes map[scenario.Pair][]int
}

// comparer makes the references of one command, which share its budget and its progress.
type comparer struct {
	Options
	runs int

	mu          sync.Mutex
	done        int
	outstanding int // references not yet begun
}

func newComparer(options Options, runs int) (*comparer, error) {
	if options.Seeds != 0 && (options.Seeds < fewestSeeds || options.Seeds > mostSeeds) {
		return nil, fmt.Errorf("a reference cannot be made of %d seeds; use %d to %d, or leave the number to meshctl", options.Seeds, fewestSeeds, mostSeeds)
	}
	return &comparer{Options: options, runs: runs, outstanding: runs}, nil
}

// calibrate returns s with the surveyed links, if there is a survey.
func (c *comparer) calibrate(run *record.Run, s *scenario.Scenario) (*scenario.Scenario, error) {
	if c.Survey == nil {
		return s, nil
	}
	s, err := c.Survey.Apply(s)
	if err != nil {
		return nil, fmt.Errorf("the survey does not fit run %s: %w", run.ID, err)
	}
	return s, nil
}

// alpha is each run's part of the family-wise error rate: Bonferroni's correction for the runs of a series.
func (c *comparer) alpha() float64 { return familyWiseAlpha / float64(c.runs) }

// simulate makes the reference for run from s. The first seed shows how many more there is time for.
func (c *comparer) simulate(ctx context.Context, run *record.Run, s *scenario.Scenario, faults []scenario.Fault) (*reference, error) {
	kit := run.Kit()
	one := func(ctx context.Context, i int) (*sample, *airLog, error) {
		sample, air, err := simulateOnce(ctx, sim.Config{Scenario: s, Seed: run.Seed.For(fmt.Sprint("reference ", i)), Faults: faults, Kit: kit})
		if err != nil {
			err = fmt.Errorf("cannot simulate the reference of run %s: %w", run.ID, err)
		}
		return sample, air, err
	}
	first, air, err := one(ctx, 0)
	if err != nil {
		return nil, err
	}
	seeds := c.Seeds
	if seeds == 0 {
		seeds = min(max(workBudget/c.runs/first.work, usualFewest), usualMost)
	}
	ref := &reference{name: "the reference", scenario: s, samples: make([]*sample, seeds), air: newAirLog(air.slots)}
	ref.samples[0] = first
	ref.nullSamples = make([]*airLog, min(max(nullSampleBudget/(1+len(air.hops)*air.slots.count), fewestSeeds), mostNullSamples, seeds))
	ref.nullSamples[0] = air
	ref.air.add(air, 1)
	total := c.done + seeds*max(c.outstanding, 1)
	c.outstanding--
	c.advance(total)
	return ref, sim.Each(ctx, seeds-1, c.jobs(first), func(ctx context.Context, i int) error {
		sample, air, err := one(ctx, i+1)
		if err != nil {
			return err
		}
		c.mu.Lock()
		defer c.mu.Unlock()
		ref.samples[i+1] = sample
		if ref.air.add(air, 1); i+1 < len(ref.nullSamples) {
			ref.nullSamples[i+1] = air
		}
		c.advance(total)
		return nil
	})
}

func simulateOnce(ctx context.Context, config sim.Config) (*sample, *airLog, error) {
	w, tally := newSampler(config.Scenario), score.NewTally(config.Scenario)
	err := sim.Run(ctx, config, func(node int, e *journal.Event) {
		tally.Observe(node, e)
		w.observe(node, e)
	})
	if err != nil {
		return nil, nil, err
	}
	return w.sample(tally.Measurement()), w.air, nil
}

// jobs is how many simulations like first run at once.
func (c *comparer) jobs(first *sample) int {
	fit := packetBudget / (int(first.metrics[score.AllFlows][scenario.Sent]) + 1)
	return cmp.Or(c.Jobs, min(max(fit, 1), runtime.GOMAXPROCS(0)))
}

func (c *comparer) advance(total int) {
	if c.done++; c.Progress != nil {
		c.Progress(c.done, total)
	}
}
