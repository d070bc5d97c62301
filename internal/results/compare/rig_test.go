package compare

import (
	"strings"
	"testing"

	"github.com/meshctl/meshctl/internal/config/plan"
	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/world/sim"
)

const chain = `
version: 1
name: chain
protocol: aodv
duration: 10s
nodes: [n1, n2, n3, n4]
topology:
  links: [[n1, n2], [n2, n3], [n3, n4]]
flows:
  - {name: voice, from: n1, to: n4, rate: 20/s, size: 160, start: 1s}
`

func resolve(t testing.TB, text string) *scenario.Scenario {
	t.Helper()
	p, err := plan.Parse("test.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	s, err := p.Resolve(plan.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// eventFilter stands between a simulation and its record. It may change an event, and drops it by returning false.
type eventFilter func(node int, e *journal.Event) bool

// recordSim records a simulation, as a lab would a run.
func recordSim(t testing.TB, config sim.Config, filters ...eventFilter) *record.Run {
	t.Helper()
	s := config.Scenario
	run, err := record.Create(t.TempDir(), record.Manifest{World: record.Virtual, Plan: s.Name, Protocol: s.Protocol, Seed: config.Seed, Filtered: config.Filtered}, s, nil)
	if err != nil {
		t.Fatal(err)
	}
	fill(t, run, config, filters...)
	return run
}

func fill(t testing.TB, run *record.Run, config sim.Config, filters ...eventFilter) {
	t.Helper()
	w := record.NewWriter(run)
	err := sim.Run(t.Context(), config, func(node int, e *journal.Event) {
		for _, keep := range filters {
			if !keep(node, e) {
				return
			}
		}
		w.Observe(node, e)
	})
	if err != nil {
		t.Fatal(err)
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
}

func against(t testing.TB, run *record.Run, options Options) *Diff {
	t.Helper()
	d, err := Against(t.Context(), run, options)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

// degrade makes a fault between two nodes, counted from 1.
func degrade(s *scenario.Scenario, from, to int, forward, reverse mesh.Chance) []scenario.Fault {
	return []scenario.Fault{{Link: scenario.Link{From: s.Nodes[from-1].Addr, To: s.Nodes[to-1].Addr, Forward: scenario.Delivering(forward), Reverse: scenario.Delivering(reverse)}}}
}

var quick = Options{Seeds: 16}

func seriesOf(t testing.TB, configs ...sim.Config) *record.Run {
	t.Helper()
	manifest := record.Manifest{World: record.Virtual, Plan: "series", Protocol: "aodv"}
	series, err := record.Create(t.TempDir(), manifest, nil, nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, config := range configs {
		manifest.Seed, manifest.Protocol = config.Seed, config.Scenario.Protocol
		member, err := series.AddMember(manifest, config.Scenario, nil)
		if err != nil {
			t.Fatal(err)
		}
		fill(t, member, config)
	}
	return series
}

func textOf(t testing.TB, d *Diff) string {
	t.Helper()
	var text strings.Builder
	if err := d.WriteText(&text); err != nil {
		t.Fatal(err)
	}
	return text.String()
}
