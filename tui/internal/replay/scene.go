package replay

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/results/score"
	"github.com/meshctl/meshctl/tui/internal/scene"
)

// Stamp writes a time of a run to the millisecond.
func Stamp(t mesh.Time) string { return fmt.Sprintf("%.3fs", t.Seconds()) }

// Scene returns the run as it stood at a time. Call it from one goroutine at a time.
func (t *Trace) Scene(at mesh.Time) *scene.Scene {
	s := &scene.Scene{
		World: t.world, Name: string(t.run.ID), Scenario: t.scenario, State: t.scenario.At(at), Time: at, Phase: control.Running,
		Log: t.log[:len(until(t.logTimes, at, itself))],
	}
	nodes := make([]scene.Node, len(t.nodes))
	for i, member := range t.scenario.Nodes {
		n := &nodes[i]
		*n = scene.Node{Node: member, State: scene.Running, Age: scene.Unknown, Protocol: t.scenario.Protocol, RoutesAt: mesh.Never}
		t.nodes[i].fill(n, at)
		if t.world != record.Sim && i < len(t.run.Nodes) {
			n.Via = t.run.Nodes[i].Via
			_, n.ClockBound = t.run.Clock(i).Correct(at)
		}
		if s.State.Stopped[n.Addr] {
			n.State = scene.Stopped
		} else if t.lacks(n.Name, mesh.Span{From: at - 1, To: at + 1}) {
			n.State, n.Stale = scene.Unlogged, true
		}
	}
	s.SetNodes(nodes)
	s.Links = t.links.Links(s)
	for _, flow := range s.State.Flows {
		s.Flows = append(s.Flows, t.flow(s, flow))
	}
	return s
}

func (t *nodeTrace) fill(n *scene.Node, at mesh.Time) {
	n.Routes = make([]mesh.Route, 0, len(t.routes))
	for _, versions := range t.routes {
		if past := until(versions, at, func(v routeVersion) mesh.Time { return v.since }); len(past) > 0 && past[len(past)-1].Valid() {
			n.Routes = append(n.Routes, past[len(past)-1].Route)
		}
	}
	n.Changes = lately(t.changes, at, scene.HighlightTime, func(c scene.Change) mesh.Time { return c.At })
	for _, h := range slices.Backward(lately(t.heard, at, scene.HeardLately, func(h reception) mesh.Time { return h.at })) {
		i, found := slices.BinarySearchFunc(n.Neighbours, h.peer, func(n control.Neighbour, peer mesh.Addr) int { return cmp.Compare(n.Addr, peer) })
		if !found {
			n.Neighbours = slices.Insert(n.Neighbours, i, control.Neighbour{Addr: h.peer, Silent: at.Sub(h.at), Signal: h.signal})
		}
	}
}

func (t *Trace) lacks(node mesh.Name, span mesh.Span) bool {
	return slices.ContainsFunc(t.gaps, func(gap score.Gap) bool { return gap.Node == node && gap.Intersect(span).Length() > 0 })
}

func (t *Trace) flow(s *scene.Scene, planned scenario.Flow) scene.Flow {
	counted := cmp.Or(t.traffic[planned.Name.ID()], &traffic{})
	from, to := s.Node(planned.From), s.Node(planned.To)
	flow := scene.Flow{Flow: planned, Delivered: uint64(len(until(counted.arrivals, s.Time, itself))), Stale: from.Stale || to.Stale}
	end := scene.SecondOf(s.Time)
	for n := max(end-scene.History, scene.FirstWholeSecond(planned.Start)); n < end; n++ {
		var sample scene.Sample
		if !t.lacks(from.Name, scene.Second(n)) && !t.lacks(to.Name, scene.Second(n)) {
			sample = counted.seconds[n]
			sample.Seconds = 1
		}
		flow.Seconds = append(flow.Seconds, sample)
	}
	return flow
}
