package aomdv

import (
	"time"

	"github.com/meshctl/meshctl/internal/mesh"
)

// linkEstimate judges the link from one neighbour, by an EWMA of its RSSI or else of its lost HELLOs.
type linkEstimate struct {
	weak       bool
	signal     mesh.Signal // smoothed
	measuredAt mesh.Time
	loss       mesh.Chance // smoothed
	helloAt    mesh.Time   // its last broadcast, any of which stands for a HELLO
}

const (
	// lossWeight makes it take four lost HELLOs close together to pass the default threshold.
	// Collisions alone now and then lose three.
	lossWeight = 0.15
	// pausedAfter is the gap, in HELLO intervals, that means the neighbour had left its active routes.
	pausedAfter = 5
)

func (r *preemptive) linkEstimate(neighbour mesh.Addr) *linkEstimate {
	g := r.estimates[neighbour]
	if g == nil {
		g = &linkEstimate{helloAt: mesh.Never}
		store(r.estimates, neighbour, g, r.Settings.MaxRoutes)
	}
	return g
}

func (r *preemptive) Heard(now mesh.Time, neighbour mesh.Addr, signal mesh.Signal) {
	r.Router.Heard(now, neighbour, signal)
	if !signal.Known() {
		return
	}
	g := r.linkEstimate(neighbour)
	if age := now.Sub(g.measuredAt) + time.Nanosecond; g.signal.Known() {
		// An EWMA weighted by the age of the last sample has the same lag at any packet rate.
		g.signal += (signal - g.signal) * mesh.Signal(age) / mesh.Signal(age+r.rules.smoothing)
	} else {
		g.signal = signal
	}
	g.measuredAt = now
	g.weak = g.signal < r.threshold || g.weak && g.signal < r.threshold+r.rules.hysteresis
}

func (r *preemptive) Receive(now mesh.Time, frame mesh.Frame) error {
	err := r.Router.Receive(now, frame)
	if err == nil && frame.To == mesh.Broadcast && !frame.Signal.Known() && r.Settings.HelloInterval > 0 {
		if g := r.linkEstimate(frame.From); !g.signal.Known() {
			g.countHello(now, r.Settings.HelloInterval, r.rules.weakHelloLoss)
		}
	}
	return err
}

func (r *preemptive) Weak(neighbour mesh.Addr) bool {
	g := r.estimates[neighbour]
	return g != nil && g.weak
}

func (g *linkEstimate) countHello(now mesh.Time, interval time.Duration, threshold mesh.Chance) {
	intervals := time.Duration(pausedAfter)
	if g.helloAt != mesh.Never {
		intervals = (now.Sub(g.helloAt) + interval/2) / interval
	}
	switch {
	case intervals == 0: // too soon to count as another HELLO
	case intervals >= pausedAfter:
		g.loss = 0
	default:
		g.loss *= 1 - lossWeight
		for range intervals - 1 {
			g.loss += (1 - g.loss) * lossWeight
		}
	}
	g.helloAt = now
	g.weak = g.loss > threshold || g.weak && g.loss > threshold/2
}
