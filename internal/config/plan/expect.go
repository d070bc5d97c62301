package plan

import (
	"fmt"
	"strings"
	"time"

	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

const maxExpectations = 10_000

func (r *reader) readExpectations(v yamlfile.Value) {
	for _, item := range v.List(maxExpectations) {
		r.Expect = append(r.Expect, r.readExpectation(item.Fields("metric", "flow", "min", "max", "from", "to", "weight")))
	}
}

func (r *reader) readExpectation(fields yamlfile.Fields) scenario.Expectation {
	e := scenario.Expectation{
		Metric: yamlfile.Read(fields.Get("metric").Required(), "", func(text string) (scenario.Metric, error) {
			return param.ParseChoice(text, append(scenario.Metrics(), scenario.Agreement))
		}),
		Flow:   yamlfile.Read(fields.Get("flow"), "", r.findFlow),
		Weight: yamlfile.Read(fields.Get("weight"), 1, notation.Number(0.001, 1e6)),
		Window: r.readWindow(fields),
	}
	if !e.Metric.PerFlow() {
		fields.Refuse(fmt.Sprintf("cannot narrow %s, which belongs to the whole network; remove it", e.Metric), "flow")
	}
	if e.Metric == scenario.Agreement {
		fields.Refuse("cannot narrow agreement, which is judged over the whole run; remove it", "from", "to")
	}
	if e.Metric == "" {
		return e
	}
	if bound, ok := yamlfile.Try(fields.Get("min"), boundOf(e.Metric)); ok {
		e.Min = &bound
	}
	if bound, ok := yamlfile.Try(fields.Get("max"), boundOf(e.Metric)); ok {
		e.Max = &bound
	}
	switch {
	case !fields.Get("min").Present() && !fields.Get("max").Present() && !fields.HasUnknown():
		fields.Errorf("this expects nothing of %s; add min, max or both", e.Metric)
	case e.Min != nil && e.Max != nil && *e.Min > *e.Max:
		fields.Get("min").Errorf("min is %v, above max at %v, so no run can pass; swap them", *e.Min, *e.Max)
	}
	return e
}

// readWindow returns the zero Span unless from or to narrows the measured time.
func (r *reader) readWindow(fields yamlfile.Fields) mesh.Span {
	from, to := fields.Get("from"), fields.Get("to")
	if !from.Present() && !to.Present() {
		return mesh.Span{}
	}
	window := mesh.Span{From: yamlfile.Read(from, r.Warmup, notation.Time), To: yamlfile.Read(to, r.End, notation.Time)}
	switch {
	case window.To > r.End:
		to.Errorf("%v is after the end, at %v; close the window earlier, or make the run longer", window.To, r.End)
	case window.To <= r.Warmup && r.Warmup > 0:
		to.Errorf("the window closes at %v, within the warmup of %v, which is not measured; close it later", window.To, r.Warmup)
	case window.Length() == 0:
		from.Errorf("the window from %v to %v is empty; make from earlier than to", window.From, window.To)
	}
	window.From = max(window.From, r.Warmup)
	return window
}

// boundOf returns a parser for a metric's values: shares may be percentages, and milliseconds may be times.
func boundOf(metric scenario.Metric) func(string) (float64, error) {
	return func(text string) (float64, error) {
		if metric == scenario.PDR || metric == scenario.Agreement {
			share, err := notation.Chance(text)
			return float64(share), err
		}
		if d, err := param.ParseDuration(text); err == nil && d >= 0 && strings.HasSuffix(string(metric), "_ms") {
			return float64(d) / float64(time.Millisecond), nil
		}
		return notation.Number[float64](0, 1e12)(text)
	}
}
