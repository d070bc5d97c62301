package pages

import (
	"errors"
	"fmt"
	"slices"

	"github.com/meshctl/meshctl/internal/config/plan"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/tui/internal/scene"
	"github.com/meshctl/meshctl/tui/internal/ui"
)

// quickFlow starts a flow from the chosen node with no questions, and shows it on the map if it is the first.
func quickFlow(u *ui.State) {
	s := u.Scene()
	from := u.Node().Addr
	to, ok := demoSink(s, from)
	if !ok {
		u.ShowError(errors.New("no other node is heard and running, so there is none to send to; the Nodes page says why"))
		return
	}
	if len(s.Flows) == 0 && u.Tab() == ui.Nodes {
		u.Show(ui.Map)
	}
	startFlow(u, from, to)
}

func newFlow(u *ui.State) {
	pickNode(u, "A new flow from which node?", 0, 0, func(from mesh.Addr) {
		sink, _ := demoSink(u.Scene(), from)
		pickNode(u, fmt.Sprintf("From %s to which node?", u.Scene().NameOf(from)), sink, from, func(to mesh.Addr) { startFlow(u, from, to) })
	})
}

// startFlow numbers flows, since a name made of its ends would lie once the flow has moved.
func startFlow(u *ui.State, from, to mesh.Addr) {
	actOn(u, "starting a flow", func(s *scenario.Scenario, at mesh.Time) (scenario.Step, error) {
		flow, state := plan.DefaultFlow(), s.At(mesh.Never)
		flow.From, flow.To, flow.Start = from, to, at
		for n := 1; flow.Name == "" || state.FlowIndex(flow.Name) >= 0; n++ {
			flow.Name = scenario.FlowName(fmt.Sprint("flow", n))
		}
		return scenario.Step{Kind: scenario.StartFlow, Flow: flow}, nil
	}, func() {})
}

// demoSink picks the node that shows most of routing at work: one that the source
// does not send to yet, that it can reach by two ways, and that is a few hops off.
func demoSink(s *scene.Scene, source mesh.Addr) (sink mesh.Addr, ok bool) {
	graph := s.Adjacent(func(l scene.Link) bool {
		return !l.Cut && !l.Weak && !s.State.Stopped[l.Pair[0]] && !s.State.Stopped[l.Pair[1]]
	})
	from := s.Index(source)
	if from < 0 || from >= len(graph) {
		return 0, false
	}
	hops := graph.Hops(from)
	var best []int
	for i, n := range s.Members() {
		if i == from || n.State == scene.Stopped || n.State.Away() && s.Examined { // before that, it may only be starting
			continue
		}
		ways := 0
		for _, neighbour := range graph[i] {
			ways += rank(hops[neighbour] == hops[i]-1)
		}
		fresh := !slices.ContainsFunc(s.Flows, func(f scene.Flow) bool { return f.From == source && f.To == n.Addr && f.Running(s.Time) })
		const farEnough = 4
		merit := []int{rank(hops[i] > 0), rank(fresh), min(ways, 2), min(hops[i], farEnough), -hops[i]}
		if slices.Compare(merit, best) > 0 {
			sink, best = n.Addr, merit
		}
	}
	return sink, best != nil
}

// rank orders true after false.
func rank(b bool) int {
	if b {
		return 1
	}
	return 0
}
