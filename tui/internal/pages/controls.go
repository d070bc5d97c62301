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
	"github.com/meshctl/meshctl/tui/internal/desk"
	"github.com/meshctl/meshctl/tui/internal/scene"
)

// controls are the keys that act on the lab from any page.
type controls struct {
	d         *desk.Desk
	recording *desk.Task
}

func (c *controls) keys() []desk.Key {
	d := c.d
	keys := []desk.Key{{On: "c", Hint: "cut", Help: "cut a link", Changes: true, Do: c.cut}}
	if len(d.Scene().State.Cuts) > 0 {
		keys = append(keys, desk.Key{On: "u", Hint: "restore", Help: "restore a cut link", Changes: true, Do: c.restore})
	}
	keys = append(keys,
		desk.Key{On: "f", Hint: "new flow", Help: "start a flow across the mesh", Changes: true, Do: func() { quickFlow(d) }},
		desk.Key{On: "n", Help: "start a flow between two nodes", Changes: true, Do: func() { newFlow(d) }})
	if c.recording.Busy() {
		return append(keys, desk.Key{On: "R", Hint: "end recording", Help: "end the recording", Changes: true, Do: c.recording.Stop})
	}
	if d.Scene().InRun() || d.Keeping() {
		return keys
	}
	return append(keys,
		desk.Key{On: "p", Hint: "protocol", Help: "switch protocol", Changes: true, Do: c.switchProtocol},
		desk.Key{On: "R", Help: "record live work as a run", Changes: true, Do: c.record})
}

// act takes a step, and says so once it has taken effect.
func act(d *desk.Desk, step scenario.Step) {
	actOn(d, step.Describe(d.Scene().Scenario.Nodes), func(*scenario.Scenario, mesh.Time) (scenario.Step, error) { return step, nil }, func() {})
}

// actOn is act for a step that depends on how things stand when its turn comes. Done is called even if it fails.
// The first step into a plan's run asks first, and then there is no task yet.
func actOn(d *desk.Desk, status string, draft controller.Draft, done func()) *desk.Task {
	if s := d.Live; s.InPlan() && d.Meddling != s.Session {
		d.Confirm("Change "+s.Scenario.Name+" while it runs?", "Steps by hand go into its record, and count towards its score.", func() {
			d.Meddling = s.Session
			actOn(d, status, draft, done)
		})
		return nil
	}
	live := d.Lab
	return d.Start(status, func(ctx context.Context, _ *desk.Task) (func(), error) {
		step, err := live.Act(ctx, draft)
		return func() {
			if done(); err != nil {
				return
			}
			if d.Tell(step.Describe(d.Live.Scenario.Nodes)); step.ChangesFlow() {
				d.ChooseFlow(step.Flow.Name)
			}
		}, err
	})
}

func linkName(s *scene.Scene, pair scenario.Pair) string {
	return s.NameOf(pair[0]) + "-" + s.NameOf(pair[1])
}

func linkChoice(d *desk.Desk, kind scenario.StepKind, pair scenario.Pair, note canvas.Span) desk.Choice {
	return desk.Choice{Name: linkName(d.Scene(), pair), Note: note, Do: func() { act(d, scenario.Step{Kind: kind, Node: pair[0], Peer: pair[1]}) }}
}

// cut offers the chosen flow's path first, then its spares, then the chosen node's links, then the rest.
func (c *controls) cut() {
	s, node := c.d.Scene(), c.d.Node().Addr
	var choices []desk.Choice
	offered := map[scenario.Pair]bool{}
	offer := func(pair scenario.Pair, note canvas.Span) {
		if !offered[pair] && !s.State.Cuts[pair] {
			offered[pair], choices = true, append(choices, linkChoice(c.d, scenario.Cut, pair, note))
		}
	}
	for i, trail := range flowTrails(c.d) {
		note := canvas.Good.F("carries %s", c.d.Flow().Name)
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
		c.d.Complain(errors.New("no link is known yet; press f to start a flow, so that the nodes hear each other"))
		return
	}
	c.d.Pick("Cut which link?", "Its ends stop hearing each other.", 0, choices)
}

func (c *controls) restore() {
	var choices []desk.Choice
	for _, link := range c.d.Scene().Links {
		if link.Cut {
			choices = append(choices, linkChoice(c.d, scenario.Restore, link.Pair, canvas.Span{}))
		}
	}
	if len(choices) == 1 {
		choices[0].Do()
	} else {
		c.d.Pick("Restore which link?", "", 0, choices)
	}
}

func protocolChoices(do func(routing.Name)) (choices []desk.Choice) {
	for _, protocol := range protocols.All() {
		choices = append(choices, desk.Choice{Name: string(protocol.Name), Note: canvas.Dim.S(protocol.Summary), Do: func() { do(protocol.Name) }})
	}
	return choices
}

// switchProtocol starts on the protocol after the present one, which from AODV is AOMDV.
func (c *controls) switchProtocol() {
	choices := protocolChoices(c.goLive)
	present := c.d.Scene().Scenario.Protocol
	next := (slices.Index(protocols.Names(), present) + 1) % len(choices)
	c.d.Pick(fmt.Sprintf("Switch from %s to which protocol?", present), "Every node forgets its routes. Flows and cuts stay.", next, choices)
}

func (c *controls) goLive(protocol routing.Name) {
	live := c.d.Lab
	c.d.Start("switching to "+string(protocol), func(ctx context.Context, _ *desk.Task) (func(), error) {
		if err := live.Switch(ctx, protocol); err != nil {
			return nil, err
		}
		return func() { c.d.Tell("the nodes run " + string(protocol)) }, nil
	})
}

func (c *controls) record() {
	d, live, protocol := c.d, c.d.Lab, c.d.Scene().Scenario.Protocol
	const consequence = "Every node forgets its routes, so that the run can be simulated. Flows and cuts stay. Press R again to end it."
	d.Confirm("Record live work as a run?", consequence, func() {
		c.recording = d.Start("", func(ctx context.Context, t *desk.Task) (func(), error) {
			outcome, err := live.Record(ctx)
			if outcome == nil {
				return nil, err
			}
			t.Kept(outcome.Dir)
			return func() {
				d.Start("resuming live work", func(ctx context.Context, _ *desk.Task) (func(), error) {
					return func() { d.Tell(fmt.Sprintf("recorded %s; press 6 to see it", outcome.ID)) }, live.Switch(ctx, protocol)
				})
			}, err
		})
		c.recording.Keeps = true
	})
}

// powerKey stops the chosen node, or starts it again.
func powerKey(d *desk.Desk) desk.Key {
	n := d.Node()
	if d.Scene().State.Stopped[n.Addr] {
		return desk.Key{On: "x", Hint: "start", Help: "start the node", Changes: true, Do: func() {
			act(d, scenario.Step{Kind: scenario.StartNode, Node: n.Addr})
		}}
	}
	return desk.Key{On: "x", Hint: "stop", Help: "stop the node", Changes: true, Do: func() {
		d.Confirm(fmt.Sprintf("Stop %s?", n.Name), "Its radio goes silent and it forgets its routes. Press x again to start it.", func() {
			act(d, scenario.Step{Kind: scenario.StopNode, Node: n.Addr})
		})
	}}
}

// nodeChoices offers every member but one.
func nodeChoices(s *scene.Scene, except mesh.Addr, do func(mesh.Addr)) (choices []desk.Choice) {
	for _, n := range s.Members() {
		if n.Addr == except {
			continue
		}
		choice := desk.Choice{Name: string(n.Name), Do: func() { do(n.Addr) }}
		if n.State == scene.Stopped || n.State.Away() {
			choice.Note = stateSpan(n.State)
		}
		choices = append(choices, choice)
	}
	return choices
}

func pickNode(d *desk.Desk, question string, start, except mesh.Addr, do func(mesh.Addr)) {
	choices, name := nodeChoices(d.Scene(), except, do), d.Scene().NameOf(cmp.Or(start, d.Node().Addr))
	d.Pick(question, "", slices.IndexFunc(choices, func(c desk.Choice) bool { return c.Name == name }), choices)
}
