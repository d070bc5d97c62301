package hopack

import (
	"time"

	"github.com/meshctl/meshctl/internal/mesh"
)

const (
	// frameInterval is the time that each acknowledgement or poll uses up, which holds a link to 20 of them a second.
	frameInterval = 50 * time.Millisecond
	// maxDebt bounds how long a burst of polls can put off the next request, and with it the finding of a break.
	maxDebt = 500 * time.Millisecond
	// A request waits for a batch of frames, or for longestBatch, since one for every frame would crowd a slow channel.
	batch, longestBatch = 4, 900 * time.Millisecond
	// vouchedFor is how long after an acknowledgement a routing message needs no poll.
	vouchedFor = 10 * time.Second
	// maxRequests go unanswered before a link is given up. If it loses 5% of its frames
	// each way, that happens by chance once in two months of traffic.
	maxRequests = 8
	// maxTestRequests is the same for the test of a link that is already avoided.
	maxTestRequests = 3
	// maxDeficit is the threshold of Page's CUSUM test for a link that loses more frames than it delivers.
	maxDeficit = 8
)

// sender is the state of the frames that go to one neighbour.
type sender struct {
	// The frames from oldest up to next are unconfirmed. A link whose radio reports has none, and no window.
	oldest, next Number
	window       *[windowSize]sentFrame

	requestAt      mesh.Time     // when the next routine request may go
	lastRequest    mesh.Time     // routine, that is
	pace           time.Duration // between the last two
	pollAt         mesh.Time     // when to poll, if no data has carried a request by then
	acknowledgedAt mesh.Time
	unanswered     int  // requests since then
	carried        bool // a data frame has carried the next repeat of an overdue request
	roundTrips     roundTrips
	deficit        int // lost frames less confirmed ones, never below zero
	backlog        int // frames that were still unconfirmed after the last acknowledgement
}

type sentFrame struct {
	number  Number
	at      mesh.Time
	packet  []byte // empty unless it is to be handed back
	weighed bool   // its fate counts in the deficit
}

func newSender() sender {
	return sender{pollAt: mesh.Never, acknowledgedAt: longAgo, lastRequest: longAgo}
}

func (l *link) mostRequests() int {
	if l.avoidance != nil {
		return maxTestRequests
	}
	return maxRequests
}

func (s *sender) unconfirmed() int { return s.next.since(s.oldest) }

func (s *sender) frame(n Number) *sentFrame { return &s.window[n%windowSize] }

func (s *sender) takeNumber() Number {
	n := s.next
	s.next = n.plus(1)
	return n
}

// keep enters a frame in the window. A full window forgets its oldest, whose fate then stays unknown.
func (s *sender) keep(now mesh.Time, packet []byte, weighed bool) Number {
	if s.window == nil {
		s.window = new([windowSize]sentFrame)
	}
	if s.unconfirmed() == windowSize {
		s.oldest = s.oldest.plus(1)
	}
	f := s.frame(s.next)
	*f = sentFrame{number: s.next, at: now, packet: append(f.packet[:0], packet...), weighed: weighed}
	return s.takeNumber()
}

// Number tags a data frame whose fate the driver will report. It asks for no acknowledgement.
func (e *Endpoint) Number(now mesh.Time, to mesh.Addr) (tag Tag, ok bool) {
	l := e.link(to)
	if !e.takesPart(now, l) {
		return tag, false
	}
	return l.untracked(), true
}

func (s *sender) untracked() Tag {
	n := s.takeNumber()
	s.oldest = s.next
	return Tag{Number: n}
}

// Track tags a data frame, and keeps a copy of its packet until the neighbour confirms it.
func (e *Endpoint) Track(now mesh.Time, to mesh.Addr, packet []byte) (tag Tag, ok bool) {
	l := e.link(to)
	if !e.takesPart(now, l) {
		return tag, false
	}
	tag.Number = l.keep(now, packet, true)
	switch {
	case l.unanswered == 0 && now >= l.requestAt && (l.unconfirmed() >= batch || now.Sub(l.lastRequest) >= longestBatch):
		tag.Request = true
		e.request(now, l, 1)
	case l.unanswered > 1 && !l.carried: // on a dead link, each poll would hold up the radio with its retries
		tag.Request, l.carried = true, true
	case l.unanswered == 0:
		e.awaitData(now, l)
	}
	return tag, true
}

// Check makes sure that a neighbour hears this node, after a routing message to it, which has no room for a tag.
func (e *Endpoint) Check(now mesh.Time, to mesh.Addr) {
	if l := e.link(to); e.takesPart(now, l) && l.pollAt == mesh.Never && now.Sub(l.acknowledgedAt) > vouchedFor {
		e.schedulePoll(l, max(now, l.requestAt))
	}
}

// Unsent forgets a frame or a poll that the radio has handed back, so that a full queue is not taken for a broken link.
func (e *Endpoint) Unsent(to mesh.Addr, tag Tag) {
	l := e.link(to)
	if tag.Number.since(l.oldest) < 0 || l.next.since(tag.Number) <= 0 {
		return
	}
	f := l.frame(tag.Number)
	f.packet, f.weighed = f.packet[:0], false
	if l.next.since(tag.Number) == 1 {
		l.next = tag.Number // or the refused frames of an overload would crowd the others out of the window
	}
	if tag.Request && l.carried {
		l.carried = false
	} else if tag.Request {
		l.unanswered = max(l.unanswered-1, 0)
	}
}

// awaitData leaves time for another data frame to carry the next request, which saves a poll.
func (e *Endpoint) awaitData(now mesh.Time, l *link) {
	e.schedulePoll(l, max(now, l.requestAt).Add(max(l.pace, frameInterval)))
}

// poll asks for an acknowledgement with a frame of its own, unless data has just done so.
func (e *Endpoint) poll(now mesh.Time, l *link) {
	if l.carried {
		e.request(now, l, 1)
		return
	}
	tag := Tag{Number: l.keep(now, nil, false), Request: true}
	e.request(now, l, 2)
	e.host.SendPoll(l.neighbour, tag, 0)
}

// request notes a request that costs the link some frames, and sets the wait for its answer.
func (e *Endpoint) request(now mesh.Time, l *link, frames time.Duration) {
	if now.Sub(l.requestedAt) < longestBatch {
		frames *= 2 // the two directions share the allowance
	}
	l.requestAt = min(max(now, l.requestAt).Add(frames*frameInterval), now.Add(maxDebt))
	if l.unanswered == 0 {
		l.pace, l.lastRequest = min(now.Sub(l.lastRequest), longestBatch), now
	}
	l.unanswered, l.carried = l.unanswered+1, false
	wait := e.repeatGap(now, l)
	if l.unanswered == 1 || l.unanswered == l.mostRequests() {
		wait = max(wait, l.roundTrips.rto())
	}
	if l.unanswered == 1 {
		wait += e.queueing(l)
	}
	e.schedulePoll(l, now.Add(wait))
}

// repeatGap is the time between the repeats of an overdue request. It grows where traffic is light,
// since little is lost by waiting, and steeply once a round trip has lately taken a third of the timeout.
func (e *Endpoint) repeatGap(now mesh.Time, l *link) time.Duration {
	const longest = time.Second
	crowding := 3 * (e.slowest.read(now) - e.timeout/3)
	return max(e.timeout/maxRequests, l.roundTrips.smoothed, l.pace/(2*maxRequests), min(crowding, longest))
}

// queueing allows for a burst ahead of a request, which no earlier round trip has met.
func (e *Endpoint) queueing(l *link) time.Duration {
	const (
		usual      = 8 // frames between requests that have most likely gone already
		contenders = 3 // a relay's frames take turns with those of the hops on either side
	)
	return time.Duration(max(e.Unconfirmed()-usual, 0)) * contenders * l.roundTrips.least
}

// acknowledged settles the frames up to the latest that was received. A link keeps their order, so one that is missing is lost.
func (e *Endpoint) acknowledged(now mesh.Time, l *link, r receipts) {
	if l.window == nil {
		return // it answers an audit
	}
	if f := l.frame(r.latest); f.number == r.latest {
		l.roundTrips.add(now.Sub(f.at))
		e.slowest.add(now, now.Sub(f.at))
	}
	l.acknowledgedAt, l.unanswered, l.carried, l.pollAt = now, 0, false, mesh.Never
	if l.avoidance != nil && l.avoidance.overdue {
		e.regain(l) // the timeout was spurious
	}
	settled := min(r.latest.since(l.oldest)+1, l.unconfirmed())
	for i := range settled {
		if n := l.oldest.plus(i); l.frame(n).weighed && r.has(n) {
			l.deficit = max(l.deficit-1, 0)
		} else if l.frame(n).weighed {
			l.deficit = min(l.deficit+1, maxDeficit)
		}
	}
	broken := l.deficit == maxDeficit && l.avoidance == nil
	if broken {
		e.avoid(now, l)
	}
	e.settle(l, r, settled)
	if l.backlog = l.unconfirmed(); broken {
		e.abandon(l)
	} else if l.backlog > 0 && l.pollAt == mesh.Never {
		e.awaitData(now, l)
	} else if l.backlog == 0 && l.avoidance != nil {
		e.judgeTest(now, l)
	}
}

// settle takes the oldest frames out of the window, and hands back those that were lost.
func (e *Endpoint) settle(l *link, r receipts, count int) {
	for end := l.oldest.plus(count); end.since(l.oldest) > 0; {
		n := l.oldest
		l.oldest = n.plus(1) // first, as the host may send on this link
		if packet := l.frame(n).packet; len(packet) > 0 && !r.has(n) {
			e.host.Lost(l.neighbour, packet)
		}
	}
}

// abandon stops waiting for a neighbour, and hands back all that it has not confirmed.
func (e *Endpoint) abandon(l *link) {
	l.unanswered, l.carried, l.pollAt, l.backlog = 0, false, mesh.Never, 0
	e.settle(l, receipts{}, l.unconfirmed())
}

// Unconfirmed is the number of frames that no neighbour has yet confirmed.
func (e *Endpoint) Unconfirmed() (frames int) {
	for _, l := range e.waiting {
		frames += l.unconfirmed()
	}
	return frames
}

// Backlog estimates the frames that wait for the radio: those sent while a request made its way through the queue.
func (e *Endpoint) Backlog() (frames int) {
	for _, l := range e.waiting {
		frames += l.backlog
	}
	return frames
}
