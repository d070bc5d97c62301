package pages

import (
	"context"
	"time"

	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/tui/internal/ui"
)

// playback is the keys of a replay, which work on every page.
type playback struct {
	u          *ui.State
	simulating *ui.Task
}

func (t *playback) keys() []ui.Key {
	u, p := t.u, t.u.Player
	moveDistance := max(time.Duration(p.End()/50).Round(time.Second), time.Second)
	play := ui.Key{On: "space", Hint: "pause", Help: "pause or play", Do: p.Toggle}
	if p.Paused {
		play.Hint = "play"
	}
	keys := []ui.Key{
		play,
		{On: ",", Label: ", .", Hint: "step", Help: "step from change to change", Do: p.StepBack}, {On: ".", Do: p.StepOn},
		{On: "[", Label: "[ ]", Hint: "seek", Help: "seek back or on", Do: func() { p.Seek(p.At.Add(-moveDistance)) }},
		{On: "]", Do: func() { p.Seek(p.At.Add(moveDistance)) }},
		{On: "<", Label: "< >", Help: "slower or faster", Do: func() { p.Pace(0.5) }}, {On: ">", Do: func() { p.Pace(2) }},
		{On: "@", Help: "go to a time", Do: t.askTime},
	}
	swap := ui.Key{On: "v", Hint: "simulated", Help: "swap measured and simulated", Do: t.swap}
	if u.Scene().World != record.Sim {
		keys = append(keys, swap)
	} else if swap.Hint = "measured"; p.Other != nil {
		keys = append(keys, swap)
	}
	if u.Lab != nil {
		keys = append(keys, ui.Key{On: "esc", Hint: "live", Help: "leave the replay", Do: func() { u.Player = nil }})
	}
	return keys
}

func (t *playback) askTime() {
	p := t.u.Player
	t.u.Ask("Go to: ", "such as 7.5s", func(text string) error {
		at, err := param.ParseDuration(text)
		if err == nil {
			p.Paused = true
			p.Seek(mesh.Time(at))
		}
		return err
	})
}

func (t *playback) swap() {
	p, measured := t.u.Player, t.u.Player.Trace
	if p.Other != nil {
		p.Swap()
	} else if !t.simulating.Busy() {
		t.simulating = t.u.Start("simulating this run", func(ctx context.Context, _ *ui.Task) (func(), error) {
			simulated, err := measured.Simulated(ctx)
			if err != nil {
				return nil, err
			}
			return func() { p.Trace, p.Other = simulated, measured }, nil
		})
	}
}
