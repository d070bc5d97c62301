package ondemand

import (
	"cmp"
	"time"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/wire"
	"github.com/meshctl/meshctl/internal/mesh"
)

// The probes of a neighbour that is heard but may not hear back off exponentially, between these gaps.
const firstRetest, longestRetest = time.Second, 8 * time.Second

// link is the state of a node as a neighbour.
type link struct {
	heard mesh.Time
	// suspectUntil follows a failed frame: until then, hearing the neighbour makes no route to it.
	suspectUntil  mesh.Time
	blacklistEnd  mesh.Time         // until then its requests are ignored too (section 6.8)
	watched       bool              // it sends HELLOs, so silence means something
	helloInterval wire.Milliseconds // what its last HELLO stated, if anything
	helloAt       mesh.Time
	askedAt       mesh.Time // when it was probed for its silence
	answerBy      mesh.Time // when the answer to that is overdue
	retestAt      mesh.Time // when it may next be probed for being suspect
	retestGap     time.Duration
	ackBy         mesh.Time // when an RREP-ACK is overdue
}

func newLink() link {
	return link{heard: longAgo, suspectUntil: longAgo, blacklistEnd: longAgo, helloAt: longAgo, retestAt: longAgo, askedAt: mesh.Never, ackBy: mesh.Never}
}

// confirm follows proof that the neighbour hears this node.
func (l *link) confirm() {
	l.suspectUntil, l.blacklistEnd, l.retestGap, l.ackBy = longAgo, longAgo, 0, mesh.Never
}

func (l *link) blacklists(now mesh.Time) bool { return now < l.blacklistEnd }

// interval is the time between the neighbour's HELLOs: what it states (section 9.1), or else this node's own.
func (l *link) interval(s *Settings) time.Duration {
	return cmp.Or(min(l.helloInterval.Duration(), longestHelloInterval), s.HelloInterval)
}

func (l *link) asked() bool { return l.askedAt != mesh.Never && l.askedAt > l.heard }

// silentAt leaves a quarter of an interval for a HELLO's jitter.
func (l *link) silentAt(s *Settings) mesh.Time {
	switch {
	case !l.watched:
		return mesh.Never
	case l.asked():
		return l.answerBy
	}
	return l.heard.Add(s.helloLifetime(l.interval(s)) + l.interval(s)/4)
}

func (l *link) due(s *Settings) mesh.Time { return min(l.ackBy, l.silentAt(s)) }

// Heard implements routing.Protocol.
func (r *Router) Heard(now mesh.Time, neighbour mesh.Addr, _ mesh.Signal) {
	if route := r.Lookup(neighbour); route != nil {
		route.link.heard = now
	}
}

// watch counts a neighbour's silence from now.
func (r *Router) watch(neighbour *Route) {
	if l := &neighbour.link; !l.watched && r.Settings.HelloInterval > 0 {
		l.watched, l.heard = true, r.Now
		r.Schedule(neighbour)
	}
}

// learnNeighbour makes a route to the previous hop under the stored number (section 6.2), and reports whether it could.
func (r *Router) learnNeighbour(neighbour *Route, lifetime time.Duration) bool {
	l, until := &neighbour.link, r.Now.Add(lifetime)
	if r.Now < l.suspectUntil {
		if r.Now >= l.retestAt {
			l.retestGap = min(max(2*l.retestGap, firstRetest), longestRetest)
			l.retestAt = r.Now.Add(l.retestGap)
			r.suspect(neighbour) // until it answers; the blacklist ends by itself
			r.probe(neighbour)
		}
		return false
	}
	if neighbour.Valid() && neighbour.Paths[0].NextHop != neighbour.Destination && r.rules.Weak(neighbour.Destination) {
		return false
	}
	if path := neighbour.Through(neighbour.Destination); path != nil {
		path.Extend(until)
	} else {
		r.admit(neighbour, Path{Path: mesh.Path{NextHop: neighbour.Destination, Hops: 1, Expires: until}})
	}
	return true
}

// probe asks a neighbour for an RREP-ACK, with a HELLO sent to it alone.
func (r *Router) probe(neighbour *Route) {
	hello := r.Hello()
	hello.AckRequired = true
	r.Send(neighbour.Destination, 1, routing.Hello, hello)
}

// SendFailed implements routing.Protocol.
func (r *Router) SendFailed(now mesh.Time, frame mesh.Frame) {
	r.Now = now
	neighbour := r.Lookup(frame.To)
	if neighbour == nil || r.in.Decode(frame.Payload) != nil || r.in.Type != wire.TypeReply {
		return
	}
	// Only a neighbour that was just heard can be at the end of a one-way link.
	if reply := &r.in.Reply; reply.Purpose == 0 && (!reply.IsHello() || now < neighbour.link.suspectUntil && !neighbour.link.asked()) {
		r.blacklist(neighbour)
	}
}

// LinkFailed implements routing.Protocol.
func (r *Router) LinkFailed(now mesh.Time, addr mesh.Addr) {
	r.Now = now
	r.lastBreak = now
	if neighbour := r.Entry(addr); neighbour != nil {
		r.suspect(neighbour)
		r.breakLink(neighbour)
	} else {
		r.breakLink(&Route{Destination: addr})
	}
}

func (r *Router) suspect(neighbour *Route) {
	neighbour.link.suspectUntil = r.Now.Add(r.Settings.BlacklistTimeout)
}

// Suspects reports whether a frame to the neighbour has failed, and nothing has shown since that the link works.
func (r *Router) Suspects(addr mesh.Addr) bool {
	neighbour := r.Lookup(addr)
	return neighbour != nil && r.Now < neighbour.link.suspectUntil
}

func (r *Router) blacklist(neighbour *Route) {
	r.suspect(neighbour)
	if !neighbour.link.blacklists(r.Now) {
		r.Host.Note(routing.Blacklisted, neighbour.Destination)
	}
	neighbour.link.blacklistEnd = neighbour.link.suspectUntil
}

func (r *Router) onLinkTimer(neighbour *Route) {
	l := &neighbour.link
	if l.ackBy <= r.Now {
		l.ackBy = mesh.Never
		r.blacklist(neighbour)
		r.breakLink(neighbour)
	}
	if r.Now < l.silentAt(r.Settings) {
		return
	}
	if r.config.LinkFeedback && l.heard > l.helloAt.Add(r.Settings.DeletePeriod) { // it has stopped sending HELLOs (section 6.9)
		l.watched = false
		return
	}
	// Broadcasts get no retries, so a link that matters is asked before it is given up (section 6.10).
	// A weak one is asked only if data still has no better way.
	matters, inUse := false, false
	for _, route := range r.routesThrough(neighbour) {
		matters = matters || r.Now < route.wanted && (!route.Sourcing(r.Now) || !route.Through(neighbour.Destination).LastResort)
		inUse = inUse || route.Carrying(r.Now) && route.Paths[0].NextHop == neighbour.Destination
	}
	moving := r.Settings.PreferFeedback && !r.Stable()
	if matters && !inUse && !l.asked() && moving {
		l.watched = false // probing every spare of a moving mesh would jam it, and the link's next frame tests it anyway
		return
	}
	if matters && !l.asked() && (inUse || !r.rules.Weak(neighbour.Destination)) {
		if l.askedAt, l.answerBy = r.Now, r.Now.Add(r.Settings.HelloInterval/4); moving {
			l.answerBy = r.Now.Add(2 * r.Settings.HelloInterval) // floods delay it, and the node reports a probe that fails
		}
		r.probe(neighbour)
		return
	}
	if matters {
		r.lastBreak = r.Now
		r.Host.Note(routing.LinkSilent, neighbour.Destination)
	}
	r.breakLink(neighbour)
}
