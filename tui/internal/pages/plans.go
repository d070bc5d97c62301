package pages

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/experiment"
	"github.com/meshctl/meshctl/internal/results/score"
	"github.com/meshctl/meshctl/tui/internal/canvas"
	"github.com/meshctl/meshctl/tui/internal/meshmap"
	"github.com/meshctl/meshctl/tui/internal/ui"
)

type plansPage struct {
	u     *ui.State
	runs  *runsPage
	plans []planFile
	// chosen is a plan's path.
	chosen  string
	reading *ui.Task
	// startedRun is the run that this page started, until its score is put away.
	startedRun *startedRun
	view       meshmap.View
}

// Open reads the plans again, so that an edit shows at once.
func (p *plansPage) Open() {
	if p.reading.Busy() {
		return
	}
	request := experiment.Request{Kit: p.u.Kit, RunsDir: p.u.RunsDir}
	p.reading = p.u.Start("", func(context.Context, *ui.Task) (func(), error) {
		plans := readPlans(request)
		return func() { p.plans = plans }, nil
	})
}

func (f planFile) row() canvas.Line {
	if f.needsKit {
		return canvas.Line{canvas.Strong.S(filepath.Base(f.path)), canvas.Dim.S("needs a kit")}
	} else if f.prepared == nil {
		return canvas.Line{canvas.Strong.S(filepath.Base(f.path)), canvas.Bad.S("✗ faulty")}
	}
	s := f.prepared.Scenarios[0]
	return canvas.Line{
		canvas.Strong.S(s.Name), canvas.Good.S("✓ ok"), canvas.Plain.S(string(s.Protocol)), canvas.Plain.F("%d", len(s.Nodes)),
		canvas.Plain.S(s.End.String()), canvas.Dim.S(f.prepared.Plan.Description),
	}
}

func (p *plansPage) listed() (files []planFile, cursor int) {
	files = slices.DeleteFunc(slices.Clone(p.plans), func(f planFile) bool { return !p.u.Matches(f.row()...) })
	return files, max(slices.IndexFunc(files, func(f planFile) bool { return f.path == p.chosen }), 0)
}

func (p *plansPage) Keys() []ui.Key {
	if p.startedRun != nil {
		return p.startedRunKeys()
	}
	if p.watching() {
		return nil
	}
	files, cursor := p.listed()
	keys := ui.ListKeys("choose a plan", cursor, len(files), func(to int) { p.chosen = files[to].path })
	if len(files) > 0 && files[cursor].prepared != nil && !p.u.Keeping() {
		t := files[cursor].prepared
		keys = append(keys,
			ui.Key{On: "enter", Hint: "run", Help: "run it on the lab", Changes: true, Do: func() { p.confirm(t) }},
			ui.Key{On: "o", Hint: "other protocol", Help: "run it with another protocol", Changes: true, Do: func() { p.pickProtocol(t) }})
	}
	keys = append(keys, ui.Key{On: "r", Hint: "check again", Help: "read and check the plans again", Do: p.Open})
	return append(keys, p.u.FilterKeys("filter the plans")...)
}

func (p *plansPage) pickProtocol(t *experiment.Experiment) {
	p.u.Pick(fmt.Sprintf("Run %s with which protocol?", t.Plan.Name), "", 0, protocolChoices(func(protocol routing.Name) {
		request := t.Request
		request.Protocols = []routing.Name{protocol}
		if other, err := experiment.Prepare(request); err != nil {
			p.u.ShowError(err)
		} else {
			p.confirm(other)
		}
	}))
}

func (p *plansPage) confirm(t *experiment.Experiment) {
	s := t.Scenarios[0]
	consequence := fmt.Sprintf("It takes %v on the %s kit, with %s. Live flows and cuts end.", s.End, p.u.Live.World, s.Protocol)
	p.u.Confirm(fmt.Sprintf("Run %s?", s.Name), consequence, func() { p.startedRun = startRun(p.u, t) })
}

// watching reports whether another controller is running a plan, which this page then follows.
func (p *plansPage) watching() bool {
	return p.u.Player == nil && p.u.Live.InPlan() && !p.u.Keeping()
}

func (p *plansPage) Draw(c canvas.Canvas) {
	files, cursor := p.listed()
	switch {
	case p.startedRun != nil:
		p.drawStartedRun(c)
	case p.watching():
		p.drawProgress(c, interimScore{})
	case p.plans == nil:
		c.Middle(canvas.Line{canvas.Dim.S("Reading the plans…")})
	case len(files) == 0:
		empty(p.u, c, "There are no plans.", "Write some with `meshctl init`.")
	default:
		table := canvas.Table{Cursor: cursor, Columns: []canvas.Column{
			{Title: "PLAN", Most: c.W / 3}, {Title: "CHECK"}, {Title: "PROTOCOL"}, {Title: "NODES", Right: true}, {Title: "TIME", Right: true}, {Title: "ABOUT"},
		}}
		for _, file := range files {
			table.Rows = append(table.Rows, file.row())
		}
		list, detail := c.SplitRows(min(table.Height(), c.H*2/5))
		table.Draw(list)
		files[cursor].draw(detail.Below(1))
	}
}

func (f planFile) draw(c canvas.Canvas) {
	c = c.Section(f.path)
	if f.fault != nil {
		c.Lines(canvas.Paragraph(c.W, canvas.Bad.S("✗ "), canvas.Plain.S(f.fault.Error()))...)
		return
	}
	s := f.prepared.Scenarios[0]
	if about := f.prepared.Plan.Description; about != "" {
		c = c.Lines(canvas.Paragraph(c.W, canvas.Span{}, canvas.Plain.S(about))...)
	}
	var checks []canvas.Line
	for _, e := range s.Expect {
		check := score.Check{Expectation: e}
		checks = append(checks, canvas.Line{canvas.Plain.S("  " + check.Subject()), canvas.Dim.S("  " + check.Bounds())})
	}
	steps, expected := twoPanes(c.Below(1), len(checks)+1)
	drawTimeline(steps.Section("Timeline"), s, -1)
	if len(checks) > 0 {
		expected.Section("Expects").Lines(checks...)
	}
}

// twoPanes splits c side by side if it is wide, and otherwise gives the second pane up to some rows at the bottom.
func twoPanes(c canvas.Canvas, rows int) (first, second canvas.Canvas) {
	if c.W >= wide {
		return c.SplitColumns(c.W * 2 / 5)
	}
	return c.SplitRows(c.H - min(rows, c.H/2))
}
