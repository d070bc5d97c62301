package dsdv

import (
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/mesh"
)

// dumps is the timetable of broadcasts.
type dumps struct {
	last, triggered, periodic mesh.Time
	// pause is what the last dump's size and the number of neighbours call for. Without it a busy
	// mesh jams: lost frames pass for breaks, and each break sets off dumps everywhere.
	pause time.Duration
	// repeat sends important news twice: a lost broadcast would cost a whole period.
	repeat bool
	// deferred is set while a triggered dump waits out its random delay.
	deferred bool
}

type urgency uint8

const (
	routine   urgency = iota // a new number or distance
	urgent                   // a destination lost or regained
	immediate                // a break that this node found
)

func (r *router) trigger(priority urgency) {
	at := r.now
	switch priority {
	case routine:
		at = r.dumps.last.Add(r.routineGap())
	case urgent:
		at = r.dumps.last.Add(max(r.urgentInterval, r.dumps.pause))
	case immediate:
		r.dumps.deferred = true // only this node has found the break, so no other dump is set off with its own
	}
	if priority == immediate || !r.dumps.deferred {
		r.dumps.triggered = min(r.dumps.triggered, max(at, r.now))
	}
	r.dumps.repeat = r.dumps.repeat || priority > routine
}

func (r *router) routineGap() time.Duration { return max(r.triggerInterval, 2*r.dumps.pause) }

func (r *router) dump() {
	what := fullDump
	switch {
	case r.dumps.periodic <= r.now:
		r.sequence += 2
		r.dumps.periodic = r.now.Add(r.period - r.upTo(r.period/10))
	case r.dumps.triggered > r.now || r.deferDump():
		return
	case r.incrementIsSmall():
		what = incrementalDump
	}
	r.send(mesh.Broadcast, what)
	r.dumps.last, r.dumps.triggered, r.dumps.deferred = r.now, mesh.Never, false
	neighbours, hidden := r.contenders()
	r.dumps.pause = r.airShare(1+max(neighbours, hidden), len(r.adverts))
	if r.dumps.repeat {
		r.dumps.repeat, r.dumps.triggered = false, r.now.Add(r.routineGap()+r.upTo(r.triggerInterval/4))
	} else if what == fullDump {
		for held := range r.alarms.Owners() {
			held.changed = false
		}
	}
}

// deferDump delays a triggered dump at random, once, and reports whether it did. One dump of a hub triggers
// all its neighbours at the same instant. Those that cannot hear each other (hidden terminals) then collide
// at the hub as in pure ALOHA, unless they spread over a time that is long beside all their frames together.
func (r *router) deferDump() bool {
	if r.dumps.deferred {
		return false
	}
	_, hidden := r.contenders()
	window := r.airShare(hidden-1, len(r.routes)/4)
	if window <= 0 {
		return false
	}
	r.dumps.deferred, r.dumps.triggered = true, r.now.Add(1+r.upTo(window))
	return true
}

// contenders counts this node's neighbours, and the most nodes that one of them hears and this node does not.
func (r *router) contenders() (neighbours, hidden int) {
	clear(r.behind)
	for held := range r.alarms.Owners() {
		if held.hops == 1 {
			neighbours++
		} else if held.hops == 2 && r.spreadDumps {
			r.behind[held.nextHop]++
			hidden = max(hidden, r.behind[held.nextHop])
		}
	}
	return neighbours, hidden
}

// airShare is the time in which so many nodes can each send so many rows within dump_rate, and at most a quarter of a period.
func (r *router) airShare(senders, rows int) time.Duration {
	kilobits := float64(senders*rows) * advertSize * 8 / 1000
	return time.Duration(min(kilobits/r.dumpRate, r.period.Seconds()/4) * float64(time.Second))
}

// incrementIsSmall reports whether the changes since the last full dump fit one frame and their share of the table.
func (r *router) incrementIsSmall() bool {
	changed := 0
	for held := range r.alarms.Owners() {
		if held.changed {
			changed++
		}
	}
	return changed < maxAdverts && float64(changed) <= r.fullDumpShare*float64(len(r.routes))
}

// send transmits this node's own row and those that the kind calls for, in as many frames as they need.
func (r *router) send(to mesh.Addr, what kind) {
	r.adverts = append(r.adverts[:0], advert{destination: r.config.Self, sequence: r.sequence})
	for held := range r.alarms.Owners() {
		if what == fullDump || what == incrementalDump && held.changed {
			r.adverts = append(r.adverts, held.advert)
			if _, failed := r.suspects[held.destination]; failed && r.containBreaks { // into the first frame, for noteFalseBreak
				last := len(r.adverts) - 1
				r.adverts[1], r.adverts[last] = r.adverts[last], r.adverts[1]
			}
		}
	}
	label := [...]routing.MessageKind{fullDump: routing.FullDump, incrementalDump: routing.IncrementalDump, probe: routing.Hello}[what]
	for adverts := range slices.Chunk(r.adverts, maxAdverts) {
		m := message{kind: what, epoch: r.epoch, adverts: adverts}
		r.out = m.append(r.out[:0])
		r.host.Send(to, 1, label, r.out)
	}
}
