package report

import (
	"bytes"
	"io"
	"testing"

	"github.com/meshctl/meshctl/internal/config/plan"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/results/compare"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/results/score"
	"github.com/meshctl/meshctl/internal/world/sim"
)

// awkward has a name and a cue that mean something in HTML, in XML and to a spreadsheet.
const (
	awkwardName = `=1+1 <b>&"plan"`
	awkwardCue  = `@SUM(A1) </title></svg><script>alert(1)</script> ]]>`
	awkward     = `
version: 1
name: '` + awkwardName + `'
duration: 8s
nodes: 5
topology:
  links: [[n1, n2], [n2, n3], [n3, n4], [n1, n5], [n5, n3]]
flows:
  - {name: voice, from: n1, to: n4, rate: 20/s, size: 160, start: 1s}
  - {name: near, from: n1, to: n2, rate: 5/s, start: 1s}
steps:
  - {at: 2s, cue: '` + awkwardCue + `'}
  - {at: 4s, cut: [n2, n3]}
  - {at: 5s, cut: [n5, n3]}
expect:
  - {metric: pdr, flow: near, min: 0.9}
  - {metric: pdr, flow: voice, min: 0.9}
`
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func resolve(text string, options plan.Options) *scenario.Scenario {
	return must(must(plan.Parse("test.yaml", []byte(text))).Resolve(options))
}

func recorded(t *testing.T, s *scenario.Scenario, faults ...scenario.Fault) *record.Run {
	t.Helper()
	run := must(record.Create(t.TempDir(), record.Manifest{World: record.Sim, Plan: s.Name, Protocol: s.Protocol, Seed: 1}, s, nil))
	w := record.NewWriter(run)
	if err := sim.Run(t.Context(), sim.Config{Scenario: s, Seed: 1, Faults: faults}, w.Observe); err != nil || w.Close() != nil {
		t.Fatal(err, w.Err())
	}
	return run
}

func graded(run *record.Run) score.Result { return score.Grade(run, must(score.Measure(run))) }

func subjectOf(t *testing.T, s *scenario.Scenario, faults ...scenario.Fault) Subject {
	return review(t, recorded(t, s, faults...))
}

func review(t *testing.T, run *record.Run) Subject {
	return Subject{Run: run, Result: graded(run), Diff: must(compare.Against(t.Context(), run, compare.Options{Seeds: 12}))}
}

func written(t *testing.T, write func(io.Writer) error) []byte {
	t.Helper()
	var out bytes.Buffer
	if err := write(&out); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}
