package control

import (
	"errors"
	"fmt"
	"slices"

	"github.com/meshctl/meshctl/internal/base/monoclock"
	"github.com/meshctl/meshctl/internal/core/node"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// SessionID names one arming of a lab. Zero is the standby that a node runs by itself.
type SessionID Token

func (id SessionID) String() string { return fmt.Sprintf("%016x", uint64(id)) }

// maxManualSteps keeps a session small enough to describe in one message.
const maxManualSteps = 2000

// Session is what a node has been told to do, and when.
type Session struct {
	Arming `cbor:"1,keyasint"` // nested, since it is tagged
	Plan   node.Script         `cbor:"2,keyasint"`
	Manual []scenario.Step     `cbor:"3,keyasint,omitempty"`
}

// Phase is how far a session has come.
type Phase string

// The phases.
const (
	Standby Phase = "standby"
	Armed   Phase = "armed"
	Running Phase = "running"
	Ended   Phase = "ended"
)

// OpenSession takes an arming's script from the blob store.
func OpenSession(arming Arming, store *BlobStore, clock monoclock.Clock) (*Session, error) {
	if arming.Epoch != clock.Epoch {
		return nil, errors.New("it rebooted while it was being armed; try again")
	}
	packed, err := store.Read(arming.Script)
	if err != nil {
		return nil, err
	}
	session := &Session{Arming: arming}
	if session.Plan, err = Unpack[node.Script](packed); err != nil {
		return nil, fmt.Errorf("it cannot read its timeline: %w", err)
	}
	return session, session.Validate()
}

// Validate checks a session that came from a link or a disk.
func (s *Session) Validate() error {
	if s.Plan.Scenario == nil {
		return errors.New("the timeline has no scenario")
	}
	return s.Scenario().Validate()
}

// Scenario returns the plan with the manual steps.
func (s *Session) Scenario() *scenario.Scenario { return s.Plan.Scenario.With(s.Manual...) }

// Time turns a reading of the node's clock into the session's time.
func (s *Session) Time(t monoclock.Time) mesh.Time { return mesh.Time(t.Sub(s.Start)) }

// Add takes an amendment, and reports whether it was news.
func (s *Session) Add(a Amendment) (added bool, err error) {
	switch {
	case a.Session != s.Session:
		return false, errors.New("it has moved on to another session")
	case slices.ContainsFunc(s.Manual, func(step scenario.Step) bool { return step.Manual == a.Step.Manual }):
		return false, nil
	case len(s.Manual) >= maxManualSteps && a.Step.Kind != scenario.Finish:
		return false, fmt.Errorf("a session takes at most %d manual steps; switch protocol or start a recording to begin a new one", maxManualSteps)
	}
	if err := a.Step.Validate(); err != nil {
		return false, err
	}
	s.Manual = append(s.Manual, a.Step)
	return true, nil
}

// Describe packs the session for a controller that joins it, less whatever will not fit in a message.
func (s *Session) Describe() []byte {
	brief := *s
	brief.Plan.Filter = nil
	if packed := Pack(brief); len(packed) < MaxMessage/2 {
		return packed
	}
	still := *s.Plan.Scenario
	still.Topology.Moves = nil
	brief.Plan.Scenario = &still
	return Pack(brief)
}

// Progress says where the session stands.
func (s *Session) Progress(now monoclock.Time) Progress {
	p := Progress{Session: s.Session, Time: s.Time(now), End: s.Plan.Scenario.End, Manual: len(s.Manual),
		Record: s.Record, Protocol: s.Plan.Scenario.Protocol}
	for _, step := range s.Manual {
		if step.Kind == scenario.Finish {
			p.End = min(p.End, step.At)
		}
	}
	return p
}
