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
func (k *collector) armedBy(node int, reading control.Reading) {
	k.mu.Lock()
	defer k.mu.Unlock()
	at := mesh.Time(reading.Local.Sub(k.origin))
	n := &k.run.Nodes[node]
	n.Clock = append(n.Clock, record.ClockSample{At: at, Reading: time.Duration(reading.Remote), Bound: reading.Bound, Epoch: reading.Epoch})
}

// measure adds a sample of a node's clock, if it says more than the samples before it do.
func (k *collector) measure(ctx context.Context, node int) {
	if k.origin.IsZero() {
		return
	}
	reading, err := k.lab.probe(ctx, k.run.Planned.Nodes[node].Name)
	if err != nil {
		return
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	n := &k.run.Nodes[node]
	if len(n.Clock) == 0 {
		return
	}
	last := n.Clock[len(n.Clock)-1]
	at := last.At.Add(time.Duration(reading.Remote) - last.Reading)
	sample := record.ClockSample{
		At: at, Reading: time.Duration(reading.Remote), Ahead: at.Sub(mesh.Time(reading.Local.Sub(k.origin))),
		Bound: reading.Bound, Epoch: reading.Epoch,
	}
	_, bound := n.Clock.Correct(at)
	switch {
	case sample.Epoch != last.Epoch || at <= last.At:
	case sample.Follows(last) && sample.Bound >= bound:
	case !sample.Follows(last) && k.slept(): // it is this machine's clock that jumped
	default:
		n.Clock = n.Clock.With(sample)
	}
}

// slept reports whether this machine's monotonic clock has stood still since the run began.
func (k *collector) slept() bool {
	return time.Now().Round(0).Sub(k.run.Origin.Date)-time.Since(k.origin) > time.Second
}
