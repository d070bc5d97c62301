package controller

import (
	"context"
	"fmt"
	"slices"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
	"github.com/meshctl/meshctl/internal/results/record"
)

// checkTunable refuses a scenario with a step that its node would pass over in silence.
func (c *Controller) checkTunable(s *scenario.Scenario) error {
	var outdated []mesh.Name
	for _, n := range s.Nodes {
		tuned := slices.ContainsFunc(s.Steps, func(step scenario.Step) bool { return step.Kind == scenario.SetRadio && step.Node == n.Addr })
		if tuned && c.Client.Peer(n.Name).Present() && c.revision(n.Name) == param.FirstRevision {
			outdated = append(outdated, n.Name)
		}
	}
	if len(outdated) > 0 {
		return fmt.Errorf("the agent of %s is too old to take the plan's set_radio; update it with `meshctl deploy`", textfmt.List(outdated))
	}
	return nil
}

// Radios returns how the radios of a physical kit send, for the nodes that are Wi-Fi.
func (c *Controller) Radios(nodes scenario.Roster) map[mesh.Name]scenario.RadioSetup {
	radios := map[mesh.Name]scenario.RadioSetup{}
	for _, n := range nodes {
		if setup := c.radio(n.Name); setup.DataRate != 0 {
			setup.Refused = scenario.Refusal{} // of some earlier run
			radios[n.Name] = setup
		}
	}
	return radios
}

// radioIn returns how a node's radio sends in a session, or what is known of that if the node is in another.
func (c *Controller) radioIn(session control.SessionID, name mesh.Name, known scenario.RadioSetup) scenario.RadioSetup {
	if known.Assumed || c.Client.Peer(name).Status.Progress.Session != session {
		return known
	}
	if setup := c.radio(name); setup != (scenario.RadioSetup{}) {
		return setup
	}
	return known
}

// radio is in a node's heartbeat. An agent of the first release tells only what it has joined, and names no rate when it joins.
func (c *Controller) radio(name mesh.Name) scenario.RadioSetup {
	if peer := c.Client.Peer(name); c.World != record.Physical || !peer.Present() || c.revision(name) != param.FirstRevision {
		return peer.Status.Radio
	}
	ctx, cancel := context.WithTimeout(c.ctx, shortTimeout)
	defer cancel()
	facts, err := control.Call(ctx, c.Client, name, health.Examine, control.None{})
	if err != nil || facts.Radio == nil {
		return scenario.RadioSetup{}
	}
	setup := facts.Radio.LinuxDefaults()
	setup.Assumed = true
	return setup
}
