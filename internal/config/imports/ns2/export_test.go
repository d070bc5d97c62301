package ns2_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/config/imports/ns2"
	"github.com/meshctl/meshctl/internal/testenv"
)

const chain = `version: 1
name: chain
radio: wavelan
duration: 20s
nodes: [a, b, c]
topology:
  positions: {a: [-200, 0], b: [0, 0], c: [200, 0]}
`

func export(t *testing.T, text string) (dir string, notes []string) {
	t.Helper()
	dir = filepath.Join(t.TempDir(), "an export")
	notes, err := ns2.Export(resolve(t, []byte(text)), dir)
	if err != nil {
		t.Fatal(err)
	}
	return dir, notes
}

func TestAnExportImportsAsItWas(t *testing.T) {
	const text = `version: 1
name: movement
parameters: {link_failure_threshold: 1, active_route_timeout: 10s, my_route_timeout: 10s, ttl_start: 5}
radio: wavelan
duration: 20s
nodes: [n0, n1]
topology:
  positions: {n0: [1, 2], n1: [30.5, 40]}
  moves: |
    1.25 n1 300 40 2.5
flows:
  - {name: cbr0, from: n1, to: n0, rate: 3/s, size: 1200, pattern: jittered, start: 1s, stop: 9s, count: 5}
`
	dir, notes := export(t, text)
	again, moreNotes, err := ns2.Import(filepath.Join(dir, ns2.MovementFile), filepath.Join(dir, ns2.TrafficFile), 20*time.Second)
	if err != nil || len(notes)+len(moreNotes) > 0 || !reflect.DeepEqual(resolve(t, again), resolve(t, []byte(text))) {
		t.Errorf("got %v, %q, %q and\n%s", err, notes, moreNotes, again)
	}
}

func TestExportedBurstsKeepTheirTimesAndTheirCount(t *testing.T) {
	const bursty = "flows: [{name: f, from: a, to: c, pattern: on-off, on: 2s, off: 3s, "
	for flow, want := range map[string]string{
		"rate: 1/s, stop: 13s}]\nsteps: [{at: 3s, move_flow: {flow: f, from: b}}]": "0 start, 2 stop, 5 start, 7 stop, 10 start, 12 stop",
		"rate: 0.2/s}]": "0 start, 2 stop, 11 start, 12 stop",
		"rate: 1/s, stop: 9s, count: 3}]\nsteps: [{at: 4s, set_rate: {flow: f, rate: 2/s}}]": "maxpkts_ 3, 0 start, 2 stop, maxpkts_ 1, 5 start, 7 stop",
	} {
		dir, _ := export(t, chain+bursty+flow)
		text, err := os.ReadFile(filepath.Join(dir, ns2.TrafficFile))
		if err != nil {
			t.Fatal(err)
		}
		events := regexp.MustCompile(`maxpkts_ \d+|[\d.]+ "\S+ (start|stop)`).FindAllString(string(text), -1)
		testenv.Equal(t, flow, regexp.MustCompile(`"\S+ `).ReplaceAllString(strings.Join(events, ", "), ""), want)
	}
}

func TestExportSaysWhatItLoses(t *testing.T) {
	_, notes := export(t, `version: 1
name: lossy
protocol: oaomdv
parameters: {hello_interval: 2s}
duration: 20s
warmup: 5s
nodes: 2
topology: {links: [[n1, n2]]}
steps: [{at: 8s, cut: [n1, n2]}]
`)
	for _, want := range []string{"no list of links", "802.11g", "hello_interval", "warmup", "cut n1-n2 at 8s", "no oaomdv"} {
		if !slices.ContainsFunc(notes, func(note string) bool { return strings.Contains(note, want) }) {
			t.Errorf("no note of %q in %q", want, notes)
		}
	}
}

func TestNS2RunsAnExport(t *testing.T) {
	ns := testenv.Program(t, "ns", "ns2")
	const steady = "flows: [{name: f, from: a, to: c, rate: 4/s, size: 1400, start: 1.1s, stop: 19s}]\n"
	for _, c := range []struct {
		name, plan, sink string
		least, most      int
	}{
		{"two hops", steady, "_2_", 72, 72},
		{"AOMDV", steady + "protocol: aomdv", "_2_", 60, 72},
		{"a jump out of range", steady + "steps: [{at: 10s, move: {node: c, to: [900, 0]}}]", "_2_", 36, 36},
		{"a moved sink", steady + "steps: [{at: 10s, move_flow: {flow: f, to: b}}, {at: 15s, stop_flow: f}]", "_1_", 20, 21},
		{"bursts", "flows: [{from: a, to: b, rate: 4/s, pattern: on-off, on: 900ms, off: 3100ms}]", "_1_", 18, 18},
		{"Poisson", "flows: [{from: a, to: b, rate: 20/s, pattern: poisson}]", "_1_", 330, 470},
	} {
		dir, _ := export(t, chain+c.plan)
		run := exec.CommandContext(t.Context(), ns, filepath.Join(dir, ns2.DriverFile))
		run.Dir = t.TempDir()
		if output, err := run.CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", c.name, err, output)
		}
		trace, err := os.ReadFile(filepath.Join(run.Dir, "out.tr"))
		if err != nil {
			t.Fatal(err)
		}
		delivered := 0
		for line := range strings.Lines(string(trace)) {
			if strings.HasPrefix(line, "r ") && strings.Contains(line, c.sink+" AGT") {
				delivered++
			}
		}
		if delivered < c.least || delivered > c.most {
			t.Errorf("%s: ns-2 delivered %d packets, want %d to %d", c.name, delivered, c.least, c.most)
		}
	}
}
