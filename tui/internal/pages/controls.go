package pages

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/kit/controller"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/tui/internal/canvas"
	"github.com/meshctl/meshctl/tui/internal/scene"
	"github.com/meshctl/meshctl/tui/internal/ui"
)

// controls are the keys that act on the lab from any page.
type controls struct {
	u         *ui.State
	recording *ui.Task
}

func (c *controls) keys() []ui.Key {
	u := c.u
	keys := []ui.Key{{On: "c", Hint: "cut", Help: "cut a link", Changes: true, Do: c.cut}}
	if len(u.Scene().State.Cuts) > 0 {
		keys = append(keys, ui.Key{On: "u", Hint: "restore", Help: "restore a cut link", Changes: true, Do: c.restore})
	}
	keys = append(keys,
		ui.Key{On: "f", Hint: "new flow", Help: "start a flow across the mesh", Changes: true, Do: func() { quickFlow(u) }},
		ui.Key{On: "n", Help: "start a flow between two nodes", Changes: true, Do: func() { newFlow(u) }})
	if c.recording.Busy() {
		return append(keys, ui.Key{On: "R", Hint: "end recording", Help: "end the recording", Changes: true, Do: c.recording.Stop})
	}
	if u.Scene().InRun() || u.Keeping() {
		return keys
	}
	return append(keys,
		ui.Key{On: "p", Hint: "protocol", Help: "switch protocol", Changes: true, Do: c.switchProtocol},
		ui.Key{On: "R", Help: "record live work as a run", Changes: true, Do: c.record})
}

// act takes a step, and says so once it has taken effect.
func act(u *ui.State, step scenario.Step) {
	actOn(u, step.Describe(u.Scene().Scenario.Nodes), func(*scenario.Scenario, mesh.Time) (scenario.Step, error) { return step, nil }, func() {})
}

// actOn is act for a step that depends on how things stand when its turn comes. Done is called even if it fails.
// The first step into a plan's run asks first, and then there is no task yet.
func actOn(u *ui.State, status string, draft controller.Draft, done func()) *ui.Task {
	if s := u.Live; s.InPlan() && u.ManualStepsAllowed != s.Session {
		u.Confirm("Change "+s.Scenario.Name+" while it runs?", "Manual steps go into its record, and count towards its score.", func() {
			u.ManualStepsAllowed = s.Session
			actOn(u, status, draft, done)
		})
		return nil
	}
	live := u.Lab
	return u.Start(status, func(ctx context.Context, _ *ui.Task) (func(), error) {
		step, err := live.Act(ctx, draft)
		return func() {
			if done(); err != nil {
				return
			}
			if u.Notify(step.Describe(u.Live.Scenario.Nodes)); step.ChangesFlow() {
				u.ChooseFlow(step.Flow.Name)
			}
		}, err
	})
}

func linkName(s *scene.Scene, pair scenario.Pair) string {
	return s.NameOf(pair[0]) + "-" + s.NameOf(pair[1])
}

func linkChoice(u *ui.State, kind scenario.StepKind, pair scenario.Pair, note canvas.Span) ui.Choice {
	return ui.Choice{Name: linkName(u.Scene(), pair), Note: note, Do: func() { act(u, scenario.Step{Kind: kind, Node: pair[0], Peer: pair[1]}) }}
}

// cut offers the chosen flow's path first, then its spares, then the chosen node's links, then the rest.
func (c *controls) cut() {
	s, node := c.u.Scene(), c.u.Node().Addr
	var choices []ui.Choice
	offered := map[scenario.Pair]bool{}
	offer := func(pair scenario.Pair, note canvas.Span) {
		if !offered[pair] && !s.State.Cuts[pair] {
			offered[pair], choices = true, append(choices, linkChoice(c.u, scenario.Cut, pair, note))
		}
	}
	for i, trail := range flowTrails(c.u) {
		note := canvas.Good.F("carries %s", c.u.Flow().Name)
		if i > 0 {
			note = canvas.Spare.S("on a spare path")
		}
		for hop := range len(trail.Nodes) - 1 {
			offer(scenario.PairOf(trail.Nodes[hop], trail.Nodes[hop+1]), note)
		}
	}
	for _, near := range []bool{true, false} {
		for _, link := range s.Links {
			if link.Touches(node) == near && link.Weak {
				offer(link.Pair, canvas.Dim.S("weak"))
			} else if link.Touches(node) == near {
				offer(link.Pair, canvas.Span{})
			}
		}
	}
	if len(choices) == 0 {
		c.u.ShowError(errors.New("no link is known yet; press f to start a flow, so that the nodes hear each other"))
		return
	}
	c.u.Pick("Cut which link?", "Its ends stop hearing each other.", 0, choices)
}

func (c *controls) restore() {
	var choices []ui.Choice
	for _, link := range c.u.Scene().Links {
		if link.Cut {
			choices = append(choices, linkChoice(c.u, scenario.Restore, link.Pair, canvas.Span{}))
		}
	}
	if len(choices) == 1 {
		choices[0].Do()
	} else {
		c.u.Pick("Restore which link?", "", 0, choices)
	}
}

func protocolChoices(do func(routing.Name)) (choices []ui.Choice) {
	for _, protocol := range protocols.All() {
		choices = append(choices, ui.Choice{Name: string(protocol.Name), Note: canvas.Dim.S(protocol.Summary), Do: func() { do(protocol.Name) }})
	}
	return choices
}

// switchProtocol starts on the protocol after the present one, which from AODV is AOMDV.
func (c *controls) switchProtocol() {
	choices := protocolChoices(c.goLive)
	present := c.u.Scene().Scenario.Protocol
	next := (slices.Index(protocols.Names(), present) + 1) % len(choices)
	c.u.Pick(fmt.Sprintf("Switch from %s to which protocol?", present), "Every node forgets its routes. Flows and cuts stay.", next, choices)
}

func (c *controls) goLive(protocol routing.Name) {
	live := c.u.Lab
	c.u.Start("switching to "+string(protocol), func(ctx context.Context, _ *ui.Task) (func(), error) {
		if err := live.Switch(ctx, protocol); err != nil {
			return nil, err
		}
		return func() { c.u.Notify("the nodes run " + string(protocol)) }, nil
	})
}

func (c *controls) record() {
	u, live, protocol := c.u, c.u.Lab, c.u.Scene().Scenario.Protocol
	const consequence = "Every node forgets its routes, so that the run can be simulated. Flows and cuts stay. Press R again to end it."
	u.Confirm("Record live work as a run?", consequence, func() {
		c.recording = u.Start("", func(ctx context.Context, t *ui.Task) (func(), error) {
			outcome, err := live.Record(ctx)
			if outcome == nil {
				return nil, err
			}
			t.Kept(outcome.Dir)
			return func() {
				u.Start("resuming live work", func(ctx context.Context, _ *ui.Task) (func(), error) {
					return func() { u.Notify(fmt.Sprintf("recorded %s; press 6 to see it", outcome.ID)) }, live.Switch(ctx, protocol)
				})
			}, err
		})
		c.recording.Keeps = true
	})
}

// powerKey stops the chosen node, or starts it again.
func powerKey(u *ui.State) ui.Key {
	n := u.Node()
	if u.Scene().State.Stopped[n.Addr] {
		return ui.Key{On: "x", Hint: "start", Help: "start the node", Changes: true, Do: func() {
			act(u, scenario.Step{Kind: scenario.StartNode, Node: n.Addr})
		}}
	}
	return ui.Key{On: "x", Hint: "stop", Help: "stop the node", Changes: true, Do: func() {
		u.Confirm(fmt.Sprintf("Stop %s?", n.Name), "Its radio goes silent and it forgets its routes. Press x again to start it.", func() {
			act(u, scenario.Step{Kind: scenario.StopNode, Node: n.Addr})
		})
	}}
}

// nodeChoices offers every member but one.
func nodeChoices(s *scene.Scene, except mesh.Addr, do func(mesh.Addr)) (choices []ui.Choice) {
	for _, n := range s.Members() {
		if n.Addr == except {
			continue
		}
		choice := ui.Choice{Name: string(n.Name), Do: func() { do(n.Addr) }}
		if n.State == scene.Stopped || n.State.Away() {
			choice.Note = stateSpan(n.State)
		}
		choices = append(choices, choice)
	}
	return choices
}

func pickNode(u *ui.State, question string, start, except mesh.Addr, do func(mesh.Addr)) {
	choices, name := nodeChoices(u.Scene(), except, do), u.Scene().NameOf(cmp.Or(start, u.Node().Addr))
	u.Pick(question, "", slices.IndexFunc(choices, func(c ui.Choice) bool { return c.Name == name }), choices)
}
