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
	// timerGrain is how late Go's timers may be on an idle Linux machine. A whole exchange of
	// frames takes less, so the last stretch before an event is slept in system calls.
	timerGrain = 1200 * time.Microsecond
	// longestNap lets a frame that is sent meanwhile bring the next event forward.
	longestNap = 100 * time.Microsecond
	// The air wakes at least every pulse. A longer pause than longestPause is a stall, as after Ctrl-Z:
	// the agents went on without it, and what they measured meanwhile is not the mesh's doing.
	pulse, longestPause = 250 * time.Millisecond, 2 * time.Second
	maxStalls           = 100
)

// ether paces the air model by the wall clock. Controllers arm it and amend it as they do a node,
// so it keeps to the timeline without them too.
type ether struct {
	clock  monoclock.Clock
	faults []scenario.Fault
	server *control.Server
	shelf  *control.BlobStore
	alarm  *time.Timer

	mu       sync.Mutex
	session  *control.Session
	air      *air.Air
	places   map[mesh.Name]int // in the session's roster
	sockets  map[mesh.Name]*socket
	advanced mesh.Time
	stalls   []mesh.Span
}

func newEther(server *control.Server, shelfDir string, faults []scenario.Fault) (*ether, error) {
	e := &ether{clock: monoclock.System(), faults: faults, server: server, alarm: time.NewTimer(0), sockets: map[mesh.Name]*socket{}}
	control.Handle(server, control.Arm, e.arm)
	control.Handle(server, control.Amend, e.amend)
	control.Handle(server, control.Describe, func(control.None) ([]byte, error) {
		e.mu.Lock()
		session := *e.session
		e.mu.Unlock()
		return session.Describe(), nil
	})
	var err error
	e.shelf, err = control.NewBlobStore(shelfDir, server)
	return e, err
}

func (e *ether) run(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-e.alarm.C:
			for ctx.Err() == nil {
				wait := e.at(func(mesh.Time) {})
				if wait > timerGrain {
					break
				}
				_, _ = unix.Select(0, nil, nil, nil, new(unix.NsecToTimeval(int64(min(max(wait, 0), longestNap))))) // a signal only shortens it
			}
		}
	}
}

// at brings the air up to the present, lets do change it, sets the alarm, and returns the wait for the air's next event.
func (e *ether) at(do func(now mesh.Time)) time.Duration {
	e.mu.Lock()
	defer e.mu.Unlock()
	now := e.session.Time(e.clock.Now())
	if since := max(e.advanced, 0); now.Sub(since) > longestPause && len(e.stalls) < maxStalls {
		e.stalls = append(e.stalls, mesh.Span{From: since, To: now})
		e.server.Nudge()
	}
	e.advanced = now
	e.air.Advance(max(now, 0))
	do(now)
	wait := min(e.air.Deadline(), now.Add(pulse)).Sub(now)
	e.alarm.Reset(wait - timerGrain)
	return wait
}

func (e *ether) transmit(from mesh.Name, frame mesh.Frame) {
	e.at(func(now mesh.Time) {
		if node, ok := e.places[from]; ok && now >= -nodehost.EarlyStart {
			e.air.Send(max(now, 0), node, frame)
		}
	})
}

func (e *ether) arm(arming control.Arming) (control.None, error) {
	if arming.Session == e.status().Progress.Session {
		return control.None{}, nil
	}
	session, err := control.OpenSession(arming, e.shelf, e.clock)
	if err == nil {
		err = e.adopt(session)
	}
	return control.None{}, err
}

func (e *ether) adopt(session *control.Session) error {
	s := session.Plan.Scenario
	model, err := air.New(air.Config{Scenario: s, Seed: session.Plan.Seed, Faults: e.faults}, e)
	if err != nil {
		return err
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.session, e.air, e.places = session, model, map[mesh.Name]int{}
	e.advanced, e.stalls = session.Time(e.clock.Now()), nil
	for i, node := range s.Nodes {
		e.places[node.Name] = i
	}
	e.alarm.Reset(0)
	e.server.Nudge()
	return nil
}

func (e *ether) amend(amendment control.Amendment) (_ control.None, err error) {
	e.at(func(mesh.Time) {
		var added bool
		if added, err = e.session.Add(amendment); added {
			e.air.Add(amendment.Step)
		}
	})
	e.server.Nudge()
	return control.None{}, err
}

func (e *ether) status() (status control.Status) {
	e.at(func(mesh.Time) {
		status = control.Status{Progress: e.session.Progress(e.clock.Now()), Stalls: e.stalls}
	})
	return status
}

// plug attaches a node's wire, or with nil detaches it. A node without one is like a
// board whose agent has died: its radio still acknowledges frames.
func (e *ether) plug(name mesh.Name, s *socket) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.sockets[name] = s
}

// Received makes ether an air.Listener.
func (e *ether) Received(at mesh.Time, node int, frame mesh.Frame) {
	e.Reported(at, node, mesh.Report{Frame: frame})
}

// Reported makes ether an air.Listener.
func (e *ether) Reported(_ mesh.Time, node int, report mesh.Report) {
	if s := e.sockets[e.session.Plan.Scenario.Nodes[node].Name]; s != nil {
		s.put(report, e.air.QueueLength(node))
	}
}
