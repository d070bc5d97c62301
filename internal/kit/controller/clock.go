package controller

import (
	"context"
	"time"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
)

// armedBy notes the reading by which a node is given its start. By that very
// reading it is not ahead at all; the later ones show how it drifts.
func (col *collector) armedBy(node int, reading control.Reading) {
	col.mu.Lock()
	defer col.mu.Unlock()
	at := mesh.Time(reading.Local.Sub(col.origin))
	n := &col.run.Nodes[node]
	n.Clock = append(n.Clock, record.ClockSample{At: at, Reading: time.Duration(reading.Remote), Bound: reading.Bound, Epoch: reading.Epoch})
}

// measure adds a sample of a node's clock, if it says more than the samples before it do.
func (col *collector) measure(ctx context.Context, node int) {
	if col.origin.IsZero() {
		return
	}
	reading, err := col.controller.readClock(ctx, col.run.Planned.Nodes[node].Name)
	if err != nil {
		return
	}
	col.mu.Lock()
	defer col.mu.Unlock()
	n := &col.run.Nodes[node]
	if len(n.Clock) == 0 {
		return
	}
	last := n.Clock[len(n.Clock)-1]
	at := last.At.Add(time.Duration(reading.Remote) - last.Reading)
	sample := record.ClockSample{
		At: at, Reading: time.Duration(reading.Remote), Ahead: at.Sub(mesh.Time(reading.Local.Sub(col.origin))),
		Bound: reading.Bound, Epoch: reading.Epoch,
	}
	_, bound := n.Clock.Correct(at)
	switch {
	case sample.Epoch != last.Epoch || at <= last.At:
	case sample.Follows(last) && sample.Bound >= bound:
	case !sample.Follows(last) && col.slept(): // it is this machine's clock that jumped
	default:
		n.Clock = n.Clock.With(sample)
	}
}

// slept reports whether this machine's monotonic clock has stood still since the run began.
func (col *collector) slept() bool {
	return time.Now().Round(0).Sub(col.run.Origin.Date)-time.Since(col.origin) > time.Second
}
