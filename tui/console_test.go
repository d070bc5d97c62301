package tui

import (
	"context"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/lipgloss"
	"pgregory.net/rapid"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/testenv"
	"github.com/meshctl/meshctl/tui/internal/scene"
	"github.com/meshctl/meshctl/tui/internal/ui"
)

func movableScene() *scene.Scene {
	s := busyScene()
	s.Scenario.Topology.Layout, s.Scenario.Topology.Links = scenario.Space, nil
	return survey(s)
}

// actions are the keys for each way to change the lab. If one asks first, its last key is the answer.
var actions = []struct {
	keys, change string
	asks         bool
}{
	{"n j enter / n5 enter", "start flow flow1 from n2 to n5 at 10/s", true},
	{"c enter", "cut n1-n2", true},
	{"c / n3-n4 enter", "cut n3-n4", true},
	{"u", "restore n2-n3", false},
	{"p / dsdv enter", "switch to dsdv", true},
	{"R y", "record", true},
	{"j x y", "stop n2", true},
	{"/ serial enter x y", "stop n2", true},
	{"2 l l x y", "stop n4", true},
	{"2 K", "move n1 to (0, 10)", false},
	{"4 m j j enter", "move flow voice: from n3", true},
	{"4 t j enter", "move flow voice: to n5", true},
	{"4 r 30/min enter", "set flow voice to 0.5/s", true},
	{"4 +", "set flow voice to 100/s", false},
	{"4 j x y", "stop flow bulk", true},
	{"5 j enter y", "run stairwell with aomdv", true},
	{"5 j o enter y", "run stairwell with aodv", true},
}

func TestKeysChangeTheLab(t *testing.T) {
	inLab(t)
	for _, action := range actions {
		t.Run(action.keys, func(t *testing.T) {
			last := strings.LastIndex(action.keys, " ") + 1
			d := drive(t, movableScene(), false).keyIn(action.keys[:last])
			if asking := d.ui.Dialog != nil || d.ui.Field != nil; asking != action.asks || d.lab.changes() != "" {
				t.Fatalf("before the last key: asking is %v, and the changes are %q", asking, d.lab.changes())
			}
			if got := d.keyIn(action.keys[last:]).lab.changes(); got != action.change {
				t.Errorf("got %q, want %q\n%s", got, action.change, d.View())
			}
		})
	}
}

func TestReadOnlyHasNoKeyThatChanges(t *testing.T) {
	inLab(t)
	for _, action := range actions {
		if got := drive(t, movableScene(), true).keyIn(action.keys + " esc f").lab.changes(); got != "" {
			t.Errorf("%q and f made a change: %s", action.keys, got)
		}
	}
	drive(t, busyScene(), true).shows("read-only").keyIn("?").lacks("cut a link").lacks("stop the node").shows("sort")
}

func TestLeavingAFlowWhereItIsMakesNoStep(t *testing.T) {
	if got := drive(t, busyScene(), false).keyIn("4 m enter t enter").lab.changes(); got != "" {
		t.Errorf("the lab was told to %s", got)
	}
}

func TestEnterDoesNotConfirm(t *testing.T) {
	d := drive(t, busyScene(), false).keyIn("x enter").shows("Stop n1?").keyIn("esc").lacks("Stop n1?")
	if got := d.lab.changes(); got != "" {
		t.Error("changed:", got)
	}
}

func TestOneKeyStartsAFlowThatCanHaveASpare(t *testing.T) {
	d := drive(t, quietScene(6, diamonds()), false).shows("Press f").keyIn("f")
	if got, want := d.lab.changes(), "start flow flow1 from n1 to n4 at 10/s"; got != want || d.ui.Tab() != ui.Map {
		t.Errorf("got %q on %v, want %q on the map", got, d.ui.Tab(), want)
	}
	starting := quietScene(6, diamonds())
	starting.Examined, starting.Nodes[3].State = false, scene.Unheard
	if got := drive(t, starting, false).keyIn("f").lab.changes(); !strings.Contains(got, "to n4") {
		t.Errorf("while the kit starts, got %q", got)
	}
	if got := drive(t, quietScene(6, diamonds()), false).keyIn("p enter").lab.changes(); got != "switch to aomdv" {
		t.Errorf("from aodv, the first choice is to %s", got)
	}
}

func TestAStepIntoAPlanAsksOnce(t *testing.T) {
	d := drive(t, runningScene(), false).keyIn("4 +").shows("Change stairwell while it runs?")
	if got := d.lab.changes(); got != "" {
		t.Fatal("changed:", got)
	}
	if got, want := d.keyIn("y -").lab.changes(), "set flow voice to 100/s; set flow voice to 25/s"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAPlanThatCannotStartSaysWhy(t *testing.T) {
	inLab(t)
	drive(t, busyScene(), false).keyIn("5 j enter y j").shows("stairwell did not run", "this lab cannot run").keyIn("esc").shows("✓ ok")
}

func TestKeysWorkWhileTheLabIsSlow(t *testing.T) {
	d := drive(t, movableScene(), false)
	d.lab.stall = make(chan struct{})
	d.strike("2 L L L K 7").shows("has fallen silent")
	close(d.lab.stall)
	if got, want := d.settle().lab.changes(), "move n1 to (10, 0); move n1 to (20, 10)"; got != want {
		t.Errorf("the waiting moves should be one; got %q, want %q", got, want)
	}
}

func TestBadInputStaysToBeFixed(t *testing.T) {
	d := drive(t, busyScene(), false).keyIn("4 r 5x enter").shows(`"5x"`, "Rate of voice: 5x").keyIn("backspace enter")
	if got := d.lab.changes(); got != "set flow voice to 5/s" {
		t.Error("changed:", got)
	}
}

func TestSortingAndFiltering(t *testing.T) {
	inLab(t)
	d := drive(t, busyScene(), false).keyIn("s g").shows("VIA↓", "▸ n2").keyIn("s s g").shows("HEARD↓", "▸ n6")
	d.keyIn("/ SERIAL enter").shows("▸ n2", "/SERIAL").lacks("mqtt").keyIn("/ x").shows("Nothing matches").keyIn("esc").shows("mqtt")
	d.keyIn("7 / volt enter").shows("Under-voltage").lacks("searches").keyIn("esc s").lacks("Under-voltage").shows("searches")
}

func TestFollowingADestination(t *testing.T) {
	d := drive(t, busyScene(), false).keyIn("3").shows("[n1]", "n1 → n2 → n4", "◂ changed", "✗ lost")
	d.keyIn("enter").shows("[n2]", "From n2 to n4").keyIn("backspace").shows("[n1]")
	d.keyIn("d / n6 enter").shows("no route at n1").keyIn("o / n6 enter").shows("? stale")

	looping := busyScene()
	looping.Nodes[1].Routes[0].Paths[0].NextHop = addr(1)
	drive(t, looping, false).keyIn("3").shows("n1 → n2 → n1  ↺ loops back to n1")
}

func TestKeysThatArriveTogether(t *testing.T) {
	d := drive(t, busyScene(), false).keyIn("4?").shows("move its source")
	d.Update(tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune("7"), Alt: true})
	d.shows("has fallen silent")
	if d.Update(tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune("fq"), Paste: true}); d.leaving || d.settle().lab.changes() != "" {
		t.Error("pasted text was taken for keys")
	}
}

func TestLeavingARunAsksAndKeepsIt(t *testing.T) {
	d := drive(t, busyScene(), false)
	d.ui.Start("", func(ctx context.Context, task *ui.Task) (func(), error) {
		<-ctx.Done()
		task.Kept("runs/cut-short")
		return nil, nil
	}).Keeps = true
	if d.strike("q").shows("Quit in the middle of a run?"); d.leaving || !d.strike("y").leaving {
		t.Fatal("it should leave after y, and not before")
	}
	var said strings.Builder
	if err := d.close(&said); err != nil || !strings.Contains(said.String(), "The record is in runs/cut-short") {
		t.Errorf("closing said %q, with error %v", said.String(), err)
	}
}

func TestAPanicInATaskReachesBubbleTea(t *testing.T) {
	d := drive(t, busyScene(), false)
	d.ui.Start("", func(context.Context, *ui.Task) (func(), error) { panic("on purpose") })
	defer func() {
		if cause := fmt.Sprint(recover()); !strings.Contains(cause, "on purpose") {
			t.Error("Update panicked with:", cause)
		}
	}()
	d.settle()
}

func TestAFaultOfTheDiskShowsOnEveryPage(t *testing.T) {
	s := runningScene()
	s.Warning = "cannot write in runs/roof: no space left on device"
	d := drive(t, s, false)
	for _, page := range "1234567" {
		d.keyIn(string(page)).shows(s.Warning)
	}
}

func hostileScene() *scene.Scene {
	const text = "\x1b]0;title\a\x1b[2J\u009b31m\r\n\u202e漢字e\u0301\xff🇩🇪"
	s := runningScene()
	s.Name, s.LeaseHolder, s.Scenario.Name, s.Scenario.Protocol, s.Scenario.Steps[1].Text = text, text, text, text, text
	s.Nodes[0].Name, s.Nodes[1].Protocol, s.Nodes[1].State, s.Flows[0].Name = text, text, text, text
	s.Log[2].Text, s.Findings[0].Cause = text, text
	s.Nodes[0].Routes[0].Paths[0].NextHop = mesh.Broadcast
	return s
}

func (d *driver) checkFits(t interface{ Fatalf(string, ...any) }) {
	screen := d.View()
	lines := strings.Split(screen, "\n")
	if len(lines) != max(d.height, 1) || slices.ContainsFunc(lines, func(line string) bool { return lipgloss.Width(line) > d.width }) {
		t.Fatalf("it does not fit %dx%d:\n%s", d.width, d.height, screen)
	}
	if strings.ContainsFunc(screen, func(r rune) bool { return r != '\n' && !unicode.IsPrint(r) }) {
		t.Fatalf("it holds a control character: %q", screen)
	}
}

func TestEveryScreenFitsAnySize(t *testing.T) {
	inLab(t)
	for _, screen := range screens {
		for _, s := range []*scene.Scene{screen.scene(), hostileScene()} {
			d := drive(t, s, false).keyIn(screen.keys)
			for _, width := range []int{0, 1, 3, 7, 20, 61, 111, 112, 300} {
				for _, height := range []int{0, 1, 5, 6, 7, 10, 33, 90} {
					d.resize(width, height).checkFits(t)
				}
			}
		}
	}
}

func TestAnyKeysAtAnySize(t *testing.T) {
	inLab(t)
	keys := strings.Fields(`1 2 3 4 5 6 7 ? / enter enter esc esc space tab backspace up down left right g G y n f c u p R x s S d w o m t r + - H J , . [ ] < > @ v`)
	scenes := []*scene.Scene{
		busyScene(), movableScene(), hostileScene(), gridScene(60, 8, false),
		quietScene(0, scenario.Topology{}), quietScene(1, scenario.Topology{Layout: scenario.Cell}),
	}
	testenv.Property(t, func(rt *rapid.T) {
		d := drive(t, scenes[rapid.IntRange(0, len(scenes)-1).Draw(rt, "scene")], false)
		d.resize(rapid.IntRange(0, 170).Draw(rt, "width"), rapid.IntRange(0, 50).Draw(rt, "height"))
		for _, key := range rapid.SliceOfN(rapid.SampledFrom(keys), 20, 40).Draw(rt, "keys") {
			if d.ui.Tab() == ui.Runs && key == "d" {
				continue // a reference takes seconds
			}
			d.keyIn(key).Update(frame{at: d.ui.Now.Add(time.Second), live: d.lab.scene})
			d.checkFits(rt)
		}
		if err := d.close(io.Discard); err != nil {
			rt.Fatal(err)
		}
	})
}

func TestTheManualHasEveryKey(t *testing.T) {
	manual, err := os.ReadFile("../docs/console.md")
	if err != nil {
		t.Fatal(err)
	}
	inLab(t)
	for _, keys := range []string{"1", "2", "3 enter", "4", "5 j", "6 enter", "7", "6 r"} {
		for _, key := range drive(t, movableScene(), false).keyIn(keys).keys() {
			if key.Help != "" && !strings.Contains(string(manual), "`"+key.Name()+"`") {
				t.Errorf("docs/console.md lacks `%s`, to %s", key.Name(), key.Help)
			}
		}
	}
}

func TestReplay(t *testing.T) {
	inLab(t)
	d := drive(t, busyScene(), false).keyIn("6 r").shows("REPLAY", "measured, virtual", "0.000s of 12.000s").lacks("c cut")
	d.Update(frame{at: d.ui.Now.Add(5 * time.Second), live: d.lab.scene})
	d.shows("5.000s of", "n1 → n3 → n4").keyIn("space ]").shows("paused", "6.000s of", "the last link is cut")
	d.keyIn("@ 10s enter").shows("no route at n1")
	d.keyIn("v").shows("simulated", "10.000s of", "in use  n1 → n2 → n4").keyIn("v").shows("no route at n1")
	if d.keyIn("f c x y esc").shows("VIRTUAL").lacks("REPLAY"); d.lab.changes() != "" {
		t.Error("a replay changed the lab:", d.lab.changes())
	}
}

func TestWithNoPlansTheBuiltInOnesAreOffered(t *testing.T) {
	t.Chdir(t.TempDir())
	drive(t, busyScene(), false).keyIn("5 / diamond-failover enter").shows("built in: diamond-failover.yaml", "✓ ok")
	drive(t, busyScene(), false).keyIn("6").shows("There are no runs", "Press 5")
}
