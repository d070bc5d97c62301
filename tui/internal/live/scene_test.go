package live

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/kit/controller"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/tui/internal/scene"
)

// snapshot has nodes on a grid, ten seconds into a session, each with a route to every node.
func snapshot(nodes int) controller.Snapshot {
	progress := control.Progress{Session: 1, Time: instant(10), End: mesh.Never}
	s := controller.Snapshot{World: record.Virtual, Progress: progress, Scenario: &scenario.Scenario{End: mesh.Never}}
	s.Scenario.Topology.Layout = scenario.Space
	for i := range nodes {
		n := controller.Node{Node: scenario.Node{Name: mesh.Name(fmt.Sprint("n", i+1)), Addr: mesh.Addr(i + 1)}}
		n.Heard, n.RoutesHeard, n.Status.Progress = time.Now(), time.Now(), progress
		for to := range nodes {
			n.Routes = append(n.Routes, mesh.Route{Destination: mesh.Addr(to + 1), Paths: []mesh.Path{{NextHop: 2}, {NextHop: 3}}})
		}
		s.Nodes, s.Scenario.Nodes = append(s.Nodes, n), append(s.Scenario.Nodes, n.Node)
		s.Scenario.Topology.Positions = append(s.Scenario.Topology.Positions, scenario.Position{X: scenario.Metres(i % 16 * 70), Y: scenario.Metres(i / 16 * 70)})
	}
	return s
}

func TestAChangeStandsOutForAMoment(t *testing.T) {
	var w watcher
	s := snapshot(3)
	first := w.scene(s)
	n := &s.Nodes[0]
	n.RoutesHeard = n.RoutesHeard.Add(time.Millisecond)
	n.Routes = []mesh.Route{
		{Destination: 1, Paths: []mesh.Path{{NextHop: 2, Expires: 99}, {NextHop: 3}}}, // only its lifetime differs
		{Destination: 2, Paths: []mesh.Path{{NextHop: 3}}},
	}
	changed := w.scene(s)
	s.Progress.Time = s.Progress.Time.Add(scene.HighlightTime + 1)
	later := w.scene(s)
	want := []scene.Change{{Destination: 2, At: instant(10)}, {Destination: 3, At: instant(10)}}
	if !slices.Equal(changed.Nodes[0].Changes, want) || len(first.Nodes[0].Changes)+len(later.Nodes[0].Changes) > 0 {
		t.Errorf("got %v, then %v, then %v", first.Nodes[0].Changes, changed.Nodes[0].Changes, later.Nodes[0].Changes)
	}
}

func TestOldTablesAreStaleAndAnotherSessionsAreHidden(t *testing.T) {
	s := snapshot(2)
	s.Progress.Time = mesh.Time(time.Hour)
	s.Nodes[0].RoutesHeard = time.Now().Add(-2 * staleAfter)
	s.Nodes[1].RoutesHeard = time.Now().Add(-2 * time.Hour)
	nodes := new(watcher).scene(s).Nodes
	if !nodes[0].Stale || len(nodes[0].Routes) != 2 || !nodes[1].Stale || len(nodes[1].Routes) != 0 {
		t.Errorf("%+v", nodes)
	}
}

func TestEntriesKeepTheirNumbersAsTheLogRolls(t *testing.T) {
	var (
		w   watcher
		log []controller.Entry
	)
	for i := range 9 {
		log = append(log, controller.Entry{Time: time.Unix(int64(i), 0), Text: fmt.Sprint(i + 1)})
	}
	for _, kept := range [][]controller.Entry{nil, log[:2], log[:2], log[1:5], log[5:]} {
		entries := w.entries(kept)
		if !slices.EqualFunc(entries, kept, func(e scene.Entry, k controller.Entry) bool {
			return e.Text == k.Text && fmt.Sprint(e.Number) == k.Text
		}) {
			t.Fatalf("%v became %v", kept, entries)
		}
	}
}

// BenchmarkScene is a frame's other half, which does not hold up keys. A tenth of the tables are new each time.
func BenchmarkScene(b *testing.B) {
	var w watcher
	s := snapshot(250)
	for frame := 0; b.Loop(); frame++ {
		for i := frame % 10; i < len(s.Nodes); i += 10 {
			s.Nodes[i].Heard, s.Nodes[i].RoutesHeard = time.Now(), time.Now()
		}
		w.scene(s)
	}
}
