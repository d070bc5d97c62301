package pages

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/experiment"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/results/score"
	"github.com/meshctl/meshctl/tui/internal/canvas"
	"github.com/meshctl/meshctl/tui/internal/ui"
)

// startedRun is a run that the console has started.
type startedRun struct {
	name         string
	task         *ui.Task
	interimScore atomic.Pointer[interimScore]
	// report is set once it has been scored, and fault if it never ran.
	report *report
	fault  error
}

// interimScore is a run's expectations, judged by the journals that have been collected so far.
type interimScore struct {
	upTo   mesh.Time
	checks []score.Check
}

func startRun(u *ui.State, t *experiment.Experiment) *startedRun {
	r, live := &startedRun{name: t.Plan.Name}, u.Lab
	r.interimScore.Store(&interimScore{})
	r.task = u.Start("", func(ctx context.Context, task *ui.Task) (func(), error) {
		scoring, stopScoring := context.WithCancel(ctx)
		var scorer sync.WaitGroup
		outcome, err := live.Run(ctx, t, func(run *record.Run) { scorer.Go(func() { r.keepScore(scoring, run.Dir) }) })
		stopScoring()
		scorer.Wait()
		if outcome == nil {
			return func() { r.fault = err }, err
		}
		task.Kept(outcome.Dir)
		whole := err == nil && ctx.Err() == nil
		return func() {
			r.report = &report{u: u, run: outcome.Run, outcome: outcome}
			if u.Notify(r.name + ": " + verdictSpan(outcome).Text); whole {
				r.report.compare()
			}
		}, err
	})
	r.task.Keeps = true
	return r
}

// keepScore reads the run's folder again and again. It rests for longer as that takes longer.
func (r *startedRun) keepScore(ctx context.Context, dir string) {
	for rest := time.Second; ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(rest):
		}
		began := time.Now()
		if run, err := record.Open(dir); err == nil { // whatever is wrong with the folder shows when the run is scored
			if m, err := score.Measure(run); err == nil {
				r.interimScore.Store(judgeSoFar(m))
			}
		}
		rest = max(time.Second, 10*time.Since(began))
	}
}

// judgeSoFar judges each expectation on the part of its window that every journal covers.
func judgeSoFar(m *score.Measurement) *interimScore {
	const underWay = 500 * time.Millisecond // packets this young may yet arrive
	s := &interimScore{upTo: m.Scenario.End}
	for _, gap := range m.Gaps {
		if gap.To >= m.Scenario.End {
			s.upTo = min(s.upTo, max(gap.From.Add(-underWay), 0))
		}
	}
	for _, e := range m.Scenario.Expect {
		check := score.Check{Expectation: e}
		if window := windowOf(e, m.Scenario).Intersect(mesh.Span{To: s.upTo}); window.Length() > 0 {
			if value, ok := m.Metrics(e.Flow, window)[e.Metric]; ok {
				check.Judge(value)
			}
		}
		s.checks = append(s.checks, check)
	}
	return s
}

func windowOf(e scenario.Expectation, s *scenario.Scenario) mesh.Span {
	if e.Window == (mesh.Span{}) {
		return s.Measured()
	}
	return e.Window
}

func (p *plansPage) startedRunKeys() []ui.Key {
	u, r := p.u, p.startedRun
	back := ui.Key{On: "esc", Hint: "plans", Help: "back to the plans", Do: func() { p.startedRun = nil }}
	switch {
	case r.task.Busy():
		return []ui.Key{{On: "x", Hint: "end early", Help: "end the run early", Changes: true, Do: func() {
			u.Confirm(fmt.Sprintf("End %s early?", r.name), "What has been measured is kept, marked incomplete.", r.task.Stop)
		}}}
	case r.report == nil:
		return []ui.Key{back}
	default:
		return []ui.Key{
			{On: "enter", Hint: "diff", Help: "see it beside its reference", Do: func() { p.startedRun, p.runs.report = nil, r.report; u.Show(ui.Runs) }},
			r.report.replayKey(), back,
		}
	}
}

func (p *plansPage) drawStartedRun(c canvas.Canvas) {
	switch r, live := p.startedRun, p.u.Live; {
	case r.report != nil:
		r.drawScore(c)
	case errors.Is(r.fault, context.Canceled):
		c.Middle(canvas.Line{canvas.Dim.F("%s was ended before it began.", r.name)})
	case r.fault != nil:
		c.Section(r.name, canvas.Bad.S("did not run")).Lines(canvas.Paragraph(c.W, canvas.Bad.S("✗ "), canvas.Plain.S(r.fault.Error()))...)
	case live.Recorded:
		p.drawProgress(c, *r.interimScore.Load())
	default:
		c.Middle(canvas.Line{canvas.Strong.S(r.name)}, nil, canvas.Line{canvas.Dim.S(cmp.Or(live.Activity, "checking the kit") + "…")})
	}
}

func (r *startedRun) drawScore(c canvas.Canvas) {
	o := r.report.outcome
	verdict := verdictSpan(o)
	banner, rest := c.Section(r.name, verdict).SplitRows(c.H * 2 / 5)
	banner.Below(1).Banner(verdict.Text, verdict.Style)
	rest = drawChecks(rest, o.Expectations, false).Below(1)
	rest = r.report.drawVerdict(rest).Below(1)
	rest.Lines(ui.Prompt("Press `enter` for the diff, or `r` to replay the run."))
}
