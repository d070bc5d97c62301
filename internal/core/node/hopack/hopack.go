// Package hopack lets neighbours acknowledge each other's data, for radios whose drivers cannot be
// relied on to say what became of a frame. docs/forwarding.md describes it.
//
// It is a polled block acknowledgement, as in 802.11n. The sender numbers its frames, and now and then
// marks one as a request. The receiver answers at once, with a bitmap of the numbers that it has had.
package hopack

import (
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/addrmap"
)

// Host is the node, as its Endpoint sees it. Its methods copy what they keep, and may call the Endpoint.
type Host interface {
	// SendMessage transmits on mesh.PortHopAck.
	SendMessage(to mesh.Addr, message []byte)
	// SendPoll transmits a frame that carries nothing, padded to size bytes. It must queue behind the data.
	SendPoll(to mesh.Addr, tag Tag, size int)
	// Lost hands back a packet that the neighbour did not confirm.
	Lost(to mesh.Addr, packet []byte)
	// GaveUp reports a broken link. Its unconfirmed packets follow.
	GaveUp(neighbour mesh.Addr)
	// Regained reports a link that works after all, with the last routing message that Admits turned away, if any.
	Regained(neighbour mesh.Addr, withheld mesh.Frame)
	// Support says what is known beforehand of a neighbour's agent.
	Support(neighbour mesh.Addr) Support
}

// Support is whether a neighbour's agent acknowledges data. One that may not is sent no tags, and never given up.
type Support uint8

// The kinds of support.
const (
	Unknown Support = iota
	Unsupported
	Supported
	learnt // from its own frames
)

// Endpoint is one node's end of all its links. It has no clock: its owner calls Advance whenever Deadline comes.
type Endpoint struct {
	self    mesh.Addr
	timeout time.Duration
	host    Host

	links    addrmap.Map[*link]
	waiting  []*link // those with a deadline
	avoided  int
	lastData mesh.Time
	audit    audit
	slowest  peak
	out      []byte
}

// link is both directions between this node and one neighbour.
type link struct {
	neighbour mesh.Addr
	support   Support
	queryAt   mesh.Time // when a neighbour of unknown support may next be asked

	sender
	received    receipts
	requestedAt mesh.Time // when the neighbour last asked for an acknowledgement
	avoidance   *avoidance
	disputed    []Number // reported as failed by the driver, and yet to be checked
	auditAt     mesh.Time
}

const (
	queryInterval = 10 * time.Second
	// longAgo is before every instant of a run, and far enough from the limit to subtract.
	longAgo = -mesh.Never / 2
)

// New returns an endpoint that gives a link up after it has gone unanswered for timeout at the least.
func New(self mesh.Addr, timeout time.Duration, host Host) *Endpoint {
	return &Endpoint{self: self, timeout: timeout, host: host, lastData: longAgo}
}

func (e *Endpoint) link(neighbour mesh.Addr) *link {
	if l := e.links.Get(neighbour); l != nil {
		return *l
	}
	l := &link{neighbour: neighbour, support: e.host.Support(neighbour), sender: newSender(), requestedAt: longAgo}
	e.links.Put(neighbour, l)
	return l
}

// Forget drops all that is known of a neighbour that has long been out of touch.
func (e *Endpoint) Forget(neighbour mesh.Addr) {
	if l := e.links.Get(neighbour); l != nil {
		e.stopAvoiding(*l)
		e.links.Delete(neighbour)
	}
}

// heardFrom returns the link to a neighbour that has just shown that it takes part.
func (e *Endpoint) heardFrom(neighbour mesh.Addr) *link {
	l := e.link(neighbour)
	if l.support != Supported {
		l.support = learnt
	}
	return l
}

// Supports reports whether a neighbour is known to acknowledge data.
func (e *Endpoint) Supports(neighbour mesh.Addr) bool { return e.link(neighbour).support >= Supported }

// takesPart reports whether a neighbour acknowledges data, and asks one that has yet to show it.
func (e *Endpoint) takesPart(now mesh.Time, l *link) bool {
	if l.support == Unknown && now >= l.queryAt {
		l.queryAt = now.Add(queryInterval)
		e.send(l.neighbour, message{kind: query})
	}
	return l.support >= Supported
}

func (e *Endpoint) send(to mesh.Addr, m message) {
	e.out = m.append(e.out[:0])
	e.host.SendMessage(to, e.out)
}

// Received takes the tag of a data frame or a poll, and answers it if it is a request.
func (e *Endpoint) Received(now mesh.Time, from mesh.Addr, tag Tag) {
	l := e.heardFrom(from)
	l.received.add(tag.Number)
	if tag.Request {
		l.requestedAt = now
		e.send(from, message{kind: acknowledgement, receipts: l.received})
	}
}

// Receive handles a frame on mesh.PortHopAck. An error means that it was malformed and changed nothing.
func (e *Endpoint) Receive(now mesh.Time, frame mesh.Frame) error {
	m, err := decode(frame.Payload)
	if err != nil {
		return err
	}
	switch l := e.heardFrom(frame.From); m.kind {
	case acknowledgement:
		e.checkDisputed(l, m.receipts)
		e.acknowledged(now, l, m.receipts)
	case query:
		e.send(frame.From, message{kind: answer})
	case refusal:
		if m.refused == e.self && l.avoidance == nil {
			e.giveUp(now, l)
		}
	case answer:
	}
	return nil
}

// Deadline is when Advance must next be called.
func (e *Endpoint) Deadline() mesh.Time {
	due := mesh.Never
	for _, l := range e.waiting {
		due = min(due, l.pollAt)
	}
	return due
}

// Advance polls the neighbours that owe an acknowledgement, and gives up those that have been asked often enough.
func (e *Endpoint) Advance(now mesh.Time) {
	for _, l := range e.waiting {
		if l.pollAt <= now && l.unanswered < l.mostRequests() {
			e.poll(now, l)
		} else if l.pollAt <= now {
			e.timedOut(now, l)
		}
	}
	e.waiting = slices.DeleteFunc(e.waiting, func(l *link) bool { return l.pollAt == mesh.Never })
}

func (e *Endpoint) schedulePoll(l *link, at mesh.Time) {
	if l.pollAt = at; !slices.Contains(e.waiting, l) {
		e.waiting = append(e.waiting, l)
	}
}
