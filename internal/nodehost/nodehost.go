// Package nodehost is the runtime of an agent, physical or virtual. It gives a node a clock,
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

// Radio sends a host's frames. Its owner passes what it hears to Receive and Report.
type Radio interface {
	// Send never waits for the air. It returns 0, or the outcome of a frame that went nowhere.
	Send(frame mesh.Frame) mesh.Outcome
	QueueLength() int
	// Feedback is what the radio is so far known to tell.
	Feedback() mesh.Feedback
}

// Config is what a Host is made from.
type Config struct {
	Name  mesh.Name
	Addr  mesh.Addr
	Key   control.PublicKey
	Clock monoclock.Clock
	Links []control.Link
	Radio Radio
	// Driver is nil where the air takes the steps that tune a radio.
	Driver Driver

	// StateDir keeps the session and the journals across a restart.
	StateDir string
	// JournalLimit caps each journal, in bytes; 0 for DefaultJournalLimit.
	JournalLimit int64

	// What the node routes with until a controller arms it.
	Protocol    routing.Name
	Parameters  param.Values
	Sensitivity mesh.Signal
	Withheld    mesh.Feedback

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
	// Server and Blobs are for adding commands, before Run.
	Server *control.Server
	Blobs  *control.BlobStore

	config   Config
	journals *journals
	alarm    *time.Timer
	changed  chan struct{} // the session

	// Only commands use these, and they run one at a time.
	latestProbes health.ProbeRequest
	beforeProbes map[mesh.Addr]mesh.Transmissions // as the latest round began

	mu      sync.Mutex
	session *control.Session
	node    *node.Node // nil until the session starts
	rejoin  bool       // whether peers have been running this session without us
	alarmAt mesh.Time
	prober  *node.Prober
	view    view
}

// EarlyStart is how far ahead a peer's clock may be. A frame within it starts the session here too;
// an earlier one belongs to the session before.
const EarlyStart = mesh.Time(50 * time.Millisecond)

// blobDir is in the state folder, under the name that every release gives it.
const blobDir = "shelf"

// New picks up the session that the state folder holds, or else stands by.
func New(config Config) (*Host, error) {
	h := &Host{config: config, alarm: time.NewTimer(0), Server: control.NewServer(config.Name, config.Key, config.Clock, config.Links...)}
	h.changed = make(chan struct{}, 1)
	var err error
	if h.Blobs, err = control.NewBlobStore(filepath.Join(config.StateDir, blobDir), h.Server); err != nil {
		return nil, fmt.Errorf("cannot use the state folder: %w", err)
	}
	if h.journals, err = newJournals(config.Addr, filepath.Join(config.StateDir, "journals"), config.JournalLimit); err != nil {
		return nil, fmt.Errorf("cannot use the state folder: %w", err)
	}
	h.prober = node.NewProber(config.Addr, mesh.Seed(control.NewToken()))
	h.handleCommands()
	return h, h.resume()
}

// Run returns once ctx has ended and the journal is on the disk.
func (h *Host) Run(ctx context.Context) {
	var helpers sync.WaitGroup
	helpers.Go(func() { h.Server.Serve(ctx, h.status) })
	helpers.Go(func() { h.journals.keepFlushing(ctx) })
	helpers.Go(func() { h.publish(ctx) })
	if h.config.Driver != nil {
		helpers.Go(func() { h.keepTuned(ctx) })
	}
	for {
		select {
		case <-h.alarm.C:
			h.onAlarm()
		case <-ctx.Done():
			helpers.Wait()
			h.journals.close()
			return
		}
	}
}

// Receive takes a frame from the radio.
func (h *Host) Receive(frame mesh.Frame) {
	if now, running := h.lock(EarlyStart); frame.Port == mesh.PortProbe {
		if h.session.Plan.Withheld.Signal {
			frame.Signal = 0
		}
		h.prober.Receive(frame)
	} else if running {
		h.node.Receive(now, frame)
	}
	h.unlock()
}

// Report takes the radio's word on a frame that was sent.
func (h *Host) Report(report mesh.Report) {
	if now, running := h.lock(0); running && report.Frame.Port != mesh.PortProbe {
		h.node.Report(now, report)
	} else if running && h.node.Feedback().Acks {
		h.prober.Report(report)
	}
	h.unlock()
}

// SendIP takes an application's packet.
func (h *Host) SendIP(packet []byte) {
	if now, running := h.lock(0); running {
		h.node.SendIP(now, packet)
	}
	h.unlock()
}

func (h *Host) onAlarm() {
	now, running := h.lock(0)
	if running {
		h.node.Advance(now)
	}
	h.sendDueProbes()
	h.alarmAt = mesh.Never
	h.unlock()
}

// lock starts the session's node if its time has come, or will within lead.
func (h *Host) lock(lead mesh.Time) (now mesh.Time, running bool) {
	h.mu.Lock()
	now = h.now()
	if h.node == nil && now >= -lead {
		h.begin(max(now, 0))
	}
	return max(now, 0), h.node != nil
}

// unlock brings the alarm forward if need be. One that fires early does no harm, so
// the timer is left alone on the path of most packets.
func (h *Host) unlock() {
	var deadline mesh.Time
	if h.node != nil {
		deadline = h.node.Deadline()
	}
	if deadline = min(deadline, h.proberDeadline()); deadline < h.alarmAt {
		h.alarmAt = deadline
		h.alarm.Reset(h.config.Clock.Until(h.session.Start.Add(time.Duration(deadline))))
	}
	h.mu.Unlock()
}

func (h *Host) now() mesh.Time { return h.session.Time(h.config.Clock.Now()) }

// journalOverflows leaves out doctor's probes, which are no part of a run. The caller holds the lock.
func (h *Host) journalOverflows(now mesh.Time) {
	if h.config.TakeOverflows == nil {
		return
	}
	h.config.TakeOverflows(func(port mesh.Port, frames uint32) {
		if port != mesh.PortProbe {
			h.journals.add(&journal.Event{At: now, Kind: journal.Overflowed, Port: port, Frames: frames})
		}
	})
}

// world is the host as its node sees it. The node calls it with the lock held.
type world struct{ host *Host }

func (w world) Transmit(frame mesh.Frame) {
	h := w.host
	if outcome := h.config.Radio.Send(frame); outcome != 0 && h.node != nil {
		h.node.Report(h.now(), mesh.Report{Frame: frame, Outcome: outcome})
	}
}

func (w world) QueueLength() int { return w.host.config.Radio.QueueLength() }

func (w world) Feedback() mesh.Feedback { return w.host.config.Radio.Feedback() }

func (w world) Log(event *journal.Event) {
	if event.Kind == journal.Tick { // there is one at the very end too
		w.host.journalOverflows(event.At)
	}
	w.host.journals.add(event)
	w.host.view.observe(event)
	if event.Kind == journal.Began || event.Kind == journal.Ended || event.Kind == journal.Stopped || event.Kind == journal.Started {
		w.host.Server.HeartbeatNow()
	}
}
