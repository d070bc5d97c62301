package tui

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/meshctl/meshctl/internal/config/plan"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/experiment"
	"github.com/meshctl/meshctl/internal/kit/controller"
	"github.com/meshctl/meshctl/internal/kit/doctor"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/tui/internal/canvas"
	"github.com/meshctl/meshctl/tui/internal/scene"
	"github.com/meshctl/meshctl/tui/internal/ui"
)

func addr(n int) mesh.Addr        { return 10<<24 | 77<<16 | mesh.Addr(n) }
func seconds(s float64) mesh.Time { return mesh.Time(s * 1e9) }

// quietScene is some nodes that stand by. Its figures, like all in these tests, are made up.
func quietScene(nodes int, topology scenario.Topology) *scene.Scene {
	s := &scene.Scene{World: record.Virtual, Name: "bench", Phase: control.Standby, Examined: true}
	s.Scenario = &scenario.Scenario{Name: "live", Protocol: "aodv", Radio: scenario.Radio{Profile: scenario.WaveLAN}, End: mesh.Never, Topology: topology}
	var all []scene.Node
	for i := 1; i <= nodes; i++ {
		n := scenario.Node{Name: mesh.Name(fmt.Sprint("n", i)), Addr: addr(i)}
		s.Scenario.Nodes = append(s.Scenario.Nodes, n)
		all = append(all, scene.Node{Node: n, State: "standby", Via: "mqtt", Age: time.Duration(i%5) * 100 * time.Millisecond, ClockBound: 120 * time.Microsecond})
	}
	s.SetNodes(all)
	return survey(s)
}

func survey(s *scene.Scene) *scene.Scene {
	s.State = s.Scenario.At(s.Time)
	s.Links = new(scene.LinkFinder).Links(s)
	return s
}

func diamonds() scenario.Topology {
	t := scenario.Topology{Layout: scenario.Graph, Positions: []scenario.Position{{}, {X: 70, Y: 40}, {X: 70, Y: -40}, {X: 140}, {X: 210, Y: 40}, {X: 210, Y: -40}}}
	for _, l := range [][3]int{{1, 2, 100}, {1, 3, 95}, {2, 4, 100}, {3, 4, 100}, {2, 3, 100}, {4, 5, 100}, {4, 6, 60}, {5, 6, 100}} {
		quality := scenario.Delivering(mesh.Chance(l[2]) / 100)
		t.Links = append(t.Links, scenario.Link{From: addr(l[0]), To: addr(l[1]), Forward: quality, Reverse: quality})
	}
	return t
}

// busyScene has a flow with a spare, a cut, a route that has just changed, and a node that has fallen silent.
func busyScene() *scene.Scene {
	s := quietScene(6, diamonds())
	s.Session, s.Phase, s.Time, s.Scenario.Protocol = 1, control.Running, seconds(42), "aomdv"
	s.Scenario.Steps = []scenario.Step{{At: seconds(41), Kind: scenario.Cut, Node: addr(2), Peer: addr(3)}}
	for i := range s.Nodes {
		s.Nodes[i].State, s.Nodes[i].Protocol = scene.Running, "aomdv"
	}
	path := func(next, last, hops int) mesh.Path {
		return mesh.Path{NextHop: addr(next), LastHop: addr(last), Hops: uint8(hops), Expires: seconds(44.5)}
	}
	route := func(to int, paths ...mesh.Path) mesh.Route {
		return mesh.Route{Destination: addr(to), Sequence: mesh.Sequence(2 * to), Known: true, Advertised: paths[0].Hops, Paths: paths}
	}
	n := s.Nodes
	n[0].Routes = []mesh.Route{route(2, path(2, 1, 1)), route(3, path(3, 1, 1)), route(4, path(2, 2, 2), path(3, 3, 2))}
	n[0].Changes = []scene.Change{{Destination: addr(3)}, {Destination: addr(5)}}
	n[0].Neighbours = []control.Neighbour{{Addr: addr(2), Signal: -61, Silent: 100 * time.Millisecond}, {Addr: addr(3), Signal: -74, Silent: time.Second}}
	n[1].Routes, n[1].Via, n[1].ClockBound = []mesh.Route{route(4, path(4, 2, 1))}, "serial", 14*time.Millisecond
	n[2].Routes = []mesh.Route{route(4, path(4, 3, 1))}
	n[5].Routes, n[5].State, n[5].Stale, n[5].Age = []mesh.Route{route(4, path(4, 6, 1))}, scene.Silent, true, 12*time.Second
	s.Findings = []doctor.Finding{{Node: "n6", Severity: doctor.Fatal, Cause: "no word for 12s", Remedy: "check its power"}}

	voice := scene.Flow{Flow: scenario.Flow{Name: "voice", From: addr(1), To: addr(4), Rate: 50, Size: 160, Pattern: scenario.Constant, Stop: mesh.Never}, Delivered: 1978}
	for i := range 40 {
		lost := map[int]float64{30: 17, 31: 5}[i]
		voice.Seconds = append(voice.Seconds, scene.Sample{
			Seconds: 1, Sent: 50, Delivered: 50 - lost, Lost: lost, Hops: 2 * (50 - lost), Delay: time.Duration(100+i%7*10+int(lost)*8) * time.Millisecond,
		})
	}
	bulk := scene.Flow{Flow: scenario.Flow{Name: "bulk", From: addr(6), To: addr(4), Rate: 5, Size: 1400, Pattern: scenario.Poisson, Stop: mesh.Never}, Stale: true}
	s.Flows, s.Scenario.Flows = []scene.Flow{voice, bulk}, []scenario.Flow{voice.Flow, bulk.Flow}
	s.Log = []scene.Entry{
		{Number: 1, When: "14:02:00.0", Text: "the nodes run aomdv"},
		{Number: 2, When: "14:02:01.2", Node: "n1", Text: "searches for a route to n4"},
		{Number: 3, When: "14:02:17.9", Node: "n2", Text: "[  812.004] Under-voltage detected!", Console: true},
		{Number: 4, When: "14:02:33.5", Node: "n6", Text: "has fallen silent"},
		{Number: 5, When: "14:02:41.0", Text: "cut n2-n3"},
	}
	return survey(s)
}

// fakeLab shows one scene, and notes what it is asked to change.
type fakeLab struct {
	scene *scene.Scene
	mu    sync.Mutex
	asked []string
	// stall, if set, holds up every step until it is closed.
	stall chan struct{}
}

func (l *fakeLab) note(what string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.asked = append(l.asked, what)
}

func (l *fakeLab) changes() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return strings.Join(l.asked, "; ")
}

func (l *fakeLab) Scene() *scene.Scene         { return l.scene }
func (*fakeLab) Examine(context.Context) error { return nil }

func (l *fakeLab) Act(_ context.Context, draft controller.Draft) (scenario.Step, error) {
	if l.stall != nil {
		<-l.stall
	}
	step, err := draft(l.scene.Scenario, l.scene.Time)
	if step.At = l.scene.Time; err == nil {
		err = plan.CheckStep(l.scene.Scenario, step)
	}
	if err == nil {
		l.note(step.Describe(l.scene.Scenario.Nodes))
	}
	return step, err
}

func (l *fakeLab) Switch(_ context.Context, protocol routing.Name) error {
	l.note("switch to " + string(protocol))
	return nil
}

func (l *fakeLab) Record(context.Context) (*experiment.Outcome, error) {
	l.note("record")
	return nil, errors.New("this lab cannot record")
}

func (l *fakeLab) Run(_ context.Context, t *experiment.Experiment, _ func(*record.Run)) (*experiment.Outcome, error) {
	l.note(fmt.Sprintf("run %s with %s", t.Plan.Name, t.Scenarios[0].Protocol))
	return nil, errors.New("this lab cannot run")
}

// driver uses a console as Bubble Tea would, but with no terminal and no clock.
type driver struct {
	*console
	t   testing.TB
	lab *fakeLab
}

// testdata is found before any test changes its directory.
var testdata, _ = filepath.Abs("testdata")

// inLab moves to a copy of the plans and runs in testdata. The newer run is from a virtual kit with a degraded link.
func inLab(t testing.TB) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS(filepath.Join(testdata, "lab"))); err != nil {
		t.Fatal(err)
	}
	t.Chdir(dir)
}

func drive(t testing.TB, s *scene.Scene, readOnly bool) *driver {
	d := &driver{t: t, lab: &fakeLab{scene: s}}
	d.console = newConsole(t.Context(), ui.Setup{Lab: d.lab, RunsDir: "runs", ReadOnly: readOnly}, nil, &canvas.Palette{})
	t.Cleanup(func() { _, _ = d.ui.Close() })
	d.Update(frame{at: time.Unix(1e9, 0).UTC(), live: s})
	return d.resize(80, 24).settle()
}

func (d *driver) resize(width, height int) *driver {
	d.Update(tea.WindowSizeMsg{Width: width, Height: height})
	return d
}

func (d *driver) settle() *driver {
	for d.ui.Busy() {
		d.Update(d.nextTask())
	}
	return d
}

var namedKeys = map[string]tea.KeyType{
	"enter": tea.KeyEnter, "esc": tea.KeyEsc, "space": tea.KeySpace, "tab": tea.KeyTab, "backspace": tea.KeyBackspace,
	"up": tea.KeyUp, "down": tea.KeyDown, "left": tea.KeyLeft, "right": tea.KeyRight,
}

// strike presses keys, which spaces part, and does not wait for what they start.
func (d *driver) strike(keys string) *driver {
	for name := range strings.FieldsSeq(keys) {
		d.View()
		if key, ok := namedKeys[name]; ok {
			d.Update(tea.KeyMsg{Type: key})
		} else {
			d.Update(tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune(name)})
		}
	}
	return d
}

// keyIn lets the work of each key end before the next.
func (d *driver) keyIn(keys string) *driver {
	for name := range strings.FieldsSeq(keys) {
		d.strike(name).settle()
	}
	return d
}

func (d *driver) shows(texts ...string) *driver {
	d.t.Helper()
	for _, text := range texts {
		if screen := d.View(); !strings.Contains(screen, text) {
			d.t.Errorf("the screen lacks %q:\n%s", text, screen)
		}
	}
	return d
}

func (d *driver) lacks(text string) *driver {
	d.t.Helper()
	if screen := d.View(); strings.Contains(screen, text) {
		d.t.Errorf("the screen shows %q:\n%s", text, screen)
	}
	return d
}
