package score

import (
	"fmt"
	"slices"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Check is an expectation with its outcome.
type Check struct {
	scenario.Expectation
	Value *float64 `json:"value"`
	Met   bool     `json:"met"`
	// Doubt says why the expectation fails whatever its value.
	Doubt string `json:"doubt,omitzero"`
}

// Judge sets the outcome from a value.
func (c *Check) Judge(value float64) {
	c.Value = &value
	c.Met = c.Doubt == "" && (c.Min == nil || value >= *c.Min) && (c.Max == nil || value <= *c.Max)
}

// Subject says what is measured, and where and when.
func (c Check) Subject() string {
	text := string(c.Metric)
	if c.Flow != AllFlows {
		text += " of " + string(c.Flow)
	}
	if c.Window.To == mesh.Never {
		text += fmt.Sprintf(" from %v", c.Window.From)
	} else if c.Window != (mesh.Span{}) {
		text += fmt.Sprintf(" from %v to %v", c.Window.From, c.Window.To)
	}
	return text
}

// Bounds says what was expected.
func (c Check) Bounds() string {
	switch {
	case c.Min != nil && c.Max != nil && *c.Min == *c.Max:
		return fmt.Sprintf("exactly %g", *c.Min)
	case c.Min != nil && c.Max != nil:
		return fmt.Sprintf("%g to %g", *c.Min, *c.Max)
	case c.Min != nil:
		return fmt.Sprintf("at least %g", *c.Min)
	case c.Max != nil:
		return fmt.Sprintf("at most %g", *c.Max)
	default:
		return "any value"
	}
}

// Found says what was measured, or why that cannot count.
func (c Check) Found() string {
	switch {
	case c.Value == nil && c.Doubt == "":
		return "no data"
	case c.Value == nil:
		return c.Doubt
	case c.Doubt != "":
		return fmt.Sprintf("%s, but %s", Format(c.Metric, *c.Value), c.Doubt)
	default:
		return Format(c.Metric, *c.Value)
	}
}

// Check judges one expectation of a run that was meant to last until plannedEnd.
// Agreement has no data here: it waits for Result.Agree.
func (m *Measurement) Check(expectation scenario.Expectation, plannedEnd mesh.Time) Check {
	check := Check{Expectation: expectation}
	window := mesh.Span{From: m.Scenario.Warmup, To: plannedEnd}
	if expectation.Window != (mesh.Span{}) {
		window = expectation.Window.Intersect(mesh.Span{To: plannedEnd})
	}
	if i := slices.IndexFunc(m.Gaps, func(g Gap) bool { return g.Intersect(window).Length() > 0 }); i >= 0 {
		check.Doubt = fmt.Sprintf("the log of %s has a gap", m.Gaps[i].Node)
	} else if window.To > m.Scenario.End {
		check.Doubt = "the run was cut short"
	}
	if value, ok := m.Metrics(expectation.Flow, window)[expectation.Metric]; ok {
		check.Judge(value)
	}
	return check
}
