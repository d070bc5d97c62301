package compare

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/results/score"
)

// combine sums up a series. It differs if a member does; otherwise a member without a verdict leaves it without one.
func combine(series Subject, members []*Diff) *Diff {
	d := &Diff{Format: Format, Subject: series, Runs: members, Flows: []Flow{}}
	var alike, plain []*Diff
	var doubts []string
	var found [][]Cause
	for _, m := range members {
		d.Seeds, d.ClockError = min(cmp.Or(d.Seeds, m.Seeds), m.Seeds), max(d.ClockError, m.ClockError)
		found = append(found, slices.Concat(m.Causes, m.Remarks))
		if m.Plain != nil {
			plain = append(plain, m.Plain)
		}
		for _, doubt := range m.Doubts {
			doubts = append(doubts, fmt.Sprintf("in %s, %s", m.ID, doubt))
		}
		if m.Verdict == Inconclusive {
			continue
		}
		d.Compared, d.Outside = d.Compared+m.Compared, d.Outside+m.Outside
		if m.Protocol == series.Protocol {
			alike = append(alike, m)
		}
	}
	if len(members) == 0 {
		doubts = []string{"the series has no runs"}
	}
	if d.Outside == 0 {
		d.Doubts = doubts
	}
	d.conclude()
	d.averageOver(alike)
	d.explain(mergeCauses(found))
	if len(plain) > 0 {
		d.Plain = combine(series, plain)
		d.Plain.Runs = nil // each member holds its own
	}
	return d
}

func (d *Diff) averageOver(members []*Diff) {
	byFlow := map[scenario.FlowName][][]Metric{}
	for _, m := range members {
		byFlow[score.AllFlows] = append(byFlow[score.AllFlows], m.Metrics)
		for _, flow := range m.Flows {
			if byFlow[flow.Name] == nil {
				d.Flows = append(d.Flows, Flow{Name: flow.Name})
			}
			byFlow[flow.Name] = append(byFlow[flow.Name], flow.Metrics)
		}
	}
	d.Metrics = average(score.AllFlows, byFlow[score.AllFlows])
	for i, flow := range d.Flows {
		d.Flows[i].Metrics = average(flow.Name, byFlow[flow.Name])
	}
}

func average(flow scenario.FlowName, runs [][]Metric) []Metric {
	metrics := metricsOf(flow)
	for i, m := range metrics {
		mean := func(field func(Reading) *float64) *float64 {
			var sum, n float64
			for _, run := range runs {
				if value := field(Find(run, m.Name)); value != nil {
					sum, n = sum+*value, n+1
				}
			}
			if n == 0 {
				return nil
			}
			return new(sum / n)
		}
		metrics[i].Reading = Reading{
			Measured: mean(func(r Reading) *float64 { return r.Measured }), Reference: mean(func(r Reading) *float64 { return r.Reference }),
			Low: mean(func(r Reading) *float64 { return r.Low }), High: mean(func(r Reading) *float64 { return r.High }),
			Differs: slices.ContainsFunc(runs, func(run []Metric) bool { return Find(run, m.Name).Differs }),
		}
	}
	return metrics
}

// mergeCauses merges the members' causes by what they blame. Each keeps the summary of its occurrence with the most weight.
func mergeCauses(members [][]Cause) []Cause {
	all := slices.Concat(members...)
	if len(members) == 1 {
		return all
	}
	rank(all)
	var merged []Cause
	var occurrences []int
	for _, cause := range all {
		if i := slices.IndexFunc(merged, cause.blamesSame); i >= 0 {
			merged[i].Weight += cause.Weight
			occurrences[i]++
		} else {
			merged, occurrences = append(merged, cause), append(occurrences, 1)
		}
	}
	for i := range merged {
		merged[i].Weight /= float64(len(members))
		merged[i].Summary += fmt.Sprintf(" (Seen in %d of %s.)", occurrences[i], textfmt.Count(len(members), "run"))
	}
	rank(merged)
	return merged
}

func (c Cause) blamesSame(other Cause) bool {
	if c.Link != nil {
		return slices.Equal(c.Link, other.Link)
	}
	return c.Kind == other.Kind && c.Node == other.Node && c.Flow == other.Flow
}

func rank(causes []Cause) {
	slices.SortStableFunc(causes, func(a, b Cause) int { return cmp.Compare(b.Weight, a.Weight) })
}
