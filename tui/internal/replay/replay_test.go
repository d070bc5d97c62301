package replay

import (
	"os"
	"slices"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/results/score"
	"github.com/meshctl/meshctl/tui/internal/scene"
)

func storedRun(t *testing.T) *record.Run {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("../../testdata/lab/runs")); err != nil {
		t.Fatal(err)
	}
	run, err := record.Find(dir, record.Last)
	if err != nil {
		t.Fatal(err)
	}
	return run
}

func load(t *testing.T, run *record.Run) *Trace {
	trace, err := Load(t.Context(), run)
	if err != nil {
		t.Fatal(err)
	}
	return trace
}

func TestSteppingShowsTheRecordedTables(t *testing.T) {
	run := storedRun(t)
	p := Play(load(t, run))
	var visited []mesh.Time
	for ; p.At < p.End(); p.StepOn() {
		visited = append(visited, p.At)
		for i, n := range p.Scene().Nodes {
			want, err := run.RoutesAt(i, p.At)
			if err != nil || !slices.EqualFunc(n.Routes, want, func(a, b mesh.Route) bool {
				return a.Destination == b.Destination && a.Sequence == b.Sequence && scene.SamePaths(a, b)
			}) {
				t.Fatalf("%s at %v has %v, want %v (%v)", n.Name, p.At, n.Routes, want, err)
			}
		}
	}
	if len(visited) < 10 {
		t.Fatalf("only %d steps", len(visited))
	}
	for _, want := range slices.Backward(visited) {
		if p.StepBack(); p.At != want {
			t.Fatalf("stepped back to %v, want %v", p.At, want)
		}
	}
}

func TestTrafficAddsUpToTheScore(t *testing.T) {
	run := storedRun(t)
	m, err := score.Measure(run)
	if err != nil {
		t.Fatal(err)
	}
	want := m.Metrics("voice", m.Scenario.Measured())
	flow := load(t, run).Scene(m.Scenario.End).Flows[0]
	var sum scene.Sample
	for _, second := range flow.Seconds {
		sum.Add(second)
	}
	if sum.Sent != want[scenario.Sent] || sum.Sent-sum.Lost != want[scenario.Delivered] || float64(flow.Delivered) != want[scenario.Delivered] {
		t.Errorf("got %+v, want %v", sum, want)
	}
}

func TestAMissingJournalIsNotLoss(t *testing.T) {
	run := storedRun(t)
	if err := os.Remove(run.JournalPath("n4")); err != nil {
		t.Fatal(err)
	}
	s := load(t, run).Scene(mesh.Time(5 * time.Second))
	if flow := s.Flows[0]; s.Nodes[3].State != scene.Unlogged || !flow.Stale || flow.Now().Seconds != 0 {
		t.Errorf("n4 is %s, and the flow %+v", s.Nodes[3].State, flow)
	}
}

func TestPlayingStopsAtTheEndAndStartsOver(t *testing.T) {
	p := Play(load(t, storedRun(t)))
	p.Pace(2)
	if p.Advance(time.Second); p.At != mesh.Time(2*time.Second) {
		t.Errorf("at %v after a second at double speed", p.At)
	}
	if p.Advance(time.Hour); !p.Paused || p.At != p.End() {
		t.Errorf("at %v, paused %v", p.At, p.Paused)
	}
	if p.Toggle(); p.Paused || p.At != 0 {
		t.Errorf("at %v, paused %v", p.At, p.Paused)
	}
}

// BenchmarkScene seeks in a run of 250 nodes, each with four versions of a route to every node.
func BenchmarkScene(b *testing.B) {
	const nodes, versions = 250, 4
	s := &scenario.Scenario{End: versions}
	for i := range nodes {
		s.Nodes = append(s.Nodes, scenario.Node{Addr: mesh.Addr(i + 1)})
	}
	r := newTraceBuilder(&record.Run{Planned: s}, record.Sim)
	for node := range nodes {
		for at := range mesh.Time(versions) {
			for _, to := range s.Nodes {
				r.nodes[node].change(at, mesh.Route{Destination: to.Addr, Paths: []mesh.Path{{NextHop: mesh.Addr(at + 1)}}})
			}
		}
	}
	trace := r.finish(&score.Measurement{})
	for at := mesh.Time(0); b.Loop(); at++ {
		trace.Scene(at % versions)
	}
}
