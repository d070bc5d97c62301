package controller

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// session is the controller's side of what the nodes are running, whoever armed them.
type session struct {
	id      control.SessionID
	planned *scenario.Scenario
	origin  time.Time // time zero
	record  bool

	mu      sync.Mutex
	manual  []scenario.Step
	amended *scenario.Scenario // planned with manual; nil until there is any
}

func (s *session) now() mesh.Time { return mesh.Time(time.Since(s.origin)) }
func (s *session) end() mesh.Time { return s.scenario().End }

func (s *session) scenario() *scenario.Scenario {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.amended != nil {
		return s.amended
	}
	return s.planned
}

// awaitEnd keeps looking, since a manual step may bring the end forward.
func (s *session) awaitEnd(ctx context.Context) error {
	for s.now() < s.end() {
		if err := sleep(ctx, pollInterval); err != nil {
			return err
		}
	}
	return nil
}

func (s *session) manualSteps() []scenario.Step {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.manual)
}

func (s *session) learn(steps ...scenario.Step) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.manual = mergeSteps(s.manual, steps)
	s.amended = s.planned.With(s.manual...)
}

func (s *session) progress() control.Progress {
	return control.Progress{
		Session: s.id, Time: s.now(), End: s.end(), Manual: len(s.manualSteps()), Record: s.record, Protocol: s.planned.Protocol,
	}
}

// mergeSteps adds the manual steps that known lacks.
func mergeSteps(known, more []scenario.Step) []scenario.Step {
	for _, step := range more {
		if step.Validate() == nil && !slices.ContainsFunc(known, func(k scenario.Step) bool { return k.Manual == step.Manual }) {
			known = append(known, step)
		}
	}
	return known
}

func (c *Controller) current() *session {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.session
}

func (c *Controller) setCurrent(s *session) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.session = s
}

// Refresh catches up with what other controllers have done: a new session, or steps added to this one.
func (c *Controller) Refresh(ctx context.Context) error {
	c.operating.Lock()
	defer c.operating.Unlock()
	return c.refresh(ctx)
}

func (c *Controller) refresh(ctx context.Context) error {
	own := c.current()
	name, peer := c.bestInformed()
	progress := peer.Progress()
	switch {
	case progress.Session == 0:
		return nil
	case own != nil && own.id == progress.Session && progress.Manual <= len(own.manualSteps()):
		return nil
	case own != nil && own.id != progress.Session && progress.Time > own.now():
		return nil // an older session, on a node whose heartbeat is behind
	}
	packed, err := control.Call(ctx, c.Client, name, control.Describe, control.None{})
	if err != nil {
		return err
	}
	described, err := control.Unpack[control.Session](packed)
	if err == nil {
		err = described.Validate()
	}
	if err != nil {
		return fmt.Errorf("%s: cannot read what it is running: %w", name, err)
	}
	if described.Session != progress.Session {
		return nil // it has just been armed again, and its next heartbeat will say when
	}
	if own == nil || own.id != described.Session {
		origin := peer.Heard.Add(-time.Duration(peer.Status.Progress.Time))
		own = &session{id: described.Session, planned: described.Plan.Scenario, origin: origin, record: described.Record}
	}
	own.learn(described.Manual...)
	c.setCurrent(own)
	return nil
}

// bestInformed picks the node that knows best what the lab is doing: in the newest session,
// with the most steps, and on a quick link.
func (c *Controller) bestInformed() (best mesh.Name, bestPeer control.Peer) {
	for _, name := range c.agents() {
		peer := c.Client.Peer(name)
		if name == control.AirName {
			return name, peer
		}
		if peer.Status.Progress.Session != 0 && (best == "" || knowsBetter(peer, bestPeer)) {
			best, bestPeer = name, peer
		}
	}
	return best, bestPeer
}

func knowsBetter(a, b control.Peer) bool {
	switch pa, pb := a.Progress(), b.Progress(); {
	case pa.Session != pb.Session:
		return pa.Time < pb.Time
	case pa.Manual != pb.Manual:
		return pa.Manual > pb.Manual
	default:
		return b.Serial && !a.Serial
	}
}
