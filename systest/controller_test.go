//go:build system && linux

package systest

import (
	"encoding/json"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/testenv"
)

var nodes = []string{"n1", "n2", "n3", "n4"}

// controller is a folder in which meshctl is run, as a user would.
type controller struct{ dir string }

func newController(t testing.TB, inventory string) controller {
	c := controller{t.TempDir()}
	c.do(t, "init")
	c.write(t, "inventory.yaml", inventory)
	return c
}

func (c controller) write(t testing.TB, name, text string) {
	writeFile(t, filepath.Join(c.dir, name), []byte(text))
}

func (c controller) command(line string) *exec.Cmd { return c.commandOf(built("meshctl"), line) }

func (c controller) commandOf(program, line string) *exec.Cmd {
	cmd := exec.Command(program, strings.Fields(line)...)
	cmd.Dir = c.dir
	return cmd
}

func (c controller) do(t testing.TB, line string) string {
	t.Helper()
	return output(t, c.command(line))
}

// turnedAway is meshctl's exit status when the kit will not do. Any command can meet that on a loaded machine:
// a node that has stalled seems absent, and the lease of the command before may have yet to run out.
const turnedAway = 3

// insist gives a command to the kit until it has been carried out.
func (c controller) insist(t testing.TB, line string) {
	t.Helper()
	again := false
	poll(t, line+" to succeed", func() bool {
		p := start(t, c.command(line))
		if p.wait() == 0 || again && p.hasSaid("already") {
			return true
		}
		again = true
		excuse(t, p)
		return false
	})
}

// launchUntil starts a command, again if it is turned away, and returns it once it has got so far.
func (c controller) launchUntil(t testing.TB, line, what string, reached func(*process) bool) *process {
	t.Helper()
	p := daemon(t, c.command(line))
	testenv.Eventually(t, what, func() bool {
		ended := p.hasEnded()
		if reached(p) {
			return true
		} else if ended {
			excuse(t, p)
			p = daemon(t, c.command(line))
		}
		return false
	})
	return p
}

// excuse fails the test unless a command that has ended was turned away.
func excuse(t testing.TB, p *process) {
	t.Helper()
	if t.Logf("%s exited with %d:\n%s", p.Cmd, p.wait(), p.said()); p.wait() != turnedAway {
		t.FailNow()
	}
}

// attach follows a node's serial console.
func (c controller) attach(t testing.TB, node string) *process {
	t.Helper()
	return c.launchUntil(t, "console "+node, "the console", func(p *process) bool { return p.hasSaid("Attached") })
}

// ask runs a command for its JSON, whatever its exit status.
func ask[T any](t testing.TB, c controller, line string) (answer T, status int) {
	t.Helper()
	return answerOf[T](t, start(t, c.command(line+" --json")))
}

func answerOf[T any](t testing.TB, p *process) (answer T, status int) {
	t.Helper()
	status = p.wait()
	if err := json.Unmarshal([]byte(p.stdout.String()), &answer); err != nil {
		t.Fatalf("%s exited with %d and no JSON:\n%s", p.Cmd, status, p.said())
	}
	return answer, status
}

// The JSON that scripts see, spelt out so that a change to it fails here.
type (
	labStatus struct {
		Plan, Phase string
		Time        float64 `json:"time_s"`
		Nodes       []nodeStatus
		Flows       []struct{ Delivered int }
	}
	nodeStatus struct {
		Name, Via, Version, Detector string
		Online                       bool
	}
	route struct {
		Destination string
		Paths       []struct {
			NextHop string `json:"next_hop"`
		}
	}
	result struct {
		Dir, World  string
		Complete    bool
		Metrics     map[string]float64
		Drops       map[string]float64
		ClockError  float64 `json:"clock_error_ms"`
		Unaccounted float64
		Gaps        []gap
		Overflows   []struct {
			Node string
			Data int `json:"data_frames"`
		}
	}
	gap          struct{ Node, Why string }
	doctorReport struct {
		Findings []finding
		Nodes    []struct {
			Radio struct{ Cell struct{ Mode, BSSID string } }
			Hears []struct {
				Node string
				RSSI float64 `json:"signal_dbm"`
			}
		}
		Links []struct{ Forward, Reverse direction }
	}
	direction struct {
		From, To                            string
		Quality                             float64
		Weak                                bool
		Broadcasts, Unicasts, Transmissions struct{ Count, Of int }
		RSSI                                float64 `json:"signal_dbm"`
	}
	finding struct{ Node, Severity, Check, Cause, Remedy string }
)

// poll is slower than testenv.Eventually, as each look starts a program.
func poll(t testing.TB, what string, holds func() bool) {
	t.Helper()
	testenv.Eventually(t, what, func() bool {
		held := holds()
		if !held {
			time.Sleep(200 * time.Millisecond)
		}
		return held
	})
}

// status waits for every node to be heard, as the counts are short without one.
func (c controller) status(t testing.TB) (status labStatus) {
	t.Helper()
	c.read(t, "status", &status)
	return status
}

// read asks until the kit answers.
func (c controller) read(t testing.TB, line string, answer any) {
	t.Helper()
	poll(t, line+" to succeed", func() bool {
		p := start(t, c.command(line+" --json"))
		if p.wait() != 0 {
			excuse(t, p)
			return false
		}
		must(t, json.Unmarshal([]byte(p.stdout.String()), answer))
		return true
	})
}

// awaitReady waits until doctor finds nothing that would stop a run, and returns its report.
func (c controller) awaitReady(t testing.TB) (ready doctorReport) {
	t.Helper()
	c.awaitReport(t, "doctor", "the kit to be ready", func(report doctorReport, status int) bool {
		ready = report
		return status == 0
	})
	return ready
}

// awaitFinding waits until doctor, asked about one node, gives a cause that has all the words.
// A node on its way to that state may pass through others, under the same check.
func (c controller) awaitFinding(t testing.TB, node, check string, words ...string) {
	t.Helper()
	c.awaitFindingOf(t, "doctor "+node, node, check, words...)
}

func (c controller) awaitFindingOf(t testing.TB, command, node, check string, words ...string) {
	t.Helper()
	var found finding
	status := c.awaitReport(t, command, fmt.Sprintf("doctor to find %s %q on %s", check, words, node), func(report doctorReport, _ int) bool {
		return slices.ContainsFunc(report.Findings, func(f finding) bool {
			found = f
			return f.Node == node && f.Check == check && !slices.ContainsFunc(words, func(w string) bool { return !strings.Contains(f.Cause, w) })
		})
	})
	if t.Logf("%s: %s; %s", found.Node, found.Cause, found.Remedy); found.Remedy == "" || found.Severity == "fatal" && status != turnedAway {
		t.Errorf("doctor exited with %d for %+v", status, found)
	}
}

// awaitReport asks doctor until its answer will do, and returns its exit status.
func (c controller) awaitReport(t testing.TB, command, what string, willDo func(report doctorReport, status int) bool) (status int) {
	t.Helper()
	var report doctorReport
	defer func() {
		if t.Failed() {
			t.Logf("doctor's last findings: %+v", report.Findings)
		}
	}()
	poll(t, what, func() bool {
		report, status = ask[doctorReport](t, c, command)
		return willDo(report, status)
	})
	return status
}
