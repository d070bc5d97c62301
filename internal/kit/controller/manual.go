package controller

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// How far ahead a manual step is set, so that all nodes take it at one instant.
const (
	mqttLead   = 100 * time.Millisecond
	serialLead = 250 * time.Millisecond
)

func newManualID() scenario.ManualID { return scenario.ManualID(control.NewToken()) | 1 }

// Draft makes a step for the scenario that the lab is in, to be taken at a given time. Its error is returned as it is.
type Draft func(s *scenario.Scenario, at mesh.Time) (scenario.Step, error)

// Act has the lab take a step now, within the run or live work that is going on, or else in
// live work that it starts. It returns the step once that has taken effect.
func (c *Controller) Act(ctx context.Context, draft Draft) (scenario.Step, error) {
	c.operating.Lock()
	defer c.operating.Unlock()
	if err := c.refresh(ctx); err != nil {
		return scenario.Step{}, err
	}
	s := c.current()
	if !c.isUsable(s) {
		onward := c.Onward()
		if _, err := draft(onward, 0); err != nil { // a mistake must not cost the nodes their tables
			return scenario.Step{}, err
		}
		var err error
		if s, err = c.goLive(ctx, onward); err != nil {
			return scenario.Step{}, err
		}
	}
	at := max(s.now().Add(c.lead()), 0)
	step, err := draft(s.scenario(), at)
	if err != nil {
		return step, err
	}
	if step.Kind == scenario.Move && c.Filtered() {
		return step, errors.New("a physical node moves when somebody carries it; only a virtual one can be moved from here")
	}
	step.At, step.Manual = at, newManualID()
	if err := c.amend(ctx, s, step); err != nil {
		return step, err
	}
	return step, sleep(ctx, step.At.Sub(s.now()))
}

// isUsable reports whether steps can be added to s. Live work is begun anew for a node that has come late.
func (c *Controller) isUsable(s *session) bool {
	if s == nil || s.now().Add(c.lead()) >= s.end() {
		return false
	}
	return s.record || s.now() < mesh.Time(2*control.HeartbeatInterval) ||
		!slices.ContainsFunc(c.present(s.planned.Nodes.Names()), func(name mesh.Name) bool {
			return c.Client.Peer(name).Status.Progress.Session != s.id
		})
}

func (c *Controller) lead() time.Duration {
	agents := c.agents()
	lead := mqttLead
	if slices.ContainsFunc(agents, func(name mesh.Name) bool { return c.Client.Peer(name).Serial }) {
		lead = serialLead
	}
	return lead + time.Duration(len(agents))*time.Millisecond
}

// amend fails if a node that the step names does not take it. The others only need to hear of it in time.
func (c *Controller) amend(ctx context.Context, s *session, step scenario.Step) error {
	var needed []mesh.Name
	for _, n := range s.planned.Nodes {
		if slices.Contains([]mesh.Addr{step.Node, step.Peer, step.Flow.From, step.Flow.To}, n.Addr) {
			needed = append(needed, n.Name)
		}
	}
	if err := c.Await(ctx, needed, 0); err != nil {
		return err
	}
	needed = c.withAir(needed)
	amendment := control.Amendment{Session: s.id, Step: step}
	agents := c.agents()
	taken := make([]bool, len(agents))
	err := each(agents, func(name mesh.Name) error {
		timeout := shortTimeout
		if slices.Contains(needed, name) {
			timeout = control.LeaseTerm
		}
		ctx, cancel := context.WithTimeout(ctx, timeout)
		defer cancel()
		err := tell(ctx, c, name, control.Amend, amendment)
		taken[slices.Index(agents, name)] = err == nil
		if refusal, ok := errors.AsType[*control.Refusal](err); slices.Contains(needed, name) || ok && refusal.Cause == control.Held {
			return err
		}
		return nil
	})
	if slices.Contains(taken, true) {
		s.learn(step)
	} else if err == nil {
		err = errors.New("no node took the step; `meshctl status` shows which are heard")
	}
	return firstLeaseRefusal(err)
}

// firstLeaseRefusal cuts the same refusal from every node down to one.
func firstLeaseRefusal(err error) error {
	if refusal, ok := errors.AsType[*control.Refusal](err); ok && refusal.Cause == control.Held {
		return refusal
	}
	return err
}

// repeatSteps tells a node again of the manual steps, if its heartbeat shows that it lacks one.
func (c *Controller) repeatSteps(ctx context.Context, s *session, name mesh.Name) {
	steps := s.manualSteps()
	if p := c.Client.Peer(name).Status.Progress; p.Session != s.id || p.Manual >= len(steps) {
		return
	}
	for _, step := range steps {
		if tell(ctx, c, name, control.Amend, control.Amendment{Session: s.id, Step: step}) != nil {
			return
		}
	}
}

// Onward returns live work as it stands, ready to be armed again: with another protocol, or to be recorded.
// After a run, it is the kit at rest with that run's protocol.
func (c *Controller) Onward() *scenario.Scenario {
	onward, s := *c.Idle, c.current()
	if s == nil {
		return &onward
	}
	if s.planned.End == mesh.Never {
		return s.scenario().Onward(min(s.now(), s.end()))
	}
	onward.Protocol, onward.Parameters = s.planned.Protocol, s.planned.Parameters
	return &onward
}

// Switch starts live work again with another protocol and empty tables. Flows, cuts and places stay.
func (c *Controller) Switch(ctx context.Context, protocol routing.Name, parameters param.Values) error {
	c.operating.Lock()
	defer c.operating.Unlock()
	if err := c.refresh(ctx); err != nil {
		return err
	}
	if s := c.current(); s != nil && s.record && s.now() < s.end() && c.countLease(0) > 0 {
		return errors.New("a run keeps its protocol; stop it first")
	}
	onward := c.Onward()
	onward.Protocol, onward.Parameters = protocol, parameters
	s, err := c.goLive(ctx, onward)
	if err != nil {
		return err
	}
	return sleep(ctx, time.Until(s.origin))
}

// goLive arms the nodes that are heard, with no journal and no end.
func (c *Controller) goLive(ctx context.Context, s *scenario.Scenario) (*session, error) {
	members := c.present(s.Nodes.Names())
	if len(members) == 0 {
		return nil, AbsentError{Nodes: s.Nodes.Names()}
	}
	release, err := c.Hold(ctx)
	if err != nil {
		return nil, err
	}
	defer release()
	if err := c.checkFree(); err != nil {
		return nil, err
	}
	d, err := c.distribute(s, mesh.Seed(control.NewToken()), members)
	if err != nil {
		return nil, err
	}
	return c.begin(ctx, d, nil)
}
