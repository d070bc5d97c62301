package nodehost

import (
	"context"
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

const (
	publishInterval = 100 * time.Millisecond
	// refreshInterval is how often an unchanged table is sent again, for its lifetimes and in case one was lost.
	refreshInterval = time.Second
	watchedBeat     = 500 * time.Millisecond
	maxNotices      = 12
	maxMeters       = 1000
)

// view is the live picture that a host sends to whoever watches.
type view struct {
	meters       []meter
	notices      []control.Notice
	noticed      uint64
	watchedUntil time.Time
}

type meter struct {
	control.Meter
	// recent tells a duplicate, which is never far behind its first copy. It holds numbers plus one.
	recent [256]uint32
}

func (v *view) reset() { v.meters, v.notices = nil, nil }

func (v *view) watched() bool { return time.Now().Before(v.watchedUntil) }

func (v *view) observe(e *journal.Event) {
	switch e.Kind {
	case journal.Sent:
		v.meter(e.Packet.Flow).Sent++
	case journal.Dropped:
		v.meter(e.Packet.Flow).Dropped++
	case journal.Delivered:
		m := v.meter(e.Packet.Flow)
		if seen := &m.recent[e.Packet.Number%uint32(len(m.recent))]; *seen != e.Packet.Number+1 {
			*seen = e.Packet.Number + 1
			m.Add(control.Meter{Delivered: 1, Delay: e.At.Sub(e.Stamp), Hops: uint64(e.Hops)})
		}
	case journal.Noted:
		v.noticed++
		if len(v.notices) == maxNotices {
			v.notices = slices.Delete(v.notices, 0, 1)
		}
		v.notices = append(v.notices, control.Notice{Number: v.noticed, At: e.At, Note: e.Note, Subject: e.Peer})
	default:
	}
}

func (v *view) meter(flow scenario.FlowID) *meter {
	for i := range v.meters {
		if v.meters[i].Flow == flow {
			return &v.meters[i]
		}
	}
	if len(v.meters) == maxMeters {
		return &meter{}
	}
	v.meters = append(v.meters, meter{Meter: control.Meter{Flow: flow}})
	return &v.meters[len(v.meters)-1]
}

func (h *Host) status() control.Status {
	h.mu.Lock()
	defer h.mu.Unlock()
	status := control.Status{
		Addr: h.config.Addr, Progress: h.session.Progress(h.config.Clock.Now()),
		Revision: param.LatestRevision, Diagnosis: h.trouble(),
	}
	if status.Diagnosis != nil {
		status.Trouble = status.Diagnosis.Error()
	}
	if h.config.Driver != nil {
		status.Radio = h.config.Driver.Setup()
	}
	for i := range h.view.meters {
		status.Meters = append(status.Meters, h.view.meters[i].Meter)
	}
	if h.view.watched() {
		const fresh = 3 * control.HeartbeatInterval
		for _, notice := range h.view.notices {
			if status.Progress.Time.Sub(notice.At) < fresh {
				status.Notices = append(status.Notices, notice)
			}
		}
	}
	if h.node != nil {
		status.Detector, status.Lacking = h.node.Detector(), mesh.FullFeedback.Without(h.node.Feedback())
		status.Stopped = h.node.Stopped()
		for _, n := range h.node.Neighbours() {
			status.Neighbours = append(status.Neighbours, control.Neighbour{Addr: n.Addr, Silent: status.Progress.Time.Sub(n.Heard), Signal: n.Signal})
		}
	}
	return status
}

func (h *Host) table() control.Table {
	var routes []mesh.Route
	if h.node != nil {
		routes = h.node.Routes()
	}
	return control.NewTable(h.now(), routes)
}

func (h *Host) watch(control.None) (control.None, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.view.watchedUntil = time.Now().Add(control.WatchTerm)
	return control.None{}, nil
}

// publish sends the table as it changes, and heartbeats more often, while somebody watches.
func (h *Host) publish(ctx context.Context) {
	ticker := time.NewTicker(publishInterval)
	defer ticker.Stop()
	var (
		revision        uint64
		published, beat time.Time
	)
	for {
		select {
		case <-ctx.Done():
			return
		case now := <-ticker.C:
			h.mu.Lock()
			watched := h.view.watched() && h.node != nil
			if watched && (h.node.Revision() != revision || now.Sub(published) >= refreshInterval) {
				revision, published = h.node.Revision(), now
				table := h.table()
				h.mu.Unlock()
				h.Server.Publish(table)
			} else {
				h.mu.Unlock()
			}
			if watched && now.Sub(beat) >= watchedBeat {
				beat = now
				h.Server.HeartbeatNow()
			}
		}
	}
}
