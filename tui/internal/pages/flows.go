package pages

import (
	"fmt"
	"slices"

	"github.com/meshctl/meshctl/internal/config/plan"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/tui/internal/canvas"
	"github.com/meshctl/meshctl/tui/internal/scene"
	"github.com/meshctl/meshctl/tui/internal/ui"
)

type flowsPage struct{ u *ui.State }

func (p *flowsPage) listed() (flows []*scene.Flow, cursor int) {
	s := p.u.Scene()
	for i := range s.Flows {
		if f := &s.Flows[i]; p.u.Matches(canvas.Plain.S(string(f.Name)), canvas.Plain.S(ends(s, f)), canvas.Plain.S(whyIdle(s, f))) {
			flows = append(flows, f)
		}
	}
	cursor = max(slices.Index(flows, p.u.Flow()), 0)
	if len(flows) > 0 && p.u.Filter() != "" {
		p.u.ChooseFlow(flows[cursor].Name)
	}
	return flows, cursor
}

func (p *flowsPage) Keys() []ui.Key {
	u := p.u
	flows, cursor := p.listed()
	keys := ui.ListKeys("choose a flow", cursor, len(flows), func(to int) { u.ChooseFlow(flows[to].Name) })
	if len(flows) > 0 {
		f := flows[cursor].Flow
		keys = append(keys, p.changeKeys(f)...)
		keys = append(keys, ui.Key{On: "enter", Help: "see it on the map", Do: func() { u.ChooseNode(f.From); u.Show(ui.Map) }})
	}
	return append(keys, u.FilterKeys("filter the flows")...)
}

func (p *flowsPage) changeKeys(f scenario.Flow) []ui.Key {
	u := p.u
	change := func(kind scenario.StepKind, to scenario.Flow) {
		to.Name = f.Name
		act(u, scenario.Step{Kind: kind, Flow: to})
	}
	move := func(ends scenario.Flow) {
		if ends.From != f.From && ends.To != f.To { // the choice begins on the node that has it now
			change(scenario.MoveFlow, ends)
		}
	}
	if u.Scene().Time >= f.Stop {
		return []ui.Key{{On: "x", Hint: "start", Help: "start it again", Changes: true, Do: func() {
			f.Stop = mesh.Never
			change(scenario.StartFlow, f)
		}}}
	}
	return []ui.Key{
		{On: "m", Hint: "move source", Help: "move its source", Changes: true, Do: func() {
			pickNode(u, fmt.Sprintf("Send %s from which node?", f.Name), f.From, f.To, func(n mesh.Addr) { move(scenario.Flow{From: n}) })
		}},
		{On: "t", Hint: "sink", Help: "move its sink", Changes: true, Do: func() {
			pickNode(u, fmt.Sprintf("Send %s to which node?", f.Name), f.To, f.From, func(n mesh.Addr) { move(scenario.Flow{To: n}) })
		}},
		{On: "r", Hint: "rate", Help: "set its rate", Changes: true, Do: func() {
			u.Ask(fmt.Sprintf("Rate of %s: ", f.Name), "now "+f.Rate.String(), func(text string) error {
				rate, err := plan.ParseRate(text)
				if err == nil {
					change(scenario.SetRate, scenario.Flow{Rate: rate})
				}
				return err
			})
		}},
		{On: "+ =", Label: "+ -", Help: "double or halve its rate", Changes: true, Do: func() { p.scaleRate(f.Name, 2) }},
		{On: "-", Changes: true, Do: func() { p.scaleRate(f.Name, 0.5) }},
		{On: "x", Hint: "stop", Help: "stop it", Changes: true, Do: func() {
			u.Confirm(fmt.Sprintf("Stop %s?", f.Name), "It sends no more. Press x again to start it.", func() { change(scenario.StopFlow, scenario.Flow{}) })
		}},
	}
}

// scaleRate works from the rate when the step's turn comes, so that quick presses all count.
func (p *flowsPage) scaleRate(name scenario.FlowName, factor scenario.Rate) {
	actOn(p.u, "changing the rate", func(s *scenario.Scenario, at mesh.Time) (scenario.Step, error) {
		step, state := scenario.Step{Kind: scenario.SetRate, Flow: scenario.Flow{Name: name}}, s.At(at)
		if i := state.FlowIndex(name); i >= 0 {
			step.Flow.Rate = state.Flows[i].Rate * factor
		}
		return step, nil
	}, func() {})
}

func (p *flowsPage) Draw(c canvas.Canvas) {
	s := p.u.Scene()
	flows, cursor := p.listed()
	if len(flows) == 0 {
		empty(p.u, c, "There are no flows.", trafficPrompt(p.u))
		return
	}
	spark := min(max((c.W-62)/len(flowFigures), 4), 24)
	table := canvas.Table{Cursor: cursor, Columns: []canvas.Column{
		{Title: "FLOW", Most: c.W / 5}, {Title: "ENDS", Most: c.W / 3}, {Title: "SENDS", Right: true},
		{Extra: true}, {Title: "GETS", Least: 6}, {Extra: true}, {Title: "LOSS", Least: 5}, {Extra: true}, {Title: "DELAY", Least: 7},
		{Title: "HOPS", Right: true, Extra: true},
	}}
	for _, f := range flows {
		table.Rows = append(table.Rows, flowRow(s, f, spark))
	}
	list, detail := c.SplitRows(min(table.Height(), c.H/2))
	table.Draw(list)
	f := flows[cursor]
	detail = detail.Below(1).Section(string(f.Name), canvas.Dim.F("%v of %d bytes, %s; %d delivered", f.Rate, f.Size, f.Pattern, f.Delivered))
	paths, charts := detail.SplitRows(min(detail.H/4, 4))
	paths.Lines(trailLines(s, flowTrails(p.u), c.W)...)
	drawCharts(charts, f)
}

func flowRow(s *scene.Scene, f *scene.Flow, spark int) canvas.Line {
	row := canvas.Line{canvas.Strong.S(string(f.Name)), canvas.Plain.S(ends(s, f)), canvas.Plain.S(f.Rate.String())}
	why, now := whyIdle(s, f), f.Now()
	if why != "" {
		row[2].Text, now = why, scene.Sample{}
	}
	for _, g := range flowFigures {
		series, style := g.recent(f, spark)
		row = append(row, style.S(canvas.Sparkline(series, spark, g.floor)), canvas.Plain.S(figure(g.of(now), g.unit)))
	}
	if row = append(row, canvas.Plain.S(figure(now.MeanHops(), ""))); why != "" {
		styled(canvas.Dim, row)
	}
	return row
}
