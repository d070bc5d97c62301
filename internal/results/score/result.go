package score

import (
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/results/stats"
)

// ResultFormat is the version of Result's JSON.
const ResultFormat = 1

// Result is what `run`, `sim` and `show` print, for one run or for a series.
type Result struct {
	Format   int          `json:"format"`
	ID       record.ID    `json:"id"`
	Dir      string       `json:"dir"`
	World    record.World `json:"world"`
	Plan     string       `json:"plan"`
	Protocol routing.Name `json:"protocol"`
	Seed     mesh.Seed    `json:"seed"`
	Seconds  float64      `json:"duration_s"`

	Complete    bool     `json:"complete"`
	Interrupted bool     `json:"interrupted,omitzero"`
	Passed      bool     `json:"passed"`
	Score       *float64 `json:"score"` // null if nothing was expected

	Traffic
	// ClockError bounds the error of every delay.
	ClockError   float64      `json:"clock_error_ms"`
	Flows        []FlowResult `json:"flows"`
	Expectations []Check      `json:"expectations"`
	Gaps         []Gap        `json:"gaps,omitempty"`
	Unaccounted  int          `json:"unaccounted,omitzero"`
	Overflows    []Overflow   `json:"overflows,omitempty"`

	// Runs are the members of a series.
	Runs []Result `json:"runs,omitempty"`
	// Protocols are the parts of a series that tried several. The fields above are then the first one's.
	Protocols []ProtocolResult `json:"protocols,omitempty"`
}

// Traffic is the metrics of one flow or of all. In a series they are means, with intervals.
type Traffic struct {
	Metrics   Metrics   `json:"metrics"`
	Intervals Intervals `json:"intervals,omitempty"`
	Drops     Drops     `json:"drops"`
}

// Intervals are 95% confidence intervals of means.
type Intervals map[scenario.Metric]stats.Interval

// FlowResult is one flow's share of a Result.
type FlowResult struct {
	Name scenario.FlowName `json:"name"`
	Traffic
}

// Grade scores a single run from its measurement.
func Grade(run *record.Run, m *Measurement) Result {
	s := m.Scenario
	result := resultOf(run)
	result.Seconds, result.Unaccounted, result.Overflows = s.End.Seconds(), m.Unaccounted, m.Overflows
	result.Complete = !run.Interrupted && len(m.Gaps) == 0
	result.Traffic = m.traffic(AllFlows)
	result.ClockError = Milliseconds(clockError(run, m))
	for _, name := range m.FlowNames() {
		result.Flows = append(result.Flows, FlowResult{Name: name, Traffic: m.traffic(name)})
	}
	for _, gap := range m.Gaps {
		if i := slices.IndexFunc(run.Nodes, func(n record.Node) bool { return n.Name == gap.Node }); i >= 0 {
			gap.Why = run.Nodes[i].Lacks
		}
		result.Gaps = append(result.Gaps, gap)
	}
	for _, expectation := range s.Expect {
		// A simulation is its own reference, so it has nothing to agree with.
		if expectation.Metric != scenario.Agreement || run.World != record.Sim {
			result.Expectations = append(result.Expectations, m.Check(expectation, run.Planned.End))
		}
	}
	result.total()
	return result
}

func resultOf(run *record.Run) Result {
	return Result{
		Format: ResultFormat, ID: run.ID, Dir: run.Dir, World: run.World, Plan: run.Plan, Protocol: run.Protocol,
		Seed: run.Seed, Interrupted: run.Interrupted, Flows: []FlowResult{}, Expectations: []Check{},
	}
}

func (m *Measurement) traffic(flow scenario.FlowName) Traffic {
	window := m.Scenario.Measured()
	return Traffic{Metrics: m.Metrics(flow, window), Drops: m.Drops(flow, window)}
}

// clockError is the worst sum of a source's and a sink's bounds.
func clockError(run *record.Run, m *Measurement) (worst time.Duration) {
	bound := func(addr mesh.Addr, span mesh.Span) time.Duration {
		return run.Clock(m.Scenario.Nodes.Index(addr)).WorstBound(span)
	}
	for _, activity := range m.flows {
		for _, segment := range activity.segments {
			worst = max(worst, bound(segment.flow.From, segment.Span)+bound(segment.flow.To, segment.Span))
		}
	}
	return worst
}

// Agree settles the expectations of agreement, once the diff has a verdict either way.
func (r *Result) Agree(agrees bool) {
	value := 0.0
	if agrees {
		value = 1
	}
	for i := range r.Expectations {
		if r.Expectations[i].Metric == scenario.Agreement {
			r.Expectations[i].Judge(value)
		}
	}
	r.total()
}

func (r *Result) total() {
	var met, all float64
	r.Passed = r.Complete
	for _, check := range r.Expectations {
		all += check.Weight
		if check.Met {
			met += check.Weight
		}
		r.Passed = r.Passed && check.Met
	}
	if all > 0 {
		r.Score = new(100 * met / all)
	}
}
