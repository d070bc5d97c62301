package pages

import (
	"cmp"
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/score"
	"github.com/meshctl/meshctl/tui/internal/canvas"
	"github.com/meshctl/meshctl/tui/internal/scene"
)

// cueTime is how long a cue is announced before its time, and stays up after it.
const cueTime = 10 * time.Second

// Cue returns what people should be doing now, or else what they will soon be asked to.
func Cue(s *scene.Scene) (cue scenario.Step, ok bool) {
	for _, step := range s.Scenario.Steps {
		if due := step.At.Sub(s.Time); step.Kind == scenario.Cue && due > -cueTime && due <= cueTime && (due <= 0 || !ok) {
			cue, ok = step, true
		}
	}
	return cue, ok
}

// countdown rounds up, so that it reaches zero only when the time has come.
func countdown(to, now mesh.Time) string { return Clock(to.Sub(now) + time.Second - 1) }

// drawProgress shows a run under way, large enough to be read by whoever carries a node.
func (p *plansPage) drawProgress(c canvas.Canvas, soFar interimScore) {
	live := p.u.Live
	s, now := live.Scenario, min(max(live.Time, 0), live.Scenario.End)
	c = c.Section(s.Name, canvas.Dim.F("%s, %s of %s", s.Protocol, Clock(time.Duration(now)), Clock(time.Duration(s.End))))
	c.Write(0, 0, canvas.Bar(c.W, now.Seconds()/max(s.End.Seconds(), 1e-9), canvas.Accent)...)
	banner, rest := c.Below(1).SplitRows(c.H/2 - 1)
	banner, caption := banner.SplitRows(banner.H - 1 - banner.H/10)
	switch cue, ok := Cue(live); {
	case ok && cue.At <= now:
		banner.Banner(cue.Text, canvas.Warn)
		caption.WriteCentred(0, canvas.Warn.S("Now: "+cue.Text))
	case ok:
		banner.Banner(countdown(cue.At, now), canvas.Warn)
		caption.WriteCentred(0, canvas.Dim.S("until: "), canvas.Strong.S(cue.Text))
	default:
		banner.Banner(countdown(s.End, now), canvas.Accent)
		caption.WriteCentred(0, canvas.Dim.S(cmp.Or(live.Activity, "left to run")))
	}
	note := canvas.Dim.F("as they stand, by the journals up to %s", span(time.Duration(soFar.upTo)))
	if soFar.upTo == 0 {
		note, soFar.checks = canvas.Dim.S("not yet judged"), nil
		for _, e := range s.Expect {
			soFar.checks = append(soFar.checks, score.Check{Expectation: e})
		}
	}
	if rest.W >= wide && p.u.Player == nil {
		var picture canvas.Canvas
		rest, picture = rest.SplitColumns(max(rest.W/2, 70))
		drawMap(&p.view, picture.Section("Map"), p.u, flowSubject(p.u))
	}
	steps, expected := twoPanes(rest, len(soFar.checks)+2)
	drawTimeline(steps.Section("Timeline"), s, now)
	if len(soFar.checks) > 0 {
		drawChecks(expected.Section("Expectations", note), soFar.checks, true)
	}
}

// drawTimeline lists what happens in a scenario, and keeps the next thing in view. Before a run, now is negative.
func drawTimeline(c canvas.Canvas, s *scenario.Scenario, now mesh.Time) {
	steps := slices.Clone(s.Steps)
	for _, flow := range s.Flows {
		steps = append(steps, scenario.Step{At: flow.Start, Kind: scenario.StartFlow, Flow: flow})
		if flow.Stop < s.End {
			steps = append(steps, scenario.Step{At: flow.Stop, Kind: scenario.StopFlow, Flow: flow})
		}
	}
	slices.SortStableFunc(steps, func(a, b scenario.Step) int { return cmp.Compare(a.At, b.At) })
	if !slices.ContainsFunc(steps, func(step scenario.Step) bool { return step.Kind == scenario.Finish }) {
		steps = append(steps, scenario.Step{At: s.End, Kind: scenario.Finish})
	}
	next, _ := slices.BinarySearchFunc(steps, now+1, func(step scenario.Step, t mesh.Time) int { return cmp.Compare(step.At, t) })
	first := canvas.Window(len(steps), c.H, next)
	for y, step := range steps[first:min(first+c.H, len(steps))] {
		line := canvas.Line{canvas.Plain.S("  "), canvas.Dim.F("%7v  ", step.At), canvas.Plain.S(step.Describe(s.Nodes))}
		if first+y < next {
			line[0].Text = "✓ "
			styled(canvas.Dim, line)
		} else if first+y == next && now >= 0 {
			line[0].Text = "▸ "
			line = append(styled(canvas.Chosen, line), canvas.Dim.S("  in "+countdown(step.At, now)))
		}
		c.Write(0, y, line...)
	}
}

// drawChecks lists expectations. While a run goes on, one with no data has not failed.
func drawChecks(c canvas.Canvas, checks []score.Check, underWay bool) canvas.Canvas {
	if len(checks) == 0 {
		return c
	}
	table := canvas.Table{Cursor: canvas.NoCursor, Columns: []canvas.Column{{Title: "EXPECTED"}, {}, {Title: "FOUND", Least: 8}}}
	for _, check := range checks {
		found := canvas.Bad.S("✗ " + check.Found())
		if check.Met {
			found = canvas.Good.S("✓ " + check.Found())
		} else if underWay && check.Value == nil {
			found = canvas.Dim.S("· not yet")
		}
		table.Rows = append(table.Rows, canvas.Line{canvas.Plain.S(check.Subject()), canvas.Dim.S(check.Bounds()), found})
	}
	return table.Draw(c)
}
