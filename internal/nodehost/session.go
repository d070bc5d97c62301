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
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// lateStart is how long after time zero a node can still take its peers' tables to be empty.
const lateStart = mesh.Time(500 * time.Millisecond)

func (s *Host) handleCommands() {
	control.Handle(s.Server, control.Arm, s.arm)
	control.Handle(s.Server, control.Amend, s.amend)
	control.Handle(s.Server, control.Fetch, s.journals.fetch)
	control.Handle(s.Server, control.Release, s.journals.release)
	control.Handle(s.Server, control.Watch, s.watch)
	control.Handle(s.Server, health.Examine, s.examine)
	control.Handle(s.Server, health.SendProbes, s.startProbes)
	control.Handle(s.Server, health.ProbeTallies, s.probeTallies)
	control.Handle(s.Server, control.Routes, func(control.None) (control.Table, error) {
		s.mu.Lock()
		defer s.mu.Unlock()
		return s.table(), nil
	})
	control.Handle(s.Server, control.Describe, func(control.None) ([]byte, error) { return s.current().Describe(), nil })
}

// current copies the session. Only commands change it, and they run one at a time.
func (s *Host) current() *control.Session {
	s.mu.Lock()
	defer s.mu.Unlock()
	return new(*s.session)
}

func (s *Host) sessionFile() string { return filepath.Join(s.config.StateDir, "session") }

func (s *Host) save(session *control.Session) error {
	if err := fileio.Replace(s.sessionFile(), control.Pack(session), 0o600); err != nil {
		return fmt.Errorf("it cannot store its timeline: %w", err)
	}
	return nil
}

// resume rejoins the stored session, unless that is over or the machine has rebooted since:
// its start is then unknown, until a controller arms the node again.
func (s *Host) resume() error {
	packed, err := os.ReadFile(s.sessionFile())
	livedBefore := !errors.Is(err, fs.ErrNotExist)
	stored, err := control.Unpack[control.Session](packed)
	if err == nil && stored.Epoch == s.config.Clock.Epoch && s.check(&stored) == nil &&
		stored.Progress(s.config.Clock.Now()).Phase() != control.Ended {
		s.adopt(&stored, true)
		return nil
	}
	standby := &control.Session{
		Arming: control.Arming{Start: s.config.Clock.Now()},
		Plan: node.Script{
			Self: s.config.Addr, Seed: mesh.Seed(control.NewToken()), Sensitivity: s.config.Sensitivity,
			Scenario: &scenario.Scenario{Protocol: s.config.Protocol, Parameters: s.config.Parameters, End: mesh.Never},
		},
	}
	if err := s.check(standby); err != nil {
		return err
	}
	_ = s.save(standby) // only marks that the node has lived; with a full disk it should route all the same
	s.adopt(standby, livedBefore)
	return nil
}

func (s *Host) check(session *control.Session) error {
	if err := session.Validate(); err != nil {
		return err
	}
	if self := session.Plan.Self; self != s.config.Addr {
		return fmt.Errorf("its address is %v, and the inventory says %v; provision it again", s.config.Addr, self)
	}
	_, err := protocols.Configure(session.Plan.Scenario.Protocol, session.Plan.Scenario.Parameters)
	return err
}

func (s *Host) arm(arming control.Arming) (control.None, error) {
	if arming.Session == s.current().Session {
		return control.None{}, nil
	}
	session, err := control.OpenSession(arming, s.Blobs, s.config.Clock)
	if err != nil {
		return control.None{}, err
	}
	if err := s.check(session); err != nil {
		return control.None{}, err
	}
	if err := s.save(session); err != nil {
		return control.None{}, err
	}
	s.adopt(session, session.Time(s.config.Clock.Now()) > lateStart)
	return control.None{}, nil
}

// adopt silences the node until the session starts.
func (s *Host) adopt(session *control.Session, rejoin bool) {
	s.mu.Lock()
	s.session, s.node, s.rejoin, s.alarmAt = session, nil, rejoin, mesh.Never
	s.view.reset()
	s.journals.close()
	s.journalOverflows(0) // into no journal, as they are not this session's
	if session.Record {
		s.journals.open(session.Session)
	}
	s.unlock()
	s.Server.Nudge()
}

func (s *Host) begin(now mesh.Time) {
	script := s.session.Plan
	script.Scenario = s.session.Scenario()
	stack, _ := protocols.Configure(script.Scenario.Protocol, script.Scenario.Parameters) // checked before it was adopted
	start := mesh.Time(0)
	if s.rejoin {
		start = now
	}
	s.node = node.StartWith(stack, script, world{s}, start, s.rejoin && (now > 0 || s.session.Session == 0))
	s.node.DeliverIP(s.config.DeliverIP)
	for _, step := range s.session.Manual {
		s.journalStep(start, step)
	}
}

func (s *Host) amend(amendment control.Amendment) (control.None, error) {
	amended := s.current()
	if added, err := amended.Add(amendment); !added {
		return control.None{}, err
	}
	now, running := s.lock(0)
	s.session = amended
	if running && !s.node.Ended() {
		s.node.Advance(now)
		s.journalStep(now, amendment.Step)
		s.node.Amend(now, amendment.Step)
	}
	s.unlock()
	s.Server.Nudge()
	_ = s.save(amended) // the step has been taken; a controller repeats it to a node that restarts without it
	return control.None{}, nil
}

func (s *Host) journalStep(now mesh.Time, step scenario.Step) {
	if data, err := json.Marshal(step); err == nil {
		s.journals.add(&journal.Event{At: now, Kind: journal.Amended, Data: data})
	}
}
