package hopack

import (
	"time"

	"github.com/meshctl/meshctl/internal/mesh"
)

const (
	auditInterval = time.Second
	maxDisputed   = 32

	// The audit is a CUSUM test. Each false report of a failure adds falseWeight, and each report of success takes
	// one off, so it trips when more than one report in twenty is false, after ten at the soonest.
	falseWeight = 20
	auditLimit  = 10 * falseWeight
)

// audit weighs the driver's reports against the neighbours' word. Some drivers report a frame as failed when its status is only late.
type audit struct {
	sum    int
	failed bool
}

// ReportsAreFalse is set for good once the driver has called too many frames failed that arrived.
func (e *Endpoint) ReportsAreFalse() bool { return e.audit.failed }

// Audit takes the driver's report on a frame from Number. When a link works again after failures, the neighbour is asked about them.
func (e *Endpoint) Audit(now mesh.Time, to mesh.Addr, tag Tag, acked bool) {
	l := e.link(to)
	if !acked {
		if len(l.disputed) < maxDisputed {
			l.disputed = append(l.disputed, tag.Number)
		}
		return
	}
	e.audit.sum = max(e.audit.sum-1, 0)
	if len(l.disputed) > 0 && now >= l.auditAt && l.unconfirmed() == 0 {
		l.auditAt = now.Add(auditInterval)
		poll := l.untracked()
		poll.Request = true
		e.host.SendPoll(to, poll, 0)
	}
}

func (e *Endpoint) checkDisputed(l *link, r receipts) {
	for _, n := range l.disputed {
		if r.has(n) {
			e.audit.sum += falseWeight
		}
	}
	l.disputed = l.disputed[:0]
	e.audit.failed = e.audit.failed || e.audit.sum >= auditLimit
}
