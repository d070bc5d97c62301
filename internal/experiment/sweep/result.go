package sweep

import (
	"context"
	"fmt"
	"maps"
	"strings"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/results/score"
	"github.com/meshctl/meshctl/internal/world/sim"
)

// Result is what one cell measured.
type Result struct {
	Cell
	Metrics score.Metrics `json:"metrics"`
	Counts  Counts        `json:"counts"`
}

// Counts explain the metrics: drops.REASON, messages.KIND, notes.EVENT and those of sources. One that is absent is zero.
type Counts map[scenario.Metric]float64

const drops, messages, notes = "drops.", "messages.", "notes."

// Figures returns the name of every metric, then of every count.
func Figures() []scenario.Metric {
	figures := scenario.Metrics()
	figures = appendNames[journal.Reason](figures, drops)
	figures = appendNames[routing.MessageKind](figures, messages)
	figures = appendNames[routing.Note](figures, notes)
	return append(figures, hadSpare, waited, waitTime)
}

// kind is one of the journal's lists of numbered words.
type kind interface {
	~uint8
	fmt.Stringer
}

func appendNames[K kind](names []scenario.Metric, group string) []scenario.Metric {
	for k := K(1); k.String() != K(0).String(); k++ {
		names = append(names, countName(group, k))
	}
	return names
}

func countName[K kind](group string, k K) scenario.Metric { return scenario.Metric(group + k.String()) }

func isCount(figure scenario.Metric) bool { return strings.Contains(string(figure), ".") }

func addCounts[K kind](counts Counts, group string, tally map[K]float64) {
	for k, n := range tally {
		counts[countName(group, k)] = n
	}
}

func (r Result) equal(other Result) bool {
	return maps.Equal(r.Metrics, other.Metrics) && maps.Equal(r.Counts, other.Counts)
}

func (r Result) figure(name scenario.Metric) (value float64, ok bool) {
	if isCount(name) {
		return r.Counts[name], true
	}
	value, ok = r.Metrics[name]
	return value, ok
}

// measure simulates a cell. Once a simulated second it tells reached what share is behind it.
func measure(ctx context.Context, cell Cell, s *scenario.Scenario, reached func(share float64)) (Result, error) {
	tally, sources, window := score.NewTally(s), newSources(), s.Measured()
	sent, noted := map[routing.MessageKind]float64{}, map[routing.Note]float64{}
	err := sim.Run(ctx, sim.Config{Scenario: s, Seed: s.Seed}, func(node int, e *journal.Event) {
		tally.Observe(node, e)
		sources.observe(node, e)
		switch {
		case e.Kind == journal.Tick && node == 0:
			reached(float64(e.At) / float64(s.End))
		case e.Kind == journal.Control && window.Contains(e.At):
			sent[e.Message]++
		case e.Kind == journal.Noted && window.Contains(e.At):
			noted[e.Note]++
		}
	})
	if err != nil {
		return Result{}, err
	}
	m := tally.Measurement()
	result := Result{Cell: cell, Metrics: m.Metrics(score.AllFlows, window), Counts: Counts{}}
	addCounts(result.Counts, drops, m.Drops(score.AllFlows, window))
	addCounts(result.Counts, messages, sent)
	addCounts(result.Counts, notes, noted)
	sources.count(result.Counts, m.Packets.SentIn(window))
	return result, nil
}
