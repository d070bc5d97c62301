package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/creack/pty"

	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/testenv"
)

// diamondKit has sharp-edged radios, so that n1 has exactly two ways to n4.
const diamondKit = `version: 1
name: bench
kind: virtual
radio: {profile: wavelan}
nodes:
  - {name: n1, address: 10.77.0.1, position: [0, 0]}
  - {name: n2, address: 10.77.0.2, position: [190, 130], serial: {}}
  - {name: n3, address: 10.77.0.3, position: [190, -130]}
  - {name: n4, address: 10.77.0.4, position: [380, 0]}
`

func briefPlan(duration string) string {
	return `{version: 1, name: brief, duration: ` + duration + `, flows: [{name: voice, from: n1, to: n4}], expect: [{metric: sent, min: 1}]}`
}

// awaitSpare searches again if need be, since a search finds only one way when two copies of its request collide.
func (term *terminal) awaitSpare(pattern string) (groups []string) {
	term.t.Helper()
	testenv.Eventually(term.t, "a spare", func() bool {
		if groups, _ = term.sees(5*time.Second, pattern); groups == nil {
			term.press("p / aomdv Enter")
		}
		return groups != nil
	})
	return groups
}

func TestConsoleFromFirstFlowToDiff(t *testing.T) {
	t.Parallel()
	term := newTerminal(t)
	term.write("inventory.yaml", diamondKit)
	term.write("brief.yaml", briefPlan("2s"))
	term.open(80, 24, "").await(`(?s)VIRTUAL.*n2 +serial.*Press f`)

	term.press("f").await(`delivered [1-9].*\n in use  n1 → n[23] → n4`)
	term.press("p").await(`▸ aomdv`)
	term.press("Enter").await(`· aomdv`)
	relays := term.awaitSpare(`in use  n1 → (n[23]) → n4.*\n spare   n1 → (n[23]) → n4`)
	term.press("3").await(`(?s)Table of \[n1\].*n4 .* in use +n[23] .*\n +∘ spare +n[23]`)

	term.press("c / n1-"+relays[0]).await(`▸ n1-%s`, relays[0])
	term.press("Enter").await(`(?s)in use  n1 → %s → n4.*1 link cut`, relays[1])

	term.press("4 m / "+relays[0]+" Enter").await(`flow1 +%s → n4`, relays[0])
	term.await(`in use  %s → n4  1 hop`, relays[0])

	term.press("5 / brief Enter").await(`▸ brief +✓ ok`)
	term.press("Enter").await(`Run brief\?`)
	term.press("y").await(`(?s)brief passed 100/100.*(agrees|differs|inconclusive):`)
	term.press("Enter").await(`(?s)MEASURED +REFERENCE.*sent +\d+ +20 `)

	term.press("r").await(`REPLAY  measured`)
	term.press("v").await(`(?s)REPLAY  simulated.*in use  n1 → n[23] → n4`)
	term.press("q").await(`exit status 0`)
	term.awaitRestored()
}

func TestConsoleKeepsARunThatASignalEnds(t *testing.T) {
	t.Parallel()
	term := newTerminal(t)
	term.write("brief.yaml", briefPlan("10m"))
	term.open(80, 24, "").await(`Press f`)
	term.press("5 / brief Enter").await(`▸ brief +✓ ok`)
	term.press("Enter y").await(`(?s)as they stand.*sent +at least 1 +✓`)
	if err := syscall.Kill(term.pid(), syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	term.await(`(?s)The record is in runs/.*exit status`)
	term.awaitRestored()
	if run, err := record.Find(filepath.Join(term.dir, "runs"), record.Last); err != nil || !run.Interrupted {
		t.Errorf("the run is %+v, with error %v", run, err)
	}
}

func TestConsoleRecordsLiveWorkAndCarriesOn(t *testing.T) {
	t.Parallel()
	term := newTerminal(t)
	term.write("inventory.yaml", diamondKit)
	term.open(80, 24, "").await(`Press f`)
	term.press("f").await(`in use  n1`)
	term.press("R y").await(`recording 0:0[1-9]`)
	term.press("R").await(`(?s)live 0:.*delivered [1-9]`)
	term.press("6").await(`▸ .* recording +virtual +aodv +passed`)
	term.press("q").await(`exit status 0`)
}

func TestAReadOnlyConsoleFollowsAnotherCommandsRun(t *testing.T) {
	t.Parallel()
	term := newTerminal(t)
	term.write("brief.yaml", briefPlan("10m"))
	run := exec.Command("meshctl", "run", "brief.yaml")
	run.Dir = term.dir
	term.open(80, 24, "--read-only").await(`standby · read-only`)
	if err := run.Start(); err != nil {
		t.Fatal(err)
	}
	defer func() { _ = errors.Join(run.Process.Signal(os.Interrupt), run.Wait()) }() // it ends as incomplete
	term.press("5").await(`(?s)● run 0:\d\d/10:00.*left to run.*holds the lab`)
}

// SIGQUIT makes the runtime crash as a panic in any goroutine would.
func TestConsoleRestoresTheTerminalAfterACrash(t *testing.T) {
	t.Parallel()
	for _, signal := range []syscall.Signal{syscall.SIGQUIT, syscall.SIGKILL} {
		term := newTerminal(t)
		term.write("brief.yaml", briefPlan("2s"))
		term.exec("meshctl", "sim", "brief.yaml")
		term.exec("rm", "inventory.yaml")
		term.open(80, 24, "--replay last").await(`REPLAY  simulated`)
		if err := syscall.Kill(term.pid(), signal); err != nil {
			t.Fatal(err)
		}
		testenv.Eventually(t, "the terminal to be restored", func() bool {
			history := term.tmux("capture-pane", "-p", "-S", "-")
			return term.tmux("display-message", "-p", "#{alternate_on} #{cursor_flag}") == "0 1\n" &&
				strings.Contains(history, "goroutine ") == (signal == syscall.SIGQUIT)
		})
		term.press("typed").await("typed") // only a terminal in its usual mode echoes
	}
}

func TestHeadlessCommandsDoNotQueryTheTerminal(t *testing.T) {
	command := exec.Command("meshctl", "version")
	command.Env = append(os.Environ(), "TERM=xterm-256color", "CI=")
	screen, err := pty.Start(command)
	if err != nil {
		t.Fatal(err)
	}
	defer screen.Close()
	out, _ := io.ReadAll(screen) // ends in an error when the other side closes
	if err := command.Wait(); err != nil || !strings.HasPrefix(string(out), "meshctl ") || strings.Contains(string(out), "\x1b") {
		t.Errorf("it wrote %q, with error %v", out, err)
	}
}

var picture = flag.Bool("picture", false, "draw docs/console.svg anew")

func TestConsolePicture(t *testing.T) {
	if !*picture {
		t.Skip("it runs only with -picture")
	}
	term := newTerminal(t)
	kit := "version: 1\nname: meadow\nkind: virtual\nradio: {profile: wavelan}\nnodes:\n"
	for i, place := range []string{"0, 0", "150, 170", "380, 240", "590, 160", "730, 0", "210, -20", "440, 10", "110, -220", "340, -260", "570, -170"} {
		kit += fmt.Sprintf("  - {name: n%d, address: 10.77.0.%[1]d, position: [%s]}\n", i+1, place)
	}
	term.write("inventory.yaml", kit)
	term.open(128, 36, "").await(`Press f`)
	term.exec("meshctl", "protocol", "use", "aomdv")
	term.exec("meshctl", "link", "cut", "n6", "n7")
	term.exec("meshctl", "flow", "start", "voice", "--from", "n1", "--to", "n5", "--rate", "50/s", "--size", "160")
	term.press("2").awaitSpare(`spare   n1 → .*n5  \d hops`)
	term.await(`(?s)live 0:(2[6-9]|[3-9]).*spare   n1 → .*n5  \d hops`)
	draw := exec.Command("go", "run", "./tui/internal/screenshot")
	draw.Dir, draw.Stdin = testenv.Root(t), strings.NewReader(term.tmux("capture-pane", "-p", "-e", "-N"))
	svg, err := draw.Output()
	if err == nil {
		err = os.WriteFile(filepath.Join(draw.Dir, "docs", "console.svg"), svg, 0o644)
	}
	if err != nil {
		t.Fatal(err)
	}
}
