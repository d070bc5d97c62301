package compare

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/results/score"
	"github.com/meshctl/meshctl/internal/results/survey"
)

// Between compares run with other, which stands as its reference. Simulations of other say
// how far two runs of one set-up may lie apart. A series counts as the mean of its first protocol's runs.
func Between(ctx context.Context, run, other *record.Run, options Options) (*Diff, error) {
	c, err := newComparer(options, 1)
	if err != nil {
		return nil, err
	}
	ours, err := sideOf(ctx, run)
	if err != nil {
		return nil, err
	}
	theirs, err := sideOf(ctx, other)
	if err != nil {
		return nil, err
	}
	mine, base := ours.runs[0], theirs.runs[0]
	simulated, err := c.simulateAsMeasured(ctx, theirs.first, base)
	if err != nil {
		return nil, err
	}
	d := &Diff{
		Subject: subjectOf(run), Other: new(subjectOf(other)), Setup: setups(ours, theirs),
		ClockError: ours.clockError + theirs.clockError, Doubts: slices.Concat(ours.doubts, theirs.doubts),
	}
	e := evaluation{
		run: ours.mean(), result: mine.result, warmup: max(mine.scenario.Warmup, base.scenario.Warmup),
		seeds: simulated.samples, twoRuns: &twoRuns{ours: ours.samples(), theirs: theirs.samples()},
	}
	inStep := !slices.ContainsFunc(slices.Concat(ours.runs, theirs.runs), func(o *observation) bool { return o.air.slots != base.air.slots })
	if inStep {
		e.slots = base.air.slots
	}
	e.evaluate(d, c.alpha())
	var found []Cause
	if inStep && slices.Equal(mine.scenario.Nodes, base.scenario.Nodes) {
		found = ours.causes(theirs.reference(simulated), d)
	}
	d.explain(found)
	return d, nil
}

// simulateAsMeasured simulates a run on links as poor as the run found them. A kit that is worse than its
// plan varies far more than the plan does, and a dead link far less.
func (c *comparer) simulateAsMeasured(ctx context.Context, run *record.Run, seen *observation) (*reference, error) {
	s, err := c.calibrate(run, seen.scenario)
	if err != nil {
		return nil, err
	}
	planned, err := c.simulate(ctx, run, s, nil)
	if err != nil {
		return nil, err
	}
	var faults []scenario.Fault
	for _, link := range (analysis{seen, planned}).candidates() {
		if link.dir == worse && (link.significant || link.inUse()) {
			there, back := seen.counts(link.hop), seen.counts(link.back())
			faults = append(faults, scenario.Fault{Link: scenario.Link{From: link.from, To: link.to, Forward: there.Quality(back), Reverse: back.Quality(there)}})
		}
	}
	if faults == nil {
		return planned, nil
	}
	return c.simulate(ctx, run, s, faults)
}

// counts are a hop's frames as a survey has them. A run has few broadcasts, so a pseudo-count
// of one is added, which counts as heard if any frame or ACK got through.
func (o *observation) counts(h hop) survey.Counts {
	f := o.totals.of(h)[0]
	passable := min(f.arrived()+o.totals.of(h.back())[0].acked, 1)
	return survey.Counts{
		Broadcasts: uint32(f.broadcasts + 1), Heard: uint32(f.heard + passable),
		Unicasts: uint32(f.sent), Received: uint32(f.received), Acked: uint32(f.acked), Failed: uint32(f.failed), Attempts: uint32(f.attempts),
	}
}

// side is one of the two things compared: a run, or a series' runs of one protocol.
type side struct {
	first      *record.Run
	runs       []*observation
	doubts     []string
	clockError float64
}

func sideOf(ctx context.Context, run *record.Run) (*side, error) {
	members, err := run.Runs()
	if err != nil {
		return nil, err
	}
	s := &side{}
	for _, member := range members {
		if member.Protocol != run.Protocol {
			continue
		}
		o, err := observe(ctx, member)
		if err != nil {
			return nil, err
		}
		if s.first == nil {
			s.first = member
		}
		s.runs, s.clockError = append(s.runs, o), max(s.clockError, o.result.ClockError)
		for _, doubt := range o.doubts() {
			s.doubts = append(s.doubts, fmt.Sprintf("in %s, %s", member.ID, doubt))
		}
	}
	if s.first == nil {
		return nil, fmt.Errorf("the series %s has no runs; name another", run.ID)
	}
	return s, nil
}

func (s *side) samples() []*sample {
	samples := make([]*sample, len(s.runs))
	for i, run := range s.runs {
		samples[i] = run.sample
	}
	return samples
}

// mean is a sample with the mean of all that is tested or charted.
func (s *side) mean() *sample {
	samples := s.samples()
	mean := &sample{metrics: map[scenario.FlowName]score.Metrics{}}
	for flow := range samples[0].metrics {
		mean.metrics[flow], _ = score.Means(pickEach(samples, func(s *sample) score.Metrics { return s.metrics[flow] }))
	}
	for i := range samples[0].perSlot {
		slot, _ := score.Means(pickEach(samples, func(s *sample) score.Metrics { return s.perSlot[min(i, len(s.perSlot)-1)] }))
		mean.perSlot = append(mean.perSlot, slot)
	}
	for i := range quantileShares() {
		if delays := delaysAt(samples, i); len(delays) > 0 {
			mean.delays = append(mean.delays, stat.Mean(delays, nil))
		}
	}
	return mean
}

func (s *side) reference(simulated *reference) *reference {
	ref := &reference{name: "the other run", scenario: s.runs[0].scenario, samples: s.samples(), air: newAirLog(s.runs[0].air.slots), simulated: simulated}
	for _, run := range s.runs {
		ref.air.add(run.air, 1)
	}
	return ref
}

func (s *side) causes(ref *reference, d *Diff) []Cause {
	found := make([][]Cause, len(s.runs))
	for i, run := range s.runs {
		found[i] = analysis{run, ref}.causes(d)
	}
	return mergeCauses(found)
}

// twoRuns is the samples of both sides of a two-sample comparison.
type twoRuns struct{ ours, theirs []*sample }

// recentre turns the seeds of v into the null distribution of our mean: their mean, plus the
// difference between one seed and the next, scaled to the standard error for the runs on each side.
func (r *twoRuns) recentre(v *view, pick func(*sample) score.Metrics) {
	ours, theirs := pickEach(r.ours, pick), pickEach(r.theirs, pick)
	v.betweenRuns, v.repeatMargin = true, score.Metrics{}
	v.typical, _ = score.Means(theirs)
	scale := math.Sqrt((1/float64(len(ours)) + 1/float64(len(theirs))) / 2)
	shifted := make([]score.Metrics, len(v.seeds))
	for i, seed := range v.seeds {
		noise := seed.Minus(v.seeds[(i+1)%len(v.seeds)])
		shifted[i] = score.Metrics{}
		for metric, value := range v.typical {
			shifted[i][metric] = value + scale*noise[metric]
		}
	}
	v.seeds = shifted
	for metric := range v.typical {
		v.repeatMargin[metric] = pooledMargin(sortedValues(valuesOf(ours, metric)), sortedValues(valuesOf(theirs, metric)))
	}
}

// pooledMargin is half the 99% confidence interval of a difference of means, by Student's two-sample t with
// pooled variance. It adds what the field varies by and the simulator does not, given enough repeats to show it.
func pooledMargin(ours, theirs []float64) float64 {
	n, m := float64(len(ours)), float64(len(theirs))
	df := n + m - 2
	if n == 0 || m == 0 || df < 2 {
		return 0
	}
	variance := (n*stat.PopVariance(ours, nil) + m*stat.PopVariance(theirs, nil)) / df
	return tCritical(df, 0.01) * math.Sqrt(max(variance, 0)*(1/n+1/m))
}
