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
	return wire.Reply{Destination: r.Self, Sequence: r.Sequence, Originator: r.Self, Lifetime: r.Settings.helloLifetime()}
}

func (r *Router) stayActive(until mesh.Time) {
	r.hellos.activeUntil = max(r.hellos.activeUntil, until)
	if r.hellos.next == mesh.Never && r.Settings.HelloInterval > 0 {
		// Not at once: the flood that made the node active is still in the air.
		r.hellos.next = r.Now.Add(r.Settings.HelloInterval/10 + r.helloJitter())
	}
}

// helloJitter keeps neighbours from falling into step, in which they would collide every time.
func (r *Router) helloJitter() time.Duration {
	return 1 + time.Duration(r.config.Rand.Int64N(int64(r.Settings.HelloInterval/5)+1))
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
	if frame.To == mesh.Broadcast && hello.Purpose == 0 {
		r.watch(sender)
	}
	// The route must outlast the wait for the next HELLO, or one loss would end it.
	lifetime := max(r.Settings.helloLifetime()+r.Settings.HelloInterval/2, r.Settings.ActiveRouteTimeout)
	if r.learnNeighbour(sender, lifetime) {
		r.Learn(sender, Offer{From: frame.From, Sequence: hello.Sequence, Lifetime: lifetime})
	}
}
