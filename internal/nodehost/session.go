package nodehost

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/meshctl/meshctl/internal/base/fileio"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/node"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// lateStart is how long after time zero a node can still take its peers' tables to be empty.
const lateStart = mesh.Time(500 * time.Millisecond)

func (h *Host) handleCommands() {
	control.Handle(h.Server, control.Arm, h.arm)
	control.Handle(h.Server, control.Amend, h.amend)
	control.Handle(h.Server, control.Fetch, h.journals.fetch)
	control.Handle(h.Server, control.Release, h.journals.release)
	control.Handle(h.Server, control.Watch, h.watch)
	control.Handle(h.Server, health.Examine, h.examine)
	control.Handle(h.Server, health.SendProbes, h.startProbes)
	control.Handle(h.Server, health.ProbeTallies, h.probeTallies)
	control.Handle(h.Server, control.Routes, func(control.None) (control.Table, error) {
		h.mu.Lock()
		defer h.mu.Unlock()
		return h.table(), nil
	})
	control.Handle(h.Server, control.Describe, func(control.None) ([]byte, error) { return h.current().Describe(), nil })
}

// current copies the session. Only commands change it, and they run one at a time.
func (h *Host) current() *control.Session {
	h.mu.Lock()
	defer h.mu.Unlock()
	return new(*h.session)
}

func (h *Host) sessionFile() string { return filepath.Join(h.config.StateDir, "session") }

func (h *Host) save(session *control.Session) error {
	if err := fileio.Replace(h.sessionFile(), control.Pack(session), 0o600); err != nil {
		return fmt.Errorf("it cannot store its timeline: %w", err)
	}
	return nil
}

// resume rejoins the stored session, unless that is over or the machine has rebooted since:
// its start is then unknown, until a controller arms the node again.
func (h *Host) resume() error {
	packed, err := os.ReadFile(h.sessionFile())
	livedBefore := !errors.Is(err, fs.ErrNotExist)
	stored, err := control.Unpack[control.Session](packed)
	if err == nil && stored.Epoch == h.config.Clock.Epoch && h.check(&stored) == nil &&
		stored.Progress(h.config.Clock.Now()).Phase() != control.Ended {
		h.adopt(&stored, true)
		return nil
	}
	standby := &control.Session{
		Arming: control.Arming{Start: h.config.Clock.Now()},
		Plan: node.Script{
			Self: h.config.Addr, Seed: mesh.Seed(control.NewToken()), Sensitivity: h.config.Sensitivity,
			Withheld: h.config.Withheld, Revision: param.LatestRevision,
			Scenario: &scenario.Scenario{Protocol: h.config.Protocol, Parameters: h.config.Parameters, End: mesh.Never},
		},
	}
	if err := h.check(standby); err != nil {
		return err
	}
	_ = h.save(standby) // only marks that the node has lived; with a full disk it should route all the same
	h.adopt(standby, livedBefore)
	return nil
}

func (h *Host) check(session *control.Session) error {
	if err := session.Validate(); err != nil {
		return err
	}
	if self := session.Plan.Self; self != h.config.Addr {
		return fmt.Errorf("its address is %v, and the inventory says %v; provision it again", h.config.Addr, self)
	}
	_, err := session.Plan.Stack()
	return err
}

func (h *Host) arm(arming control.Arming) (control.None, error) {
	if arming.Session == h.current().Session {
		return control.None{}, nil
	}
	session, err := control.OpenSession(arming, h.Blobs, h.config.Clock)
	if err != nil {
		return control.None{}, err
	}
	if err := h.check(session); err != nil {
		return control.None{}, err
	}
	if err := h.save(session); err != nil {
		return control.None{}, err
	}
	h.adopt(session, session.Time(h.config.Clock.Now()) > lateStart)
	return control.None{}, nil
}

// adopt silences the node until the session starts.
func (h *Host) adopt(session *control.Session, rejoin bool) {
	h.mu.Lock()
	h.session, h.node, h.rejoin, h.alarmAt = session, nil, rejoin, mesh.Never
	h.view.reset()
	h.journals.close()
	h.journalOverflows(0) // into no journal, as they are not this session's
	if session.Record {
		h.journals.open(session.Session)
	}
	h.unlock()
	h.sessionChanged()
	h.Server.HeartbeatNow()
}

func (h *Host) begin(now mesh.Time) {
	script := h.session.Plan
	script.Scenario = h.session.Scenario()
	stack, _ := script.Stack() // checked before it was adopted
	start := mesh.Time(0)
	if h.rejoin {
		start = now
	}
	h.node = node.StartWith(stack, script, world{h}, start, h.rejoin && (now > 0 || h.session.Session == 0))
	h.node.DeliverIP(h.config.DeliverIP)
	for _, step := range h.session.Manual {
		h.journalStep(start, step)
	}
}

func (h *Host) amend(amendment control.Amendment) (control.None, error) {
	amended := h.current()
	if added, err := amended.Add(amendment); !added {
		return control.None{}, err
	}
	now, running := h.lock(0)
	h.session = amended
	if running && !h.node.Ended() {
		h.node.Advance(now)
		h.journalStep(now, amendment.Step)
		h.node.Amend(now, amendment.Step)
	}
	h.unlock()
	h.sessionChanged()
	h.Server.HeartbeatNow()
	_ = h.save(amended) // the step has been taken; a controller repeats it to a node that restarts without it
	return control.None{}, nil
}

func (h *Host) journalStep(now mesh.Time, step scenario.Step) {
	if data, err := json.Marshal(step); err == nil {
		h.journals.add(&journal.Event{At: now, Kind: journal.Amended, Data: data})
	}
}
