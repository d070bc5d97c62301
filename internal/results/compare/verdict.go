package compare

import (
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/score"
)

// evaluation holds the tests of one run's readings, from which its verdict follows.
type evaluation struct {
	run    *sample
	result score.Result
	slots  slots // none for no timeline
	warmup mesh.Time
	seeds  []*sample
	// twoRuns, if set, says what to expect, and the seeds only how far two runs may lie apart.
	twoRuns *twoRuns

	diff *Diff
	// Each family has an equal part of alpha (Bonferroni), so that one flow's rare outage, or one
	// bad second, does not cost the other tests their power.
	delivery, overall, perFlow, perSlot family
}

// evaluate fills in the readings and the verdict of d, which must already have its doubts and its clock error.
func (e *evaluation) evaluate(d *Diff, alpha float64) {
	e.diff = d
	d.Format, d.Seeds, d.Flows = Format, len(e.seeds), []Flow{}
	d.Metrics = e.addMetrics(score.AllFlows)
	for _, flow := range e.result.Flows {
		d.Flows = append(d.Flows, Flow{Name: flow.Name, Metrics: e.addMetrics(flow.Name)})
	}
	e.addTimeline()
	e.addDelays()
	families := []family{e.delivery, e.overall, e.perFlow, e.perSlot}
	for _, f := range families {
		compared, outside := f.evaluate(d.Seeds, alpha/float64(len(families)))
		d.Compared, d.Outside = d.Compared+compared, d.Outside+outside
	}
	d.conclude()
}

func (d *Diff) conclude() {
	switch {
	case len(d.Doubts) > 0:
		d.Verdict = Inconclusive
	case d.Outside > 0:
		d.Verdict = Differs
	default:
		d.Verdict = Agrees
	}
}

// view is the same traffic in the run and in each seed.
type view struct {
	baseline
	measured score.Metrics
	seeds    []score.Metrics
	// Between two runs, typical is the other run, and repeatMargin what the repeats of both leave uncertain.
	betweenRuns  bool
	repeatMargin score.Metrics
}

func (e *evaluation) view(pick func(*sample) score.Metrics) view {
	v := view{measured: pick(e.run), seeds: pickEach(e.seeds, pick)}
	v.typical, _ = score.Means(v.seeds)
	if e.twoRuns != nil {
		e.twoRuns.recentre(&v, pick)
	}
	v.hops, v.clockError = v.typical[scenario.HopsMean], e.diff.ClockError
	return v
}

func (v view) test(reading *Reading, metric scenario.Metric, tol tolerance) test {
	if value, ok := v.measured[metric]; ok {
		reading.Measured = &value
	}
	t := test{reading: reading, tolerance: tol, possible: v.possible(metric), values: valuesOf(v.seeds, metric)}
	if value, ok := v.typical[metric]; ok {
		reading.Reference = &value
	}
	if v.betweenRuns { // either run may be the slower
		t.tolerance = symmetric(tol.above + v.repeatMargin[metric])
	}
	return t
}

func (e *evaluation) addMetrics(flow scenario.FlowName) []Metric {
	v := e.view(func(s *sample) score.Metrics { return s.metrics[flow] })
	metrics := metricsOf(flow)
	for i, m := range metrics {
		f := &e.perFlow
		if slices.Contains([]scenario.Metric{scenario.Sent, scenario.Delivered, scenario.PDR, scenario.Throughput}, m.Name) {
			f = &e.delivery
		} else if flow == score.AllFlows {
			f = &e.overall
		}
		t := v.test(&metrics[i].Reading, m.Name, v.overall(m.Name))
		if m.Name == scenario.HopAcks && e.changedDetector() {
			t.reading.describe(sortedValues(t.values))
		} else {
			*f = append(*f, t)
		}
	}
	return metrics
}

// changedDetector reports whether a recorded run took up hop acknowledgements at a time that no simulation can foresee.
func (e *evaluation) changedDetector() bool {
	recorded := []*sample{e.run}
	if e.twoRuns != nil {
		recorded = slices.Concat(e.twoRuns.ours, e.twoRuns.theirs)
	}
	return slices.ContainsFunc(recorded, func(s *sample) bool { return s.changedDetector })
}

// metricsOf returns an empty reading for each metric that flow has.
func metricsOf(flow scenario.FlowName) []Metric {
	var metrics []Metric
	for _, name := range scenario.Metrics() {
		if flow == score.AllFlows || name.PerFlow() {
			metrics = append(metrics, Metric{Name: name})
		}
	}
	return metrics
}

// addTimeline covers the warm-up too, for the charts, but tests only what the metrics cover.
func (e *evaluation) addTimeline() {
	slots := e.slots
	hops := e.result.Metrics[scenario.HopsMean]
	e.diff.Timeline = make([]Slot, slots.count)
	for i := range slots.count {
		slot := &e.diff.Timeline[i]
		slot.Span = slots.span(i)
		v := e.view(func(s *sample) score.Metrics { return s.perSlot[i] })
		v.hops = hops
		for _, each := range []test{
			v.test(&slot.Delivery, scenario.PDR, v.inSlot(scenario.PDR)),
			v.test(&slot.Delay, scenario.DelayP50, v.inSlot(scenario.DelayP50)),
		} {
			if slot.From >= e.warmup {
				e.perSlot = append(e.perSlot, each)
			} else {
				each.reading.describe(sortedValues(each.values))
			}
		}
	}
}

func (e *evaluation) addDelays() {
	expected := e.seeds
	if e.twoRuns != nil {
		expected = e.twoRuns.theirs
	}
	for i, share := range quantileShares() {
		q := Quantile{Share: share}
		if len(e.run.delays) > 0 {
			q.Measured = &e.run.delays[i]
		}
		values := delaysAt(expected, i)
		if len(values) > 0 {
			q.Reference = new(stat.Mean(values, nil))
		}
		if q.describe(sortedValues(values)); q.Measured != nil || q.Reference != nil {
			e.diff.Delays = append(e.diff.Delays, q)
		}
	}
}
