package nodehost

import (
	"context"
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

const (
	publishInterval = 100 * time.Millisecond
	// refreshInterval is how often an unchanged table is sent again, for its lifetimes and in case one was lost.
	refreshInterval = time.Second
	watchedBeat     = 500 * time.Millisecond
	maxNotices      = 12
	maxMeters       = 1000
)

// view is the live picture that a station sends to whoever watches.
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

func (s *Host) status() control.Status {
	s.mu.Lock()
	defer s.mu.Unlock()
	status := control.Status{
		Addr: s.config.Addr, Progress: s.session.Progress(s.config.Clock.Now()),
		Detector: s.detector, Diagnosis: s.trouble(),
	}
	if status.Diagnosis != nil {
		status.Trouble = status.Diagnosis.Error()
	}
	for i := range s.view.meters {
		status.Meters = append(status.Meters, s.view.meters[i].Meter)
	}
	if s.view.watched() {
		const fresh = 3 * control.HeartbeatInterval
		for _, notice := range s.view.notices {
			if status.Progress.Time.Sub(notice.At) < fresh {
				status.Notices = append(status.Notices, notice)
			}
		}
	}
	if s.node != nil {
		status.Stopped = s.node.Stopped()
		for _, n := range s.node.Neighbours() {
			status.Neighbours = append(status.Neighbours, control.Neighbour{Addr: n.Addr, Silent: status.Progress.Time.Sub(n.Heard), Signal: n.Signal})
		}
	}
	return status
}

func (s *Host) table() control.Table {
	var routes []mesh.Route
	if s.node != nil {
		routes = s.node.Routes()
	}
	return control.NewTable(s.now(), routes)
}

func (s *Host) watch(control.None) (control.None, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.view.watchedUntil = time.Now().Add(control.WatchTerm)
	return control.None{}, nil
}

// publish sends the table as it changes, and heartbeats more often, while somebody watches.
func (s *Host) publish(ctx context.Context) {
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
			s.mu.Lock()
			watched := s.view.watched() && s.node != nil
			if watched && (s.node.Revision() != revision || now.Sub(published) >= refreshInterval) {
				revision, published = s.node.Revision(), now
				table := s.table()
				s.mu.Unlock()
				s.Server.Publish(table)
			} else {
				s.mu.Unlock()
			}
			if watched && now.Sub(beat) >= watchedBeat {
				beat = now
				s.Server.Nudge()
			}
		}
	}
}
