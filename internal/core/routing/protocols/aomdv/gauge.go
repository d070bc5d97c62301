package aomdv

import (
	"time"

	"github.com/meshctl/meshctl/internal/mesh"
)

// gauge judges the link from one neighbour, by its signal or else by its lost HELLOs.
type gauge struct {
	weak       bool
	signal     mesh.Signal // smoothed
	measuredAt mesh.Time
	loss       mesh.Chance // smoothed
	greetedAt  mesh.Time   // its last broadcast, any of which stands for a HELLO
}

const (
	// lossWeight makes it take four lost HELLOs close together to pass the default threshold.
	// Collisions alone now and then lose three.
	lossWeight = 0.15
	// pausedAfter is the gap, in HELLO intervals, that means the neighbour had left its active routes.
	pausedAfter = 5
)

func (r *preemptive) gauge(neighbour mesh.Addr) *gauge {
	g := r.gauges[neighbour]
	if g == nil {
		g = &gauge{greetedAt: mesh.Never}
		store(r.gauges, neighbour, g, r.Settings.MaxRoutes)
	}
	return g
}

func (r *preemptive) Heard(now mesh.Time, neighbour mesh.Addr, signal mesh.Signal) {
	r.Router.Heard(now, neighbour, signal)
	if !signal.Known() {
		return
	}
	g := r.gauge(neighbour)
	if age := now.Sub(g.measuredAt) + time.Nanosecond; g.signal.Known() {
		// Weighting by age gives the same lag at any packet rate.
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
		if g := r.gauge(frame.From); !g.signal.Known() {
			g.greet(now, r.Settings.HelloInterval, r.rules.weakHelloLoss)
		}
	}
	return err
}

func (r *preemptive) Weak(neighbour mesh.Addr) bool {
	g := r.gauges[neighbour]
	return g != nil && g.weak
}

func (g *gauge) greet(now mesh.Time, interval time.Duration, threshold mesh.Chance) {
	intervals := time.Duration(pausedAfter)
	if g.greetedAt != mesh.Never {
		intervals = (now.Sub(g.greetedAt) + interval/2) / interval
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
	g.greetedAt = now
	g.weak = g.loss > threshold || g.weak && g.loss > threshold/2
}
