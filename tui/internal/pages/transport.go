package pages

import (
	"context"
	"time"

	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/tui/internal/desk"
)

// transport is the keys of a replay, which work on every page.
type transport struct {
	d          *desk.Desk
	simulating *desk.Task
}

func (t *transport) keys() []desk.Key {
	d, p := t.d, t.d.Player
	stride := max(time.Duration(p.End()/50).Round(time.Second), time.Second)
	play := desk.Key{On: "space", Hint: "pause", Help: "pause or play", Do: p.Toggle}
	if p.Paused {
		play.Hint = "play"
	}
	keys := []desk.Key{
		play,
		{On: ",", Label: ", .", Hint: "step", Help: "step from change to change", Do: p.StepBack}, {On: ".", Do: p.StepOn},
		{On: "[", Label: "[ ]", Hint: "seek", Help: "seek back or on", Do: func() { p.Seek(p.At.Add(-stride)) }},
		{On: "]", Do: func() { p.Seek(p.At.Add(stride)) }},
		{On: "<", Label: "< >", Help: "slower or faster", Do: func() { p.Pace(0.5) }}, {On: ">", Do: func() { p.Pace(2) }},
		{On: "@", Help: "go to a time", Do: t.askTime},
	}
	swap := desk.Key{On: "v", Hint: "simulated", Help: "swap measured and simulated", Do: t.swap}
	if d.Scene().World != record.Sim {
		keys = append(keys, swap)
	} else if swap.Hint = "measured"; p.Other != nil {
		keys = append(keys, swap)
	}
	if d.Lab != nil {
		keys = append(keys, desk.Key{On: "esc", Hint: "live", Help: "leave the replay", Do: func() { d.Player = nil }})
	}
	return keys
}

func (t *transport) askTime() {
	p := t.d.Player
	t.d.Ask("Go to: ", "such as 7.5s", func(text string) error {
		at, err := param.ParseDuration(text)
		if err == nil {
			p.Paused = true
			p.Seek(mesh.Time(at))
		}
		return err
	})
}

func (t *transport) swap() {
	p, measured := t.d.Player, t.d.Player.Tape
	if p.Other != nil {
		p.Swap()
	} else if !t.simulating.Busy() {
		t.simulating = t.d.Start("simulating this run", func(ctx context.Context, _ *desk.Task) (func(), error) {
			simulated, err := measured.Simulated(ctx)
			if err != nil {
				return nil, err
			}
			return func() { p.Tape, p.Other = simulated, measured }, nil
		})
	}
}
