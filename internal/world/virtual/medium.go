package virtual

import (
	"context"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/meshctl/meshctl/internal/base/monoclock"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/core/air"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/nodehost"
)

const (
	// timerSlack is how late Go's timers may be on an idle Linux machine. A whole exchange of
	// frames takes less, so the last stretch before an event is slept in system calls.
	timerSlack = 1200 * time.Microsecond
	// longestSleep lets a frame that is sent meanwhile bring the next event forward.
	longestSleep = 100 * time.Microsecond
	// The air wakes at least every pulse. A longer pause than longestPause is a stall, as after Ctrl-Z:
	// the agents went on without it, and what they measured meanwhile is not the mesh's doing.
	pulse, longestPause = 250 * time.Millisecond, 2 * time.Second
	maxStalls           = 100
)

// medium paces the air model by the wall clock. Controllers arm it and amend it as they do a node,
// so it keeps to the timeline without them too.
type medium struct {
	clock  monoclock.Clock
	faults []scenario.Fault
	server *control.Server
	blobs  *control.BlobStore
	alarm  *time.Timer

	mu       sync.Mutex
	session  *control.Session
	air      *air.Air
	places   map[mesh.Name]int // in the session's roster
	sockets  map[mesh.Name]*socket
	advanced mesh.Time
	stalls   []mesh.Span
}

func newMedium(server *control.Server, blobDir string, faults []scenario.Fault) (*medium, error) {
	m := &medium{clock: monoclock.System(), faults: faults, server: server, alarm: time.NewTimer(0), sockets: map[mesh.Name]*socket{}}
	control.Handle(server, control.Arm, m.arm)
	control.Handle(server, control.Amend, m.amend)
	control.Handle(server, control.Describe, func(control.None) ([]byte, error) {
		m.mu.Lock()
		session := *m.session
		m.mu.Unlock()
		return session.Describe(), nil
	})
	var err error
	m.blobs, err = control.NewBlobStore(blobDir, server)
	return m, err
}

func (m *medium) run(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-m.alarm.C:
			for ctx.Err() == nil {
				wait := m.at(func(mesh.Time) {})
				if wait > timerSlack {
					break
				}
				_, _ = unix.Select(0, nil, nil, nil, new(unix.NsecToTimeval(int64(min(max(wait, 0), longestSleep))))) // a signal only shortens it
			}
		}
	}
}

// at brings the air up to the present, lets do change it, sets the alarm, and returns the wait for the air's next event.
func (m *medium) at(do func(now mesh.Time)) time.Duration {
	m.mu.Lock()
	defer m.mu.Unlock()
	now := m.session.Time(m.clock.Now())
	if since := max(m.advanced, 0); now.Sub(since) > longestPause && len(m.stalls) < maxStalls {
		m.stalls = append(m.stalls, mesh.Span{From: since, To: now})
		m.server.HeartbeatNow()
	}
	m.advanced = now
	m.air.Advance(max(now, 0))
	do(now)
	wait := min(m.air.Deadline(), now.Add(pulse)).Sub(now)
	m.alarm.Reset(wait - timerSlack)
	return wait
}

func (m *medium) transmit(from mesh.Name, frame mesh.Frame) {
	m.at(func(now mesh.Time) {
		if node, ok := m.places[from]; ok && now >= -nodehost.EarlyStart {
			m.air.Send(max(now, 0), node, frame)
		}
	})
}

func (m *medium) arm(arming control.Arming) (control.None, error) {
	if arming.Session == m.status().Progress.Session {
		return control.None{}, nil
	}
	session, err := control.OpenSession(arming, m.blobs, m.clock)
	if err == nil {
		err = m.adopt(session)
	}
	return control.None{}, err
}

func (m *medium) adopt(session *control.Session) error {
	s := session.Plan.Scenario
	model, err := air.New(air.Config{Scenario: s, Seed: session.Plan.Seed, Faults: m.faults}, m)
	if err != nil {
		return err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.session, m.air, m.places = session, model, map[mesh.Name]int{}
	m.advanced, m.stalls = session.Time(m.clock.Now()), nil
	for i, node := range s.Nodes {
		m.places[node.Name] = i
	}
	m.alarm.Reset(0)
	m.server.HeartbeatNow()
	return nil
}

func (m *medium) amend(amendment control.Amendment) (_ control.None, err error) {
	m.at(func(mesh.Time) {
		var added bool
		if added, err = m.session.Add(amendment); added {
			m.air.Add(amendment.Step)
		}
	})
	m.server.HeartbeatNow()
	return control.None{}, err
}

func (m *medium) status() (status control.Status) {
	m.at(func(mesh.Time) {
		status = control.Status{Progress: m.session.Progress(m.clock.Now()), Stalls: m.stalls}
	})
	return status
}

// plug attaches a node's wire, or with nil detaches it. A node without one is like a
// board whose agent has died: its radio still acknowledges frames.
func (m *medium) plug(name mesh.Name, s *socket) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.sockets[name] = s
}

// Received makes medium an air.Listener.
func (m *medium) Received(at mesh.Time, node int, frame mesh.Frame) {
	m.Reported(at, node, mesh.Report{Frame: frame})
}

// Reported makes medium an air.Listener.
func (m *medium) Reported(_ mesh.Time, node int, report mesh.Report) {
	if s := m.sockets[m.session.Plan.Scenario.Nodes[node].Name]; s != nil {
		s.put(report, m.air.QueueLength(node))
	}
}
