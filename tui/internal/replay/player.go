package replay

import (
	"time"

	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/tui/internal/scene"
)

// Player is a place in a trace, and how it moves on.
type Player struct {
	// Trace is the one that is playing. Other is its counterpart, measured or simulated, once there is one.
	Trace, Other *Trace
	At           mesh.Time
	Paused       bool
	Speed        float64

	shown      *scene.Scene
	shownTrace *Trace
}

// Play starts a trace from its beginning.
func Play(trace *Trace) *Player { return &Player{Trace: trace, Speed: 1} }

// End is the run's last instant.
func (p *Player) End() mesh.Time { return p.Trace.scenario.End }

// Advance lets real time pass. Playing stops at the end.
func (p *Player) Advance(by time.Duration) {
	if !p.Paused {
		p.Seek(p.At.Add(time.Duration(float64(by) * p.Speed)))
		p.Paused = p.At == p.End()
	}
}

// Seek goes to a time, or as near as the run lasts.
func (p *Player) Seek(to mesh.Time) { p.At = min(max(to, 0), p.End()) }

// Toggle pauses or plays. From the end, it plays again from the start.
func (p *Player) Toggle() {
	if p.Paused = !p.Paused; !p.Paused && p.At == p.End() {
		p.At = 0
	}
}

// StepOn pauses at the next step or change of a route.
func (p *Player) StepOn() {
	events := p.Trace.events
	next := p.End()
	if past := until(events, p.At, itself); len(past) < len(events) {
		next = events[len(past)]
	}
	p.Paused = true
	p.Seek(next)
}

// StepBack pauses at the one before.
func (p *Player) StepBack() {
	var before mesh.Time
	if past := until(p.Trace.events, p.At-1, itself); len(past) > 0 {
		before = past[len(past)-1]
	}
	p.Paused = true
	p.Seek(before)
}

// Pace multiplies the speed, within reason.
func (p *Player) Pace(factor float64) { p.Speed = min(max(p.Speed*factor, 1.0/8), 64) }

// Swap plays the other trace from the same instant.
func (p *Player) Swap() { p.Trace, p.Other = p.Other, p.Trace }

// Scene returns the run as it stands.
func (p *Player) Scene() *scene.Scene {
	if p.shownTrace != p.Trace || p.shown.Time != p.At {
		p.shown, p.shownTrace = p.Trace.Scene(p.At), p.Trace
	}
	return p.shown
}
