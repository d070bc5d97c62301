package pages

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/experiment"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/tui/internal/canvas"
	"github.com/meshctl/meshctl/tui/internal/replay"
	"github.com/meshctl/meshctl/tui/internal/ui"
)

type runsPage struct {
	u       *ui.State
	runs    []*report // newest first
	chosen  record.ID
	reading *ui.Task
	// report is the run that is open, if any.
	report *report
}

// Open lists the runs again.
func (p *runsPage) Open() {
	if p.reading.Busy() {
		return
	}
	u, dir := p.u, p.u.RunsDir
	p.reading = u.Start("", func(context.Context, *ui.Task) (func(), error) {
		runs, faults := record.List(dir)
		reports := []*report{}
		for _, run := range slices.Backward(runs) {
			r := &report{u: u, run: run}
			if outcome, err := experiment.Stored(run); err == nil { // or else opening it scores it again
				r.outcome = outcome
			}
			reports = append(reports, r)
		}
		return func() { p.replace(reports) }, errors.Join(faults...)
	})
}

// replace keeps the reports that are being worked on, which their work will fill.
func (p *runsPage) replace(reports []*report) {
	for _, old := range append(p.runs, p.report) {
		if old == nil || !old.work.Busy() {
			continue
		}
		if i := slices.IndexFunc(reports, func(r *report) bool { return r.run.ID == old.run.ID }); i >= 0 {
			reports[i] = old
		}
	}
	p.runs = reports
}

func (r *report) row(zone *time.Location) canvas.Line {
	protocol := string(r.run.Protocol)
	if r.run.IsSeries() {
		protocol = textfmt.Count(len(r.run.Members), "run")
	}
	row := canvas.Line{
		canvas.Plain.S(r.run.Created.In(zone).Format("Jan 02 15:04")), canvas.Strong.S(r.run.Plan), canvas.Plain.S(string(r.run.World)), canvas.Plain.S(protocol),
		canvas.Dim.S("unscored"), canvas.Dim.S(unknown), canvas.Dim.S(unknown), canvas.Dim.S(string(r.run.ID)),
	}
	if o := r.outcome; o != nil {
		row[4], row[6] = verdictSpan(o), canvas.Plain.S(o.Metrics.Text(scenario.PDR))
		if o.Diff != nil {
			row[5] = diffSpan(o.Diff.Verdict)
		}
	}
	return row
}

func (p *runsPage) listed() (runs []*report, cursor int) {
	runs = p.runs
	if p.u.Filter() != "" {
		runs = slices.DeleteFunc(slices.Clone(runs), func(r *report) bool { return !p.u.Matches(r.row(p.u.Now.Location())...) })
	}
	return runs, max(slices.IndexFunc(runs, func(r *report) bool { return r.run.ID == p.chosen }), 0)
}

func (p *runsPage) Keys() []ui.Key {
	if p.report != nil {
		return append(p.report.keys(), ui.Key{On: "esc left h", Hint: "runs", Help: "back to the runs", Do: func() { p.report = nil; p.Open() }})
	}
	runs, cursor := p.listed()
	keys := ui.ListKeys("choose a run", cursor, len(runs), func(to int) { p.chosen = runs[to].run.ID })
	if len(runs) > 0 {
		keys = append(keys, ui.Key{On: "enter right l", Hint: "open", Help: "see its score and its diff", Do: func() { p.report = runs[cursor]; p.report.complete() }})
		keys = append(keys, runs[cursor].actions()...)
	}
	return append(keys, p.u.FilterKeys("filter the runs")...)
}

func (r *report) replayKey() ui.Key {
	u, run := r.u, r.run
	return ui.Key{On: "r", Hint: "replay", Help: "replay it", Do: func() {
		if !run.IsSeries() {
			startReplay(u, run.Dir)
			return
		}
		var choices []ui.Choice
		for i, member := range run.Members {
			choice := ui.Choice{Name: "run " + member, Do: func() { startReplay(u, filepath.Join(run.Dir, member)) }}
			if o := r.outcome; o != nil && i < len(o.Runs) {
				choice.Note = canvas.Dim.S(fmt.Sprintf("%s, seed %d, pdr %s", o.Runs[i].Protocol, o.Runs[i].Seed, o.Runs[i].Metrics.Text(scenario.PDR)))
			}
			choices = append(choices, choice)
		}
		u.Pick("Replay which run of the series?", "", 0, choices)
	}}
}

func startReplay(u *ui.State, dir string) {
	u.Start("reading the journals", func(ctx context.Context, _ *ui.Task) (func(), error) {
		run, err := record.Open(dir)
		if err != nil {
			return nil, err
		}
		trace, err := replay.Load(ctx, run)
		if err != nil {
			return nil, err
		}
		return func() { u.Player = replay.Play(trace); u.Show(ui.Map) }, nil
	})
}

func (p *runsPage) Draw(c canvas.Canvas) {
	runs, cursor := p.listed()
	switch {
	case p.report != nil:
		p.report.draw(c)
	case p.runs == nil:
		c.Middle(canvas.Line{canvas.Dim.S("Reading the runs…")})
	case len(runs) == 0 && p.u.MayChange():
		empty(p.u, c, fmt.Sprintf("There are no runs in the folder %s.", p.u.RunsDir), "Press `5` to run a plan, or `R` to record live work.")
	case len(runs) == 0:
		empty(p.u, c, fmt.Sprintf("There are no runs in the folder %s.", p.u.RunsDir), "Make one with `meshctl run` or `meshctl sim`.")
	default:
		table := canvas.Table{Cursor: cursor, Columns: []canvas.Column{
			{Title: "WHEN"}, {Title: "PLAN", Most: c.W / 4}, {Title: "WORLD"}, {Title: "PROTOCOL", Extra: true}, {Title: "RESULT"}, {Title: "DIFF"},
			{Title: "PDR", Right: true, Extra: true}, {Title: "ID", Extra: true},
		}}
		for _, r := range runs {
			table.Rows = append(table.Rows, r.row(p.u.Now.Location()))
		}
		list, preview := c.SplitRows(min(table.Height(), c.H*2/3))
		table.Draw(list)
		runs[cursor].paint(preview.Below(1))
	}
}
