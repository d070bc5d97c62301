package pages

import (
	"context"
	"fmt"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/experiment"
	"github.com/meshctl/meshctl/internal/results/compare"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/tui/internal/canvas"
	"github.com/meshctl/meshctl/tui/internal/ui"
)

// report is a past run: its score, and what was measured beside its reference.
type report struct {
	u       *ui.State
	run     *record.Run
	outcome *experiment.Outcome // nil until it has been scored
	work    *ui.Task
	// flow is 0 for all traffic, or else counts through the run's flows.
	flow int
	scroller
}

func verdictSpan(o *experiment.Outcome) canvas.Span {
	var points string
	if o.Score != nil {
		points = " " + textfmt.Points(*o.Score) + "/100"
	}
	switch {
	case !o.Complete:
		return canvas.Warn.S("incomplete")
	case o.Passed:
		return canvas.Good.S("passed" + points)
	default:
		return canvas.Bad.S("failed" + points)
	}
}

func diffSpan(verdict compare.Verdict) canvas.Span {
	switch verdict {
	case compare.Agrees:
		return canvas.Good.S(string(verdict))
	case compare.Differs:
		return canvas.Bad.S(string(verdict))
	default:
		return canvas.Warn.S(string(verdict))
	}
}

// complete scores a run that has no stored outcome. It writes nothing, as the run may still be under way.
func (r *report) complete() {
	if r.outcome != nil || r.work.Busy() {
		return
	}
	dir := r.run.Dir
	r.work = r.u.Start("scoring the run", func(context.Context, *ui.Task) (func(), error) {
		outcome, err := review(dir)
		return func() { r.outcome = outcome }, err
	})
}

func review(dir string) (*experiment.Outcome, error) {
	run, err := record.Open(dir)
	if err != nil {
		return nil, err
	}
	return experiment.Review(run)
}

// compare sets the run against its reference. The work has an outcome of its own, since this one is on screen.
func (r *report) compare() {
	dir := r.run.Dir
	r.work = r.u.Start("simulating the reference", func(ctx context.Context, t *ui.Task) (func(), error) {
		outcome, err := review(dir)
		if err == nil {
			err = outcome.Compare(ctx, compare.Options{Progress: func(done, total int) {
				t.Say(fmt.Sprintf("simulating the reference, %d of %d", done, total))
			}})
		}
		if err != nil {
			return nil, err
		}
		return func() { r.outcome = outcome }, nil
	})
}

func (r *report) mayCompare() bool {
	return r.outcome != nil && r.outcome.Diff == nil && !r.work.Busy() && !r.u.ReadOnly
}

// actions work on a run whether it is open or only chosen.
func (r *report) actions() []ui.Key {
	keys := []ui.Key{r.replayKey()}
	if r.mayCompare() {
		keys = append(keys, ui.Key{On: "d", Hint: "diff", Help: "simulate its reference", Do: r.compare})
	}
	return keys
}

func (r *report) keys() []ui.Key {
	keys := append(r.scroller.keys(), r.actions()...)
	if r.outcome != nil && len(r.outcome.Flows) > 1 {
		keys = append(keys, ui.Key{On: "w", Hint: "next flow", Help: "the next flow's metrics", Do: func() { r.flow = (r.flow + 1) % (len(r.outcome.Flows) + 1) }})
	}
	return keys
}

func (r *report) draw(c canvas.Canvas) {
	const longest = 200
	r.scroller.draw(c, longest, r.paint)
}

// paint returns the room that it has left.
func (r *report) paint(c canvas.Canvas) canvas.Canvas {
	o := r.outcome
	if o == nil {
		return c.Section(string(r.run.ID)).Lines(canvas.Line{canvas.Dim.S("It has not been scored. Opening it scores what has been collected.")})
	}
	c = c.Section(string(r.run.ID), canvas.Dim.F("%s, %s, %.4gs: ", o.World, o.Protocol, o.Seconds), verdictSpan(o))
	if r.run.IsSeries() {
		about := fmt.Sprintf("A series of %s. These are the means with %s; `meshctl show %s` has the rest, with intervals.", textfmt.Count(len(o.Runs), "run"), o.Protocol, r.run.ID)
		c = c.Lines(canvas.Paragraph(c.W, canvas.Span{}, canvas.Dim.S(about))...)
	}
	c = r.drawCauses(r.drawVerdict(c)).Below(1)
	if len(o.Expectations) > 0 {
		c = drawChecks(c, o.Expectations, false).Below(1)
	}
	if o.Diff == nil || len(o.Diff.Timeline) == 0 {
		return r.drawMetrics(c)
	}
	if c.W < wide {
		return drawSlots(r.drawMetrics(c).Below(1), o.Diff, 7)
	}
	left, right := c.SplitColumns(max(c.W*2/5, 66))
	return c.Below(c.H - min(r.drawMetrics(left).H, drawSlots(right, o.Diff, 10).H))
}

func (r *report) drawVerdict(c canvas.Canvas) canvas.Canvas {
	switch diff := r.outcome.Diff; {
	case diff != nil:
		verdict := diffSpan(diff.Verdict)
		return c.Lines(canvas.Paragraph(c.W, verdict.Style.S(verdict.Text+": "), canvas.Plain.S(diff.Headline()))...)
	case r.work.Busy():
		return c.Lines(canvas.Line{canvas.Dim.S("Simulating its reference…")})
	case r.u.Tab() == ui.Runs && r.mayCompare():
		return c.Lines(ui.Prompt("Press `d` to set it against its reference."))
	default:
		return c.Lines(canvas.Line{canvas.Dim.S("It has not been set against its reference.")})
	}
}

func (r *report) drawCauses(c canvas.Canvas) canvas.Canvas {
	const shown = 8
	item := func(lead canvas.Span, text string) { c = c.Lines(canvas.Paragraph(c.W, lead, canvas.Plain.S(text))...) }
	for _, gap := range r.outcome.Gaps[:min(len(r.outcome.Gaps), shown)] {
		item(canvas.Warn.S("  ! "), fmt.Sprintf("the log of %s lacks %v to %v %s", gap.Node, gap.From, gap.To, gap.Why))
	}
	if diff := r.outcome.Diff; diff != nil {
		for _, doubt := range diff.Doubts[:min(len(diff.Doubts), shown)] {
			item(canvas.Warn.S("  ? "), doubt)
		}
		for i, cause := range diff.Causes[:min(len(diff.Causes), shown)] {
			item(canvas.Bad.F("  %d. ", i+1), cause.Summary)
		}
		for _, remark := range diff.Remarks[:min(len(diff.Remarks), shown)] {
			item(canvas.Dim.S("  also: "), remark.Summary)
		}
	}
	return c
}

func (r *report) drawMetrics(c canvas.Canvas) canvas.Canvas {
	o := r.outcome
	title, measured := "ALL FLOWS", o.Metrics
	var readings []compare.Metric
	if o.Diff != nil {
		readings = o.Diff.Metrics
	}
	if r.flow > 0 && r.flow <= len(o.Flows) {
		flow := o.Flows[r.flow-1]
		title, measured, readings = string(flow.Name), flow.Metrics, nil
		for i := 0; o.Diff != nil && i < len(o.Diff.Flows); i++ {
			if o.Diff.Flows[i].Name == flow.Name {
				readings = o.Diff.Flows[i].Metrics
			}
		}
	}
	table := canvas.Table{Cursor: canvas.NoCursor, Columns: []canvas.Column{{Title: title}, {Title: "MEASURED", Right: true}}}
	if o.World == record.Sim {
		table.Columns[1].Title = "SIMULATED"
	}
	if o.Diff != nil {
		table.Columns = append(table.Columns, canvas.Column{Title: "REFERENCE", Right: true}, canvas.Column{Title: "AGREES WITHIN", Extra: true}, canvas.Column{Least: 6})
	}
	for _, name := range scenario.Metrics() {
		row := canvas.Line{canvas.Plain.S(string(name)), canvas.Strong.S(measured.Text(name))}
		if m := (compare.Metric{Name: name, Reading: compare.Find(readings, name)}); m.Reference != nil {
			if row = append(row, canvas.Plain.S(compare.Text(name, m.Reference)), canvas.Dim.S(m.Range()), canvas.Bad.S(m.Mark())); m.Differs {
				row[1].Style = canvas.Bad
			}
		}
		table.Rows = append(table.Rows, row)
	}
	return table.Draw(c)
}
