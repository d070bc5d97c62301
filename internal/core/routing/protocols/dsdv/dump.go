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
	}
	r.dumps.triggered = min(r.dumps.triggered, max(at, r.now))
	r.dumps.repeat = r.dumps.repeat || priority > routine
}

func (r *router) routineGap() time.Duration { return max(r.triggerInterval, 2*r.dumps.pause) }

func (r *router) dump() {
	what := fullDump
	switch {
	case r.dumps.periodic <= r.now:
		r.sequence += 2
		r.dumps.periodic = r.now.Add(r.period - r.upTo(r.period/10))
	case r.dumps.triggered > r.now:
		return
	case r.incrementIsSmall():
		what = incrementalDump
	}
	r.send(mesh.Broadcast, what)
	r.dumps.last, r.dumps.triggered, r.dumps.pause = r.now, mesh.Never, r.pauseAfter(len(r.adverts))
	if r.dumps.repeat {
		r.dumps.repeat, r.dumps.triggered = false, r.now.Add(r.routineGap()+r.upTo(r.triggerInterval/4))
	} else if what == fullDump {
		for held := range r.alarms.Owners() {
			held.changed = false
		}
	}
}

func (r *router) pauseAfter(adverts int) time.Duration {
	senders := 1
	for held := range r.alarms.Owners() {
		if held.hops == 1 {
			senders++
		}
	}
	kilobits := float64(senders*adverts) * advertSize * 8 / 1000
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
		}
	}
	label := [...]routing.MessageKind{fullDump: routing.FullDump, incrementalDump: routing.IncrementalDump, probe: routing.Hello}[what]
	for adverts := range slices.Chunk(r.adverts, maxAdverts) {
		m := message{kind: what, epoch: r.epoch, adverts: adverts}
		r.out = m.append(r.out[:0])
		r.host.Send(to, 1, label, r.out)
	}
}
