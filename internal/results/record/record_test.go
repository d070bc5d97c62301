package record

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func twoNodes() *scenario.Scenario {
	return &scenario.Scenario{End: 10e9, Nodes: scenario.Roster{{Name: "a", Addr: 1}, {Name: "b", Addr: 2}}}
}

func TestARunIsFoundByIDFolderAndLast(t *testing.T) {
	dir := t.TempDir()
	first := must(Create(dir, Manifest{Plan: "../Odd name"}, twoNodes(), nil))
	second := must(Create(dir, Manifest{Plan: "../Odd name"}, nil, nil))
	member := must(second.AddMember(Manifest{}, twoNodes(), nil))
	if first.ID == second.ID || filepath.Dir(first.Dir) != dir {
		t.Fatalf("the runs are %s and %s", first.Dir, second.Dir)
	}
	for name, want := range map[string]ID{string(first.ID): first.ID, first.Dir: first.ID, Last: second.ID, string(member.ID): member.ID} {
		if run, err := Find(dir, name); err != nil || run.ID != want {
			t.Errorf("%s finds %v, %v; want %s", name, run, err, want)
		}
	}
	if _, err := Find(dir, string(first.ID)+"x"); err == nil || !strings.Contains(err.Error(), "did you mean") {
		t.Errorf("a slip gives %v", err)
	}
}

func TestARenamedFolderIsFoundByItsID(t *testing.T) {
	dir := t.TempDir()
	single := must(Create(dir, Manifest{Plan: "single"}, twoNodes(), nil))
	series := must(Create(dir, Manifest{Plan: "series"}, nil, nil))
	first, second := must(series.AddMember(Manifest{}, twoNodes(), nil)), must(series.AddMember(Manifest{}, twoNodes(), nil))
	roof := filepath.Join(dir, "roof")
	// The series takes the name that the single run had, and loses a member to the top.
	if err := errors.Join(os.Rename(second.Dir, filepath.Join(dir, "best")), os.Rename(single.Dir, roof), os.Rename(series.Dir, single.Dir)); err != nil {
		t.Fatal(err)
	}
	for name, want := range map[ID]ID{single.ID: single.ID, "roof": single.ID, series.ID: series.ID, first.ID: first.ID, second.ID: second.ID, Last: second.ID} {
		if run, err := Find(dir, string(name)); err != nil || run.ID != want {
			t.Errorf("%s finds %v, %v; want %s", name, run, err, want)
		}
	}
	if err := os.CopyFS(roof+"-copy", os.DirFS(roof)); err != nil {
		t.Fatal(err)
	}
	for name, want := range map[ID]string{single.ID: "name one by its folder", series.ID + "/9": `has no run "9"`, "roof/1": "is a single run"} {
		if _, err := Find(dir, string(name)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %q", name, err, want)
		}
	}
}

func TestADamagedOrNewerFolderIsRefusedByName(t *testing.T) {
	for _, c := range []struct{ file, content, want string }{
		{manifestFile, `{"format": 2, "id": 7}`, "has run format 2"},
		{manifestFile, `{"format": 1`, "run.json is damaged"},
		{manifestFile, `{"format": 1, "members": ["../.."]}`, "cannot be a name"},
		{scenarioFile, `{"nodes": [{"name": "../../etc/passwd", "address": "10.0.0.1"}]}`, "cannot be a name"},
		{manifestFile, `{}`, `run.json is damaged: it has no "format"`},
		{manifestFile, `{"format": 1, "seed": "x"}`, `line 1, column 23: seed is "x", and should be a whole number`},
		{manifestFile, `{"format": 1, "hand_steps": [{"at_ns": -1}]}`, "run.json is damaged: a step cannot be"},
		{scenarioFile, `{}`, `scenario.json is damaged: it has no "nodes"`},
		{scenarioFile, `{"nodes": [{"address": "10.0.0"}]}`, `column 24: nodes[0].address: "10.0.0" is not an IPv4 address`},
		{scenarioFile, `{"flows": [{"name": "f"}]}`, "out of range"},
	} {
		run := must(Create(t.TempDir(), Manifest{}, twoNodes(), nil))
		if err := os.WriteFile(filepath.Join(run.Dir, c.file), []byte(c.content), 0o644); err != nil {
			t.Fatal(err)
		}
		opened, err := Open(run.Dir)
		if err == nil {
			_, err = opened.Runs()
		}
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s gives %v, want %q", c.content, err, c.want)
		}
	}
}

func TestRoutesAreRebuiltForAnyTime(t *testing.T) {
	run := must(Create(t.TempDir(), Manifest{}, twoNodes(), nil))
	via := func(hop mesh.Addr) mesh.Route { return mesh.Route{Destination: 2, Paths: []mesh.Path{{NextHop: hop}}} }
	writer := NewWriter(run)
	for _, e := range []journal.Event{
		{At: 1, Kind: journal.RouteChanged, Route: via(7)}, {At: 2, Kind: journal.RouteChanged, Route: via(8)},
		{At: 3, Kind: journal.RouteChanged, Route: mesh.Route{Destination: 2}},
		{At: 4, Kind: journal.RouteChanged, Route: via(9)}, {At: 5, Kind: journal.Stopped},
	} {
		writer.Observe(0, &e)
	}
	if err := writer.Close(); err != nil {
		t.Fatal(err)
	}
	for at, want := range []mesh.Addr{0, 7, 8, 0, 9, 0} {
		var got mesh.Addr
		if routes := must(run.RoutesAt(0, mesh.Time(at))); len(routes) > 0 {
			got = routes[0].Paths[0].NextHop
		}
		if got != want {
			t.Errorf("at %d the next hop is %d, want %d", at, got, want)
		}
	}
}

func TestACorrectedTimeIsWithinItsBound(t *testing.T) {
	const ppm, bound = 100e-6, 300 * time.Microsecond
	nodeTime := func(t mesh.Time) mesh.Time { return t + mesh.Time(float64(t)*ppm) }
	sample := func(t mesh.Time, wrongBy time.Duration) ClockSample {
		return ClockSample{At: nodeTime(t), Ahead: nodeTime(t).Sub(t) + wrongBy, Bound: bound}
	}
	for name, c := range map[string]struct {
		clock Clock
		worst time.Duration
	}{
		"measured before and after": {Clock{sample(0, bound-time.Microsecond), sample(600e9, time.Microsecond-bound)}, bound},
		"measured only before":      {Clock{sample(0, bound-time.Microsecond)}, bound + 150*time.Millisecond},
	} {
		for truth := mesh.Time(0); truth <= 600e9; truth += 50e9 {
			if got, within := c.clock.Correct(nodeTime(truth)); got.Sub(truth).Abs() > within {
				t.Errorf("%s: %v is corrected to %v ± %v", name, truth, got, within)
			}
		}
		if got := c.clock.WorstBound(mesh.Span{To: 600e9}); got != c.worst {
			t.Errorf("%s: the worst bound is %v, want %v", name, got, c.worst)
		}
	}
}

func TestAJumpBetweenSamplesWidensTheBound(t *testing.T) {
	const jump = 50 * time.Millisecond
	clock := Clock{{At: 0}, {At: mesh.Time(4*time.Second + jump), Ahead: jump}}
	for _, truth := range []mesh.Time{1e9, 3e9} {
		for _, read := range []mesh.Time{truth, truth.Add(jump)} { // before the jump, or after it
			if got, bound := clock.Correct(read); got.Sub(truth).Abs() > bound {
				t.Errorf("%v is corrected to %v ± %v, and was %v", read, got, bound, truth)
			}
		}
	}
}

func TestSamplesThinOutAndKeepAJump(t *testing.T) {
	const day, jumpAt = mesh.Time(24 * time.Hour), mesh.Time(time.Hour)
	var clock Clock
	for at := mesh.Time(0); at < day; at += 4e9 {
		sample := ClockSample{At: at, Bound: time.Millisecond}
		if at > jumpAt {
			sample.Ahead = -time.Minute
		}
		clock = clock.With(sample)
	}
	if jumps := clock.Jumps(); len(clock) > 24*60 || len(jumps) != 1 || jumps[0].From != jumpAt {
		t.Fatalf("a day leaves %d samples, with the jumps %v", len(clock), jumps)
	}
}

func TestSamplesAreNotJoinedAcrossAReboot(t *testing.T) {
	clock := Clock{{At: 0, Ahead: 1000, Epoch: "first"}, {At: 10e9, Ahead: 9e6, Epoch: "second"}}
	if got, _ := clock.Correct(5e9); got != 5e9-1000 {
		t.Fatalf("5s is corrected to %d", got)
	}
}
