package tui

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/tui/internal/scene"
)

var update = flag.Bool("update", false, "write the golden screens anew")

func runningScene() *scene.Scene {
	s := busyScene()
	s.Recorded, s.Scenario.Name, s.Scenario.End = true, "stairwell", seconds(90)
	s.Scenario.Steps = append(s.Scenario.Steps,
		scenario.Step{At: seconds(41.5), Kind: scenario.Cue, Text: "Carry n3 to the stairwell"},
		scenario.Step{At: seconds(60), Kind: scenario.StopNode, Node: addr(2)})
	s.Scenario.Expect = []scenario.Expectation{{Metric: scenario.PDR, Min: new(0.95)}}
	return survey(s)
}

// gridScene has nodes in rows, each linked to the four beside it, with a route from each to every other.
func gridScene(nodes, across int, placed bool) *scene.Scene {
	topology := scenario.Topology{Layout: scenario.Graph}
	for i := range nodes {
		for _, j := range []int{i + across, i + 1} {
			if j < nodes && (j == i+across || j%across > 0) {
				topology.Links = append(topology.Links, scenario.Link{From: addr(i + 1), To: addr(j + 1), Forward: scenario.Delivering(1), Reverse: scenario.Delivering(1)})
			}
		}
		if placed {
			topology.Positions = append(topology.Positions, scenario.Position{X: scenario.Metres(i % across * 200), Y: scenario.Metres(i / across * -200)})
		}
	}
	s, busy := quietScene(nodes, topology), busyScene()
	for i := range s.Nodes {
		s.Nodes[i].State = scene.Running
		for j := range nodes {
			route := mesh.Route{Destination: addr(j + 1), Sequence: mesh.Sequence(j), Known: true}
			dx, dy := j%across-i%across, j/across-i/across
			for _, step := range []int{min(max(dx, -1), 1), min(max(dy, -1), 1) * across} {
				if step != 0 {
					route.Paths = append(route.Paths, mesh.Path{NextHop: addr(i + step + 1), Hops: uint8(max(dx, -dx) + max(dy, -dy)), Expires: seconds(45)})
				}
			}
			if route.Valid() {
				s.Nodes[i].Routes = append(s.Nodes[i].Routes, route)
			}
		}
	}
	s.Phase, s.Time, s.Scenario.Protocol, s.Flows, s.Log = busy.Phase, busy.Time, "aomdv", busy.Flows[:1], busy.Log
	s.Flows[0].To = addr(nodes)
	return survey(s)
}

var screens = []struct {
	name  string
	scene func() *scene.Scene
	keys  string
}{
	{"first", func() *scene.Scene { return quietScene(6, diamonds()) }, ""},
	{"nodes", busyScene, "G"},
	{"map", busyScene, "2"},
	{"map-graph", func() *scene.Scene { return gridScene(6, 3, false) }, "2"},
	{"map-large", func() *scene.Scene { return gridScene(250, 25, true) }, "2"},
	{"routes", busyScene, "3"},
	{"flows", busyScene, "4"},
	{"plans", busyScene, "5 j"},
	{"plans-running", runningScene, "5"},
	{"runs", busyScene, "6"},
	{"runs-diff", busyScene, "6 enter"},
	{"replay", busyScene, "6 r @ 6.01s enter"},
	{"log", busyScene, "7"},
	{"cut", busyScene, "2 c"},
	{"help", busyScene, "3 ?"},
}

func TestGoldenScreens(t *testing.T) {
	inLab(t)
	for _, screen := range screens {
		for _, size := range [][2]int{{80, 24}, {160, 48}} {
			name := fmt.Sprintf("%s-%dx%d", screen.name, size[0], size[1])
			t.Run(name, func(t *testing.T) {
				got := drive(t, screen.scene(), false).resize(size[0], size[1]).keyIn(screen.keys).View() + "\n"
				path := filepath.Join(testdata, "screens", name+".txt")
				if *update {
					if err := os.WriteFile(path, []byte(got), 0o644); err != nil {
						t.Fatal(err)
					}
				}
				if want, err := os.ReadFile(path); err != nil || got != string(want) {
					t.Errorf("got:\n%s\nwant (%v):\n%s\nIf the change is meant, run `go test ./tui -update`.", got, err, want)
				}
			})
		}
	}
}
