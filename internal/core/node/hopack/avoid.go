package hopack

import (
	"time"

	"github.com/meshctl/meshctl/internal/mesh"
)

const (
	// The tests of an avoided link back off exponentially between these.
	firstTestGap, longestTestGap = 500 * time.Millisecond, 8 * time.Second
	// idleAvoidance ends the avoidance, and so the tests, at a node that has had no data for this long.
	idleAvoidance = 30 * time.Second
	refusalGap    = 200 * time.Millisecond
	// passMark is the deficit at which a link is taken back: after five frames, if none is lost.
	passMark = 3
)

// avoidance follows a broken link. Over a one-way link or a gray zone the neighbour's broadcasts still arrive, and
// would bring the route straight back. So its routing messages are withheld until frames of data's size get through again.
type avoidance struct {
	since     mesh.Time
	size      int // of the longest packet that the link had lately carried
	testAt    mesh.Time
	overdue   bool // it was given up for want of an answer, which may yet come
	testGap   time.Duration
	tested    int // the deficit before this round of the test
	refusalAt mesh.Time
	withheld  mesh.Frame
}

// NoteData tells the endpoint that the node is carrying data, so that bad links are still worth avoiding.
func (e *Endpoint) NoteData(now mesh.Time) { e.lastData = now }

func (e *Endpoint) timedOut(now mesh.Time, l *link) {
	if l.avoidance == nil {
		e.giveUp(now, l)
		l.avoidance.overdue = true
		return
	}
	l.deficit = maxDeficit
	if e.abandon(l); l.support == learnt && l.acknowledgedAt < l.avoidance.since {
		l.support = Unknown // it is heard, and its agent may have been rolled back to one that cannot answer
		e.stopAvoiding(l)
	}
}

func (e *Endpoint) giveUp(now mesh.Time, l *link) {
	e.avoid(now, l)
	e.abandon(l)
}

func (e *Endpoint) avoid(now mesh.Time, l *link) {
	l.avoidance, l.deficit = &avoidance{since: now}, maxDeficit
	if e.avoided++; l.window != nil {
		for i := range l.window {
			l.avoidance.size = max(l.avoidance.size, len(l.window[i].packet))
		}
	}
	e.host.GaveUp(l.neighbour)
}

func (e *Endpoint) stopAvoiding(l *link) {
	if l.avoidance != nil {
		l.avoidance, l.deficit = nil, 0
		e.avoided--
	}
}

func (e *Endpoint) regain(l *link) {
	withheld := l.avoidance.withheld
	e.stopAvoiding(l)
	e.host.Regained(l.neighbour, withheld)
}

// Admits reports whether a routing message may go to the protocol. One from an avoided neighbour prompts a test of the link.
func (e *Endpoint) Admits(now mesh.Time, frame mesh.Frame) bool {
	if e.avoided == 0 {
		return true
	}
	entry := e.links.Get(frame.From)
	if entry == nil || (*entry).avoidance == nil {
		return true
	}
	l, a := *entry, (*entry).avoidance
	if now.Sub(max(a.since, e.lastData)) > idleAvoidance {
		e.stopAvoiding(l)
		return true
	}
	frame.Payload = append(a.withheld.Payload[:0], frame.Payload...)
	a.withheld = frame
	if now >= a.testAt && l.pollAt == mesh.Never {
		a.testGap = min(max(2*a.testGap, firstTestGap), longestTestGap)
		a.testAt, a.overdue = now.Add(a.testGap), false
		e.test(now, l)
	} else if frame.To != mesh.Broadcast && now >= a.refusalAt {
		// The neighbour still routes over the link, and would answer every search by it. A broadcast
		// reaches it exactly when this node's searches do.
		a.refusalAt = now.Add(refusalGap)
		e.send(mesh.Broadcast, message{kind: refusal, refused: frame.From})
	}
	return false
}

// test sends one round of a sequential test. The first is a single frame, as each that fails takes the radio long.
func (e *Endpoint) test(now mesh.Time, l *link) {
	frames := batch
	if l.avoidance.tested = l.deficit; l.deficit == maxDeficit {
		frames = 1
	}
	for left := frames; left > 0; left-- {
		tag := Tag{Number: l.keep(now, nil, true), Request: left == 1}
		if tag.Request {
			e.request(now, l, time.Duration(frames+1))
		}
		e.host.SendPoll(l.neighbour, tag, l.avoidance.size)
	}
}

// judgeTest takes back a link that has passed, and goes on testing one that is getting there.
func (e *Endpoint) judgeTest(now mesh.Time, l *link) {
	switch a := l.avoidance; {
	case l.deficit <= passMark:
		e.regain(l)
	case l.deficit < a.tested:
		e.test(now, l)
	}
}
