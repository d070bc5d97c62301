package bridge

import "time"

// poll returns the bytes to write now. If there are none it returns when to ask
// again, which is zero if only new input or a new message can change the answer.
func (e *end) poll(now time.Time) (output []byte, again time.Time) {
	if e.peer != 0 && now.Sub(e.heardAt) >= e.timing.expiry {
		e.restart()
	}
	if now.Sub(e.readAt) >= e.timing.textWait {
		e.scanner.flush()
	}
	// Pacing keeps the queue here, where a reply can overtake, and out of the kernel.
	if ready := e.busyUntil.Add(-writeAhead); now.Before(ready) {
		return nil, ready
	}
	if n := min(len(e.typed), typedSize); n > 0 {
		output, e.typed = e.typed[:n], e.typed[n:]
	} else if f, ok := e.nextFrame(now); ok {
		output = e.encode(f)
	} else {
		return nil, e.deadline(now)
	}
	if e.busyUntil.Before(now) {
		e.busyUntil = now
	}
	e.busyUntil = e.busyUntil.Add(time.Duration(len(output)) * e.timing.perByte)
	return output, now
}

func (e *end) encode(f frame) []byte {
	f.version, f.fromNode = version, e.isNode
	return f.encode(e.key())
}

// maySpeak keeps a controller from typing at a boot loader or a login prompt.
func (e *end) maySpeak(now time.Time) bool {
	return e.isNode || now.Sub(e.heardAt) < e.timing.stopWriting
}

func (e *end) nextFrame(now time.Time) (frame, bool) {
	if !e.maySpeak(now) {
		return frame{}, false
	}
	if due(e.helloAt, now) || e.isNode && e.helloAt.IsZero() {
		e.helloAt = time.Time{}
		if e.isNode {
			e.helloAt = now.Add(e.timing.helloInterval)
		}
		return e.hello().frame(), true
	}
	for lane := range uint8(lanes) {
		if r := &e.receivers[lane]; due(r.ackAt, now) {
			f := r.ack()
			f.lane = lane
			return f, true
		}
	}
	for lane := range uint8(lanes) {
		if f, ok := e.senders[lane].next(now, e.timing.timeout); ok {
			f.lane = lane
			return f, true
		}
	}
	return frame{}, false
}

func (e *end) deadline(now time.Time) (at time.Time) {
	if e.peer != 0 {
		at = e.heardAt.Add(e.timing.expiry)
	}
	if e.scanner.holdsText() {
		at = earliest(at, e.readAt.Add(e.timing.textWait))
	}
	if !e.maySpeak(now) {
		return at
	}
	at = earliest(at, e.helloAt)
	for lane := range lanes {
		at = earliest(at, e.receivers[lane].ackAt)
		if s := &e.senders[lane]; len(s.flight) > 0 {
			at = earliest(at, s.sentAt.Add(e.timing.timeout))
		}
	}
	return at
}

// goodbye ends the session, and returns the bytes that tell the other end so.
func (e *end) goodbye(now time.Time) []byte {
	defer e.restart()
	if e.peer == 0 || !e.maySpeak(now) {
		return nil
	}
	return e.encode(hello{}.frame())
}

func due(at, now time.Time) bool { return !at.IsZero() && !now.Before(at) }
