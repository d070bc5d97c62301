package ondemand

import (
	"time"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/wire"
	"github.com/meshctl/meshctl/internal/mesh"
)

// hellos is the state of sending HELLOs, which a node does only while on an active route (section 6.9).
type hellos struct{ next, lastBroadcast, activeUntil mesh.Time }

// Hello is this node's HELLO.
func (r *Router) Hello() wire.Reply {
	interval := r.Settings.HelloInterval
	hello := wire.Reply{Destination: r.Self, Sequence: r.Sequence, Originator: r.Self, Lifetime: r.Settings.helloLifetime(interval)}
	if interval != standardHelloInterval { // section 10
		hello.HelloInterval = wire.Milliseconds(interval.Milliseconds())
	}
	return hello
}

func (r *Router) stayActive(until mesh.Time) {
	r.hellos.activeUntil = max(r.hellos.activeUntil, until)
	if r.hellos.next == mesh.Never && r.Settings.HelloInterval > 0 {
		// Not at once: the flood that made the node active is still in the air.
		r.hellos.next = r.Now.Add(r.Settings.HelloInterval/10 + r.helloJitter())
	}
}

// helloJitter keeps neighbours from falling into step, in which they would collide every time.
func (r *Router) helloJitter() time.Duration { return 1 + r.upTo(r.Settings.HelloInterval/5) }

func (r *Router) upTo(limit time.Duration) time.Duration {
	return time.Duration(r.config.Rand.Int64N(int64(limit) + 1))
}

func (r *Router) sendHello() {
	if r.Now >= r.hellos.activeUntil {
		r.hellos.next = mesh.Never
		return
	}
	shortest := r.Settings.HelloInterval - r.Settings.HelloInterval/10
	if r.Now.Sub(r.hellos.lastBroadcast) >= shortest {
		r.Send(mesh.Broadcast, 1, routing.Hello, r.Hello())
	}
	r.hellos.next = r.hellos.lastBroadcast.Add(shortest + r.helloJitter())
}

func (r *Router) receiveHello(sender *Route, frame mesh.Frame, hello *wire.Reply) {
	l := &sender.link
	if frame.To == mesh.Broadcast && hello.Purpose == 0 {
		l.helloAt, l.helloInterval = r.Now, hello.HelloInterval
		r.watch(sender)
		if l.helloInterval != 0 { // it may be shorter than the one that the alarm was set by
			r.Schedule(sender)
		}
	}
	// The route must outlast the wait for the next HELLO, or one loss would end it.
	interval := l.interval(r.Settings)
	lifetime := max(r.Settings.helloLifetime(interval)+interval/2, r.Settings.idleLifetime())
	// A newer number would clear the other paths, and the direct one is loop-free under any.
	if r.learnNeighbour(sender, lifetime) && !r.needsIndirectPath(sender) {
		r.Learn(sender, Offer{From: frame.From, Sequence: hello.Sequence, Lifetime: lifetime})
	}
}
