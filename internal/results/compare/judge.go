package compare

import (
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/score"
)

// trial is one run on its way to a verdict.
type trial struct {
	run    *sample
	result score.Result
	slots  slots // none for no timeline
	warmup mesh.Time
	seeds  []*sample
	// rival, if set, says what to expect, and the seeds only how far two runs may lie apart.
	rival *rival

	diff *Diff
	// The families are apart so that one flow's rare outage, or one bad second, does not blunt the other tests.
	delivery, overall, perFlow, moments family
}

// judge gives d, which has its doubts and its clock error, its readings and its verdict.
func (t *trial) judge(d *Diff, risk float64) {
	t.diff = d
	d.Format, d.Seeds, d.Flows = Format, len(t.seeds), []Flow{}
	d.Metrics = t.addMetrics(score.AllFlows)
	for _, flow := range t.result.Flows {
		d.Flows = append(d.Flows, Flow{Name: flow.Name, Metrics: t.addMetrics(flow.Name)})
	}
	t.addTimeline()
	t.addDelays()
	families := []family{t.delivery, t.overall, t.perFlow, t.moments}
	for _, f := range families {
		compared, outside := f.judge(d.Seeds, risk/float64(len(families)))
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
	yardstick
	measured score.Metrics
	seeds    []score.Metrics
	// Against another run, typical is that run, and scatter what the repeats of both leave open.
	mutual  bool
	scatter score.Metrics
}

func (t *trial) view(pick func(*sample) score.Metrics) view {
	v := view{measured: pick(t.run), seeds: pickEach(t.seeds, pick)}
	v.typical, _ = score.Means(v.seeds)
	if t.rival != nil {
		t.rival.recentre(&v, pick)
	}
	v.hops, v.clockError = v.typical[scenario.HopsMean], t.diff.ClockError
	return v
}

func (v view) test(reading *Reading, metric scenario.Metric, tolerance slack) test {
	if value, ok := v.measured[metric]; ok {
		reading.Measured = &value
	}
	t := test{reading: reading, slack: tolerance, possible: v.possible(metric), values: valuesOf(v.seeds, metric)}
	if value, ok := v.typical[metric]; ok {
		reading.Reference = &value
	}
	if v.mutual { // either run may be the slower
		t.slack = evenly(tolerance.above + v.scatter[metric])
	}
	return t
}

func (t *trial) addMetrics(flow scenario.FlowName) []Metric {
	v := t.view(func(s *sample) score.Metrics { return s.metrics[flow] })
	metrics := metricsOf(flow)
	for i, m := range metrics {
		f := &t.perFlow
		if slices.Contains([]scenario.Metric{scenario.Sent, scenario.Delivered, scenario.PDR, scenario.Throughput}, m.Name) {
			f = &t.delivery
		} else if flow == score.AllFlows {
			f = &t.overall
		}
		*f = append(*f, v.test(&metrics[i].Reading, m.Name, v.overall(m.Name)))
	}
	return metrics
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

// addTimeline covers the warm-up too, for the charts, but judges only what the metrics cover.
func (t *trial) addTimeline() {
	slots := t.slots
	hops := t.result.Metrics[scenario.HopsMean]
	t.diff.Timeline = make([]Moment, slots.count)
	for i := range slots.count {
		moment := &t.diff.Timeline[i]
		moment.Span = slots.span(i)
		v := t.view(func(s *sample) score.Metrics { return s.moments[i] })
		v.hops = hops
		for _, each := range []test{
			v.test(&moment.Delivery, scenario.PDR, v.momentary(scenario.PDR)),
			v.test(&moment.Delay, scenario.DelayP50, v.momentary(scenario.DelayP50)),
		} {
			if moment.From >= t.warmup {
				t.moments = append(t.moments, each)
			} else {
				each.reading.describe(present(each.values))
			}
		}
	}
}

func (t *trial) addDelays() {
	expected := t.seeds
	if t.rival != nil {
		expected = t.rival.theirs
	}
	for i, share := range quantileShares() {
		q := Quantile{Share: share}
		if len(t.run.delays) > 0 {
			q.Measured = &t.run.delays[i]
		}
		values := delaysAt(expected, i)
		if len(values) > 0 {
			q.Reference = new(stat.Mean(values, nil))
		}
		if q.describe(present(values)); q.Measured != nil || q.Reference != nil {
			t.diff.Delays = append(t.diff.Delays, q)
		}
	}
}
