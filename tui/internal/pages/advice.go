package pages

import (
	"fmt"
	"slices"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/tui/internal/scene"
	"github.com/meshctl/meshctl/tui/internal/ui"
)

// Advice is the next thing for a newcomer to try, or "".
func Advice(u *ui.State) string {
	s, flow := u.Scene(), u.Flow()
	stack, err := protocols.Configure(s.Scenario.Protocol, nil)
	switch {
	case !u.MayChange() || s.InRun() || u.Tab() > ui.Flows || err != nil:
		return ""
	case s.Examined && !slices.ContainsFunc(s.Nodes, func(n scene.Node) bool { return !n.State.Away() }):
		return "No node is heard. The doctor says why on page `1`, where `d` has it look again."
	case !slices.ContainsFunc(s.Flows, func(f scene.Flow) bool { return f.Running(s.Time) }):
		return "No traffic yet. " + trafficPrompt(u)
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
func trafficPrompt(u *ui.State) string {
	switch {
	case u.MayChange():
		return "Press `f` to send packets across the mesh."
	case u.Player != nil:
		return "Press `.` to step to the next change."
	default:
		return "Start some with `meshctl flow start` in another terminal."
	}
}
