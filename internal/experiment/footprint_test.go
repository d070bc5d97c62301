package experiment

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/config/plan"
	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

func prepared(t *testing.T, text string) *Experiment {
	t.Helper()
	p, err := plan.Parse("test.yaml", []byte("version: 1\nname: test\n"+text))
	if err != nil {
		t.Fatal(err)
	}
	e, err := Prepare(Request{Plan: p, RunsDir: t.TempDir()})
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func TestTheFootprintIsNearWhatARunTakes(t *testing.T) {
	for name, text := range map[string]string{
		"a chain": `
duration: 100s
nodes: 4
topology: {links: [[n1, n2], [n2, n3], [n3, n4]]}
flows: [{from: n1, to: n4, rate: 200/s, size: 100}]`,
		"places": `
duration: 100s
nodes: 3
radio: wavelan
topology: {positions: {n1: [0, 0], n2: [200, 0], n3: [400, 0]}}
flows: [{from: n1, to: n3, rate: 100/s, size: 100}]`,
		"flows that change": `
duration: 100s
nodes: 3
flows:
  - {name: a, from: n1, to: n2, rate: 50/s, start: 10s, stop: 90s}
  - {name: b, from: n2, to: n3, rate: 100/s, count: 3000, pattern: poisson}
steps:
  - {at: 30s, set_rate: {flow: a, rate: 200/s}}
  - {at: 60s, move_flow: {flow: a, from: n3}}`,
	} {
		e := prepared(t, text)
		outcome, err := e.Simulate(t.Context(), SimOptions{})
		if err != nil {
			t.Fatal(err)
		}
		f := FootprintOf(e.Scenarios[0])
		if sent := outcome.Metrics[scenario.Sent]; math.Abs(float64(f.Packets)/sent-1) > 0.01 {
			t.Errorf("%s: %d packets are expected, and %v sent", name, f.Packets, sent)
		}
		for node, estimate := range f.Journal {
			if written := outcome.Run.Checksums[node].Bytes; math.Abs(float64(estimate)/float64(written)-1) > 0.15 {
				t.Errorf("%s: %d bytes are expected of %s, and %d written", name, estimate, node, written)
			}
		}
	}
}

func TestWhatDoesNotFitIsWarnedOf(t *testing.T) {
	const hour, mebibyte = mesh.Time(time.Hour), 1 << 20
	f := Footprint{Memory: 830 * mebibyte, Journals: 612 * mebibyte, Journal: map[mesh.Name]int64{"a": 512 * mebibyte, "b": 100 * mebibyte}}
	roomy := health.Facts{Room: -1, JournalLimit: 1 << 30}
	for want, warnings := range map[string][]string{
		"": slices.Concat(f.machineWarnings(1, 1, -1, -1), f.machineWarnings(2, 2, 1<<31, 1<<31), f.LimitWarnings(hour, map[mesh.Name]health.Facts{"a": roomy})),
		"830 MiB of memory, and this machine has 500 MiB free":                                 f.machineWarnings(1, 1, 500*mebibyte, -1),
		"3.2 GiB of memory, which not every machine has; that is for 4 runs at once":           f.machineWarnings(8, 4, -1, -1),
		"need about 1.2 GiB, and the disk for runs has 1.0 GiB free":                           f.machineWarnings(2, 1, -1, 1<<30),
		"a kit's default journal_limit of 256 MiB after about 30m0s":                           f.LimitWarnings(hour, nil),
		"(its agent does not tell its own) after about 30m0s":                                  f.LimitWarnings(hour, map[mesh.Name]health.Facts{"a": {Room: 1 << 40}}),
		"b needs about 100 MiB, and would reach its journal_limit of 25 MiB after about 15m0s": f.LimitWarnings(hour, map[mesh.Name]health.Facts{"a": roomy, "b": {Room: -1, JournalLimit: 25 * mebibyte}}),
		"the 64 MiB that its disk has free":                                                    f.LimitWarnings(hour, map[mesh.Name]health.Facts{"a": {Room: 64 * mebibyte, JournalLimit: 1 << 30}}),
	} {
		if len(warnings) != min(len(want), 1) || !strings.Contains(strings.Join(warnings, ""), want) {
			t.Errorf("got %q, want %q", warnings, want)
		}
	}
}
