// Package dsdv is Perkins and Bhagwat's Destination-Sequenced Distance Vector protocol.
package dsdv

import (
	"errors"
	"time"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/alarm"
	"github.com/meshctl/meshctl/internal/mesh"
)

type router struct {
	*settings
	config   routing.Config
	host     routing.Host
	now      mesh.Time
	sequence mesh.Sequence // this node's own; always even

	// A restarted node cannot tell which routes still lead through it, but all of those have
	// numbers below its first one, the floor. It takes only higher ones until the old routes have
	// expired, and spreads the floor as the epoch, which every node raises its own number above.
	floor, epoch mesh.Sequence
	floorUntil   mesh.Time

	routes   map[mesh.Addr]*route
	alarms   alarm.Queue[*route] // holds every route
	suspects map[mesh.Addr]suspicion
	mistaken map[mesh.Addr]mesh.Time // by neighbour: until when its breaks count only for routes through it
	dumps    dumps

	// Scratch space, so that no message allocates.
	in       message
	adverts  []advert
	out      []byte
	affected []*route
	behind   map[mesh.Addr]int
}

func (s *settings) Start(config routing.Config, host routing.Host) routing.Protocol {
	first := s.FirstSequence(config) &^ 1
	if config.Restarted {
		first += 2 // so that the epoch rises even if the clock has started again
	}
	r := &router{
		settings: s, config: config, host: host, now: config.Now,
		sequence: first, floor: first, epoch: first, floorUntil: config.Now,
		routes: map[mesh.Addr]*route{}, suspects: map[mesh.Addr]suspicion{}, mistaken: map[mesh.Addr]mesh.Time{}, behind: map[mesh.Addr]int{},
	}
	if config.Restarted {
		r.floorUntil = r.now.Add(s.memory())
	}
	// The first dump goes at once; the periodic ones start out of step with the neighbours'.
	r.dumps = dumps{last: r.now, triggered: r.now.Add(r.upTo(s.urgentInterval)), repeat: true,
		periodic: r.now.Add(s.period - r.upTo(s.period/2))}
	return r
}

func (r *router) upTo(limit time.Duration) time.Duration {
	return time.Duration(r.config.Rand.Int64N(int64(limit)))
}

var errSender = errors.New("the DSDV message cannot have come from its sender")

func (r *router) Receive(now mesh.Time, frame mesh.Frame) error {
	r.now = now
	if !frame.From.IsUnicast() || frame.From == r.config.Self {
		return errSender
	}
	if err := r.in.decode(frame.Payload, frame.From); err != nil {
		return err
	}
	if r.in.epoch.After(r.epoch) {
		r.epoch = r.in.epoch
		r.jumpPast(r.epoch)
		r.trigger(urgent)
	}
	if r.in.kind == probe {
		r.send(frame.From, fullDump)
		return nil
	}
	trusted := r.trusts(frame)
	r.noteFalseBreak(frame.From)
	for _, a := range r.in.adverts {
		if a.destination == r.config.Self {
			r.hearOfSelf(a)
		} else if trusted {
			r.hear(frame.From, a)
		}
	}
	return nil
}

func (r *router) hearOfSelf(a advert) {
	if a.sequence.After(r.sequence) {
		r.jumpPast(a.sequence)
		r.trigger(urgent)
	} else if a.broken() {
		r.trigger(routine)
	}
}

func (r *router) jumpPast(sequence mesh.Sequence) {
	if !r.sequence.After(sequence) {
		r.sequence = sequence&^1 + 2
	}
}

// Forward holds this node's own packet if it has no route: one may come with any dump.
func (r *router) Forward(_ mesh.Time, packet routing.Packet) routing.Decision {
	if route := r.routes[packet.Destination]; route != nil && !route.broken() {
		return routing.Decision{NextHop: route.nextHop}
	}
	return routing.Decision{Hold: packet.Source == r.config.Self}
}

func (r *router) Advance(now mesh.Time) {
	r.now = now
	for route, due := r.alarms.Pop(now); due; route, due = r.alarms.Pop(now) {
		r.onTimer(route)
	}
	r.dump()
}

func (r *router) Deadline() mesh.Time {
	return min(r.alarms.Next(), r.dumps.triggered, r.dumps.periodic)
}

func (r *router) Route(destination mesh.Addr, paths []mesh.Path) mesh.Route {
	route := r.routes[destination]
	if route == nil {
		return mesh.Route{Destination: destination, Paths: paths}
	}
	if !route.broken() {
		paths = append(paths, mesh.Path{NextHop: route.nextHop, Hops: route.hops, Expires: route.expires})
	}
	return mesh.Route{Destination: destination, Sequence: route.sequence, Known: true, Paths: paths}
}

func (r *router) Destinations(into []mesh.Addr) []mesh.Addr {
	for route := range r.alarms.Owners() {
		if !route.broken() {
			into = append(into, route.destination)
		}
	}
	return into
}

func (*router) Heard(mesh.Time, mesh.Addr, mesh.Signal) {}
func (*router) Arrived(mesh.Time, routing.Packet)       {}
func (*router) SendFailed(mesh.Time, mesh.Frame)        {}
