package node

import (
	"slices"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/mesh"
)

// maxDelayedBroadcasts bounds what a storm of requests can pile up behind the jitter.
const maxDelayedBroadcasts = 256

// delayLine holds jittered broadcasts, and reports that cannot be handled just yet, in order of time.
type delayLine struct {
	entries []delayed
	spare   buffers
}

// delayed is a report, or a broadcast if it has no outcome.
type delayed struct {
	at     mesh.Time
	report mesh.Report
	kind   routing.MessageKind
}

func (d delayed) isBroadcast() bool { return d.report.Outcome == 0 }

func (l *delayLine) due() mesh.Time {
	if len(l.entries) == 0 {
		return mesh.Never
	}
	return l.entries[0].at
}

func (l *delayLine) push(at mesh.Time, report mesh.Report) { l.insert(delayed{at: at, report: report}) }

func (l *delayLine) pushBroadcast(at mesh.Time, frame mesh.Frame, kind routing.MessageKind) {
	if len(l.entries) < maxDelayedBroadcasts {
		l.insert(delayed{at: at, report: mesh.Report{Frame: frame}, kind: kind})
	}
}

func (l *delayLine) insert(entry delayed) {
	entry.report.Frame.Payload = l.spare.copyOf(entry.report.Frame.Payload)
	place := len(l.entries)
	for place > 0 && l.entries[place-1].at > entry.at {
		place--
	}
	l.entries = slices.Insert(l.entries, place, entry)
}

func (l *delayLine) pop() delayed {
	entry := l.entries[0]
	l.entries = slices.Delete(l.entries, 0, 1)
	return entry
}

func (l *delayLine) dropBroadcasts() { l.entries = slices.DeleteFunc(l.entries, delayed.isBroadcast) }

func (n *Node) release(entry delayed) {
	if entry.isBroadcast() {
		n.sendMessage(entry.report.Frame, entry.kind)
	} else {
		n.report(entry.report)
		n.settleRoutes()
	}
	n.later.spare.recycle(entry.report.Frame.Payload)
}
