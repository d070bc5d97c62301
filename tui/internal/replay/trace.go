// Package replay turns a run's journals, or a simulation of it, into scenes at any instant.
package replay

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sort"
	"time"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/kit/controller"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/results/score"
	"github.com/meshctl/meshctl/internal/world/sim"
	"github.com/meshctl/meshctl/tui/internal/scene"
)

// Trace is a run, indexed by time.
type Trace struct {
	run      *record.Run
	world    record.World
	scenario *scenario.Scenario
	nodes    []nodeTrace // in the roster's order
	traffic  map[scenario.FlowID]*traffic
	gaps     []score.Gap
	log      []scene.Entry
	logTimes []mesh.Time
	// events are the times of the steps, and of the changes in a route's paths, in order.
	events []mesh.Time
	links  scene.LinkFinder
}

// nodeTrace is one node's part of a trace. Each of its lists is in order of time.
type nodeTrace struct {
	routes  [][]routeVersion // one list for each destination, in order of address
	changes []scene.Change
	heard   []reception
}

type routeVersion struct {
	since mesh.Time
	mesh.Route
}

type reception struct {
	at     mesh.Time
	peer   mesh.Addr
	signal mesh.Signal
}

type traffic struct {
	seconds  map[int]scene.Sample
	arrivals []mesh.Time
}

// Load reads a single run's journals.
func Load(ctx context.Context, run *record.Run) (*Trace, error) {
	if run.IsSeries() {
		return nil, fmt.Errorf("%s is a series of %d runs; name one of them, as in %[1]s/1", run.ID, len(run.Members))
	}
	if err := run.EnsureEnd(); err != nil {
		return nil, err
	}
	r := newTraceBuilder(run, run.World)
	m, err := score.MeasureObserving(ctx, run, r.observe)
	if err != nil {
		return nil, err
	}
	return r.finish(m), nil
}

// Simulated plays what happened in the trace's run, the manual steps included, in the simulator with the same seed.
func (t *Trace) Simulated(ctx context.Context) (*Trace, error) {
	r, tally := newTraceBuilder(t.run, record.Sim), score.NewTally(t.scenario)
	err := sim.Run(ctx, sim.Config{Scenario: t.scenario, Seed: t.run.Seed, Kit: t.run.Kit()}, func(node int, e *journal.Event) {
		tally.Observe(node, e)
		r.observe(node, e)
	})
	if err != nil {
		return nil, err
	}
	return r.finish(tally.Measurement()), nil
}

// traceBuilder makes a trace from events.
type traceBuilder struct {
	*Trace
	logEvents []logEvent
}

type logEvent struct {
	at   mesh.Time
	node mesh.Name
	text string
}

func newTraceBuilder(run *record.Run, world record.World) *traceBuilder {
	s := run.Scenario()
	t := &Trace{run: run, world: world, scenario: s, nodes: make([]nodeTrace, len(s.Nodes)), traffic: map[scenario.FlowID]*traffic{}}
	return &traceBuilder{Trace: t}
}

func (r *traceBuilder) observe(node int, e *journal.Event) {
	switch nodeTrace := &r.nodes[node]; {
	case e.Kind == journal.RouteChanged:
		nodeTrace.change(e.At, e.Route)
	case e.Kind == journal.Began || e.Kind == journal.Stopped:
		for _, versions := range nodeTrace.routes {
			nodeTrace.change(e.At, mesh.Route{Destination: versions[0].Destination})
		}
	case e.Kind == journal.Link && e.Tally.Heard+e.Tally.Received > 0:
		nodeTrace.heard = append(nodeTrace.heard, reception{at: e.At, peer: e.Peer, signal: e.Tally.Signal})
	case e.Kind == journal.Noted:
		if text, ok := controller.Remark(e.Note, e.Peer, r.scenario.Nodes); ok {
			r.logEvents = append(r.logEvents, logEvent{at: e.At, node: r.scenario.Nodes[node].Name, text: text})
		}
	}
}

func (t *nodeTrace) change(at mesh.Time, route mesh.Route) {
	i, known := slices.BinarySearchFunc(t.routes, route.Destination, func(v []routeVersion, to mesh.Addr) int { return cmp.Compare(v[0].Destination, to) })
	var before mesh.Route
	if known {
		before = t.routes[i][len(t.routes[i])-1].Route
	} else {
		t.routes = slices.Insert(t.routes, i, nil)
	}
	if scene.SamePaths(before, route) {
		route.Paths = before.Paths
	} else {
		route.Paths = slices.Clone(route.Paths)
		t.changes = append(t.changes, scene.Change{Destination: route.Destination, At: at})
	}
	t.routes[i] = append(t.routes[i], routeVersion{since: at, Route: route})
}

func (r *traceBuilder) finish(m *score.Measurement) *Trace {
	for _, step := range r.scenario.Steps {
		r.logEvents = append(r.logEvents, logEvent{at: step.At, text: step.Describe(r.scenario.Nodes)})
		r.events = append(r.events, step.At)
	}
	slices.SortStableFunc(r.logEvents, func(a, b logEvent) int { return cmp.Compare(a.at, b.at) })
	for i, logEvent := range r.logEvents {
		r.log = append(r.log, scene.Entry{When: Stamp(logEvent.at), Node: logEvent.node, Text: logEvent.text, Number: i + 1})
		r.logTimes = append(r.logTimes, logEvent.at)
	}
	for _, nodeTrace := range r.nodes {
		for _, change := range nodeTrace.changes {
			r.events = append(r.events, change.At)
		}
	}
	slices.Sort(r.events)
	r.count(m)
	return r.Trace
}

// count files each packet under the second in which it was sent.
func (t *Trace) count(m *score.Measurement) {
	t.gaps = m.Gaps
	for p := range m.Packets.All() {
		flow := t.traffic[p.ID.Flow]
		if flow == nil {
			flow = &traffic{seconds: map[int]scene.Sample{}}
			t.traffic[p.ID.Flow] = flow
		}
		second := flow.seconds[scene.SecondOf(p.Sent)]
		if p.Delivered() {
			second.Add(scene.Sample{Sent: 1, Delivered: 1, Delay: p.Delay(), Hops: float64(p.Hops)})
			flow.arrivals = append(flow.arrivals, p.Arrived)
		} else {
			second.Add(scene.Sample{Sent: 1, Lost: 1})
		}
		flow.seconds[scene.SecondOf(p.Sent)] = second
	}
	for _, flow := range t.traffic {
		slices.Sort(flow.arrivals)
	}
}

// until returns the items, which are in order of time, that are no later than t.
func until[T any](items []T, t mesh.Time, when func(T) mesh.Time) []T {
	return items[:sort.Search(len(items), func(i int) bool { return when(items[i]) > t })]
}

// lately returns the items of the length of time that ends at t.
func lately[T any](items []T, t mesh.Time, window time.Duration, when func(T) mesh.Time) []T {
	items = until(items, t, when)
	return items[len(until(items, t.Add(-window), when)):]
}

func itself(t mesh.Time) mesh.Time { return t }
