package score

import (
	"cmp"
	"slices"
	"sort"
	"time"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// flowActivity is when a flow ran, and between which nodes.
type flowActivity struct {
	name     scenario.FlowName
	segments []segment
	// observed is when it ran with the logs of both its ends whole.
	observed spans
	// rows are its packets. They are in order of their last times, so the delivered ones are in order of arrival.
	rows []row
}

// segment is a time in which a flow did not change.
type segment struct {
	mesh.Span
	flow scenario.Flow
}

func flowActivities(s *scenario.Scenario, unlogged map[mesh.Addr]spans) []flowActivity {
	steps := map[scenario.FlowName][]scenario.Step{}
	flows := slices.Clone(s.Flows)
	for _, step := range s.Steps {
		if !step.ChangesFlow() || step.At >= s.End {
			continue
		}
		name := step.Flow.Name
		if !slices.ContainsFunc(flows, func(f scenario.Flow) bool { return f.Name == name }) {
			flows = append(flows, scenario.Flow{Name: name})
		}
		steps[name] = append(steps[name], step)
	}
	activities := make([]flowActivity, len(flows))
	for i, flow := range flows {
		activity := flowActivity{name: flow.Name}
		var since mesh.Time
		changes := slices.Concat(steps[flow.Name], []scenario.Step{{At: s.End}})
		spent := whenExhausted(flow, changes, s.Seed)
		for k, step := range changes {
			span := mesh.Span{From: since, To: step.At}.Intersect(mesh.Span{From: flow.Start, To: min(flow.Stop, spent[k])})
			if span.Length() > 0 {
				activity.segments = append(activity.segments, segment{Span: span, flow: flow})
				activity.observed = append(activity.observed, spans{span}.without(unlogged[flow.From]).without(unlogged[flow.To])...)
			}
			flow, since = flow.After(step), step.At
		}
		activity.observed = activity.observed.merged()
		activities[i] = activity
	}
	return activities
}

// whenExhausted says for the segment before each change when the flow ran out of packets, if it has a Count and did.
func whenExhausted(flow scenario.Flow, changes []scenario.Step, seed mesh.Seed) []mesh.Time {
	spent := slices.Repeat([]mesh.Time{mesh.Never}, len(changes))
	if flow.Count == 0 && !slices.ContainsFunc(changes, func(step scenario.Step) bool { return step.Flow.Count > 0 }) {
		return spent
	}
	schedule := scenario.NewSchedule(flow, seed)
	for i, step := range changes {
		schedule.SkipTo(step.At)
		spent[i] = schedule.Spent
		schedule.Take(step)
	}
	return spent
}

// at returns the flow as it was at t, or when it last ran before t.
func (l *flowActivity) at(t mesh.Time) scenario.Flow {
	flow := l.segments[0].flow
	for _, segment := range l.segments {
		if segment.From <= t {
			flow = segment.flow
		}
	}
	return flow
}

// outage returns the longest silence within window.
func (l *flowActivity) outage(table *packetTable, window mesh.Span) (longest time.Duration) {
	for _, span := range l.observed.within(window) {
		since := span.From
		silentUntil := func(t mesh.Time) {
			flow := l.at(since)
			longest, since = max(longest, flow.Active(t)-flow.Active(since)-flow.Rate.Interval()), t
		}
		first := func(t mesh.Time) int {
			return sort.Search(len(l.rows), func(i int) bool { return table.trace(l.rows[i]).last >= t })
		}
		for _, r := range l.rows[first(span.From):first(span.To)] {
			if table.fate(r).delivered() {
				silentUntil(table.trace(r).last)
			}
		}
		silentUntil(span.To)
	}
	return longest
}

// spans is a set of times.
type spans []mesh.Span

func (s spans) contain(t mesh.Time) bool {
	return slices.ContainsFunc(s, func(span mesh.Span) bool { return span.Contains(t) })
}

func (s spans) within(window mesh.Span) spans {
	var inside spans
	for _, span := range s {
		if span = span.Intersect(window); span.Length() > 0 {
			inside = append(inside, span)
		}
	}
	return inside
}

func (s spans) without(holes spans) spans {
	for _, hole := range holes {
		s = append(s.within(mesh.Span{To: hole.From}), s.within(mesh.Span{From: hole.To, To: mesh.Never})...)
	}
	return s
}

// merged joins spans that touch or overlap.
func (s spans) merged() spans {
	var joined spans
	for _, span := range slices.SortedFunc(slices.Values(s), func(a, b mesh.Span) int { return cmp.Compare(a.From, b.From) }) {
		if last := len(joined) - 1; last >= 0 && span.From <= joined[last].To {
			joined[last].To = max(joined[last].To, span.To)
		} else {
			joined = append(joined, span)
		}
	}
	return joined
}

func (s spans) length() (total time.Duration) {
	for _, span := range s.merged() {
		total += span.Length()
	}
	return total
}
