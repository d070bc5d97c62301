// Package nodehost is the heart of an agent, physical or virtual. It gives a node a clock,
// a radio, a journal and a control link, and keeps to the timeline when the controller is gone.
package nodehost

import (
	"context"
	"fmt"
	"path/filepath"
	"sync"
	"time"

	"github.com/meshctl/meshctl/internal/base/monoclock"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/node"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// Radio sends a station's frames. Its owner passes what it hears to Receive and Report.
type Radio interface {
	// Send never waits for the air. It returns 0, or the outcome of a frame that went nowhere.
	Send(frame mesh.Frame) mesh.Outcome
	QueueLength() int
}

// Config is what a station is made from.
type Config struct {
	Name  mesh.Name
	Addr  mesh.Addr
	Key   control.PublicKey
	Clock monoclock.Clock
	Links []control.Link
	Radio Radio

	// StateDir keeps the session and the journals across a restart.
	StateDir string
	// JournalLimit caps each journal, in bytes; 0 for DefaultJournalLimit.
	JournalLimit int64

	// What the node routes with until a controller arms it.
	Protocol    routing.Name
	Parameters  param.Values
	Sensitivity mesh.Signal

	// DeliverIP takes the IP packets for this node, and must not block. It may be nil.
	DeliverIP func(packet []byte)
	// TakeOverflows visits the ports on which frames have been dropped unread since the last call.
	// It is nil for a radio that drops none.
	TakeOverflows func(visit func(port mesh.Port, frames uint32))
	// Problems lists what is wrong with the agent, worst first, for every heartbeat.
	// Examine adds what only a doctor asks for. Either may be nil.
	Problems func() []health.Problem
	Examine  func(*health.Facts)
}

// Host runs one node by the clock. Its methods may be called from any goroutine.
type Host struct {
	// Server and Shelf are for adding commands, before Run.
	Server *control.Server
	Blobs  *control.BlobStore

	config   Config
	journals *journals
	alarm    *time.Timer

	latestProbes health.ProbeRequest // only commands use it, and they run one at a time

	mu       sync.Mutex
	session  *control.Session
	node     *node.Node // nil until the session starts
	rejoin   bool       // whether peers have been running this session without us
	alarmAt  mesh.Time
	prober   *node.Prober
	view     view
	detector control.Detector
}

// EarlyStart is how far ahead a peer's clock may be. A frame within it starts the session here too;
// an earlier one belongs to the session before.
const EarlyStart = mesh.Time(50 * time.Millisecond)

// New picks up the session that the state folder holds, or else stands by.
func New(config Config) (*Host, error) {
	s := &Host{config: config, alarm: time.NewTimer(0), Server: control.NewServer(config.Name, config.Key, config.Clock, config.Links...)}
	var err error
	if s.Blobs, err = control.NewBlobStore(filepath.Join(config.StateDir, "shelf"), s.Server); err != nil {
		return nil, fmt.Errorf("cannot use the state folder: %w", err)
	}
	if s.journals, err = newJournals(filepath.Join(config.StateDir, "journals"), config.JournalLimit); err != nil {
		return nil, fmt.Errorf("cannot use the state folder: %w", err)
	}
	s.prober = node.NewProber(config.Addr, mesh.Seed(control.NewToken()))
	s.handleCommands()
	return s, s.resume()
}

// Run returns once ctx has ended and the journal is on the disk.
func (s *Host) Run(ctx context.Context) {
	var helpers sync.WaitGroup
	helpers.Go(func() { s.Server.Serve(ctx, s.status) })
	helpers.Go(func() { s.journals.keepFlushing(ctx) })
	helpers.Go(func() { s.publish(ctx) })
	for {
		select {
		case <-s.alarm.C:
			s.ring()
		case <-ctx.Done():
			helpers.Wait()
			s.journals.close()
			return
		}
	}
}

// Receive takes a frame from the radio.
func (s *Host) Receive(frame mesh.Frame) {
	if now, running := s.lock(EarlyStart); frame.Port == node.PortProbe {
		s.prober.Receive(frame)
	} else if running {
		s.node.Receive(now, frame)
	}
	s.unlock()
}

// Report takes the radio's word on a frame that was sent.
func (s *Host) Report(report mesh.Report) {
	if now, running := s.lock(0); running {
		if report.Outcome.Aired() {
			s.detector = control.ByAck
		}
		if report.Frame.Port != node.PortProbe {
			s.node.Report(now, report)
		}
	}
	s.unlock()
}

// SendIP takes an application's packet.
func (s *Host) SendIP(packet []byte) {
	if now, running := s.lock(0); running {
		s.node.SendIP(now, packet)
	}
	s.unlock()
}

func (s *Host) ring() {
	now, running := s.lock(0)
	if running {
		s.node.Advance(now)
	}
	s.sendDueProbes()
	s.alarmAt = mesh.Never
	s.unlock()
}

// lock starts the session's node if its time has come, or will within lead.
func (s *Host) lock(lead mesh.Time) (now mesh.Time, running bool) {
	s.mu.Lock()
	now = s.now()
	if s.node == nil && now >= -lead {
		s.begin(max(now, 0))
	}
	return max(now, 0), s.node != nil
}

// unlock brings the alarm forward if need be. One that rings early does no harm, so
// the timer is left alone on the path of most packets.
func (s *Host) unlock() {
	var deadline mesh.Time
	if s.node != nil {
		deadline = s.node.Deadline()
	}
	if deadline = min(deadline, s.proberDeadline()); deadline < s.alarmAt {
		s.alarmAt = deadline
		s.alarm.Reset(s.config.Clock.Until(s.session.Start.Add(time.Duration(deadline))))
	}
	s.mu.Unlock()
}

func (s *Host) now() mesh.Time { return s.session.Time(s.config.Clock.Now()) }

// send is the one way to the radio. The caller holds the lock.
func (s *Host) send(frame mesh.Frame) mesh.Outcome {
	if frame.To != mesh.Broadcast && s.detector == "" {
		s.detector = control.ByHello // until the radio shows that it reports
	}
	return s.config.Radio.Send(frame)
}

// journalOverflows leaves out doctor's probes, which are no part of a run. The caller holds the lock.
func (s *Host) journalOverflows(now mesh.Time) {
	if s.config.TakeOverflows == nil {
		return
	}
	s.config.TakeOverflows(func(port mesh.Port, frames uint32) {
		if port != node.PortProbe {
			s.journals.add(&journal.Event{At: now, Kind: journal.Overflowed, Port: port, Frames: frames})
		}
	})
}

// world is the station as its node sees it. The node calls it with the lock held.
type world struct{ s *Host }

func (w world) Transmit(frame mesh.Frame) {
	s := w.s
	if outcome := s.send(frame); outcome != 0 && s.node != nil {
		s.node.Report(s.now(), mesh.Report{Frame: frame, Outcome: outcome})
	}
}

func (w world) QueueLength() int { return w.s.config.Radio.QueueLength() }

func (w world) Log(event *journal.Event) {
	if event.Kind == journal.Tick { // there is one at the very end too
		w.s.journalOverflows(event.At)
	}
	w.s.journals.add(event)
	w.s.view.observe(event)
	if event.Kind == journal.Began || event.Kind == journal.Ended || event.Kind == journal.Stopped || event.Kind == journal.Started {
		w.s.Server.Nudge()
	}
}
