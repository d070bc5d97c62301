package pages

import (
	"fmt"
	"slices"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/tui/internal/desk"
	"github.com/meshctl/meshctl/tui/internal/scene"
)

// Advice is the next thing for a newcomer to try, or "".
func Advice(d *desk.Desk) string {
	s, flow := d.Scene(), d.Flow()
	stack, err := protocols.Configure(s.Scenario.Protocol, nil)
	switch {
	case !d.MayChange() || s.InRun() || d.Tab() > desk.Flows || err != nil:
		return ""
	case s.Examined && !slices.ContainsFunc(s.Nodes, func(n scene.Node) bool { return !n.State.Away() }):
		return "No node is heard. The doctor says why on page `1`, where `d` has it look again."
	case !slices.ContainsFunc(s.Flows, func(f scene.Flow) bool { return f.Running(s.Time) }):
		return "No traffic yet. " + trafficPrompt(d)
	case len(s.State.Cuts) > 0:
		return fmt.Sprintf("%s cut. Press `u` to restore.", textfmt.Count(len(s.State.Cuts), "link"))
	case stack.Name == protocols.Default:
		return fmt.Sprintf("%s keeps one path. Press `p` and choose aomdv to see spares.", stack.Name)
	case len(s.Node(flow.From).Route(flow.To).Paths) > 1:
		return "Press `c` to cut the path in use, and watch a spare take over."
	case stack.Disjoint != routing.SinglePath && s.Node(flow.From).Route(flow.To).Valid():
		return "No spare just now. Press `c` to cut the path, and watch a new search."
	default:
		return ""
	}
}

// trafficPrompt says how to get traffic on screen.
func trafficPrompt(d *desk.Desk) string {
	switch {
	case d.MayChange():
		return "Press `f` to send packets across the mesh."
	case d.Player != nil:
		return "Press `.` to step to the next change."
	default:
		return "Start some with `meshctl flow start` in another terminal."
	}
}
