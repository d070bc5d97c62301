package plot

import (
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/compare"
)

// TimeAxis is a run's time, with its steps marked. The charts of one run share it.
type TimeAxis struct {
	x     axis
	Marks []Mark
}

// Mark is the steps of one instant, or of several that are too close to draw apart.
type Mark struct {
	X      float64
	Number int
	Steps  []MarkedStep
}

// MarkedStep is one step as a legend lists it.
type MarkedStep struct {
	At     mesh.Time
	Text   string
	Manual bool
}

// NewTimeAxis covers a run of s in which the given steps were taken.
func NewTimeAxis(s *scenario.Scenario, steps []scenario.Step) TimeAxis {
	const apart = 17 // pixels
	t := TimeAxis{x: axis{most: max(s.End.Seconds(), 0.001), from: chartLeft, to: chartRight}}
	for _, step := range steps {
		if at := t.x.place(step.At.Seconds()); len(t.Marks) == 0 || at-t.Marks[len(t.Marks)-1].X >= apart {
			t.Marks = append(t.Marks, Mark{X: at, Number: len(t.Marks) + 1})
		}
		last := &t.Marks[len(t.Marks)-1]
		last.Steps = append(last.Steps, MarkedStep{At: step.At, Text: step.Describe(s.Nodes), Manual: step.Manual != 0})
	}
	return t
}

func timeline(d *compare.Diff) []compare.Slot { return d.Timeline }

// overTime draws each time slot as a level, since that is all that is known of it.
func overTime(d *compare.Diff, t TimeAxis, y axis, scale float64, readings, plain []compare.Reading) Chart {
	c := Chart{XTitle: "Time sent (s)", X: t.x.ticks(12), Y: y.ticks(5), Marks: t.Marks}
	c.draw(curves{readings, func(i int, value float64) []point {
		span, level := d.Timeline[i].Span, y.place(scale*value)
		return []point{{t.x.place(span.From.Seconds()), level}, {t.x.place(span.To.Seconds()), level}}
	}}, plain)
	return c
}
