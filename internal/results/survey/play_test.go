package survey

import (
	"context"
	"slices"
	"strings"
	"testing"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/results/record"
)

// slowReader is a physical kit whose n2 reads only so many probes a second. Of faster ones it counts half, the last at the very end.
func slowReader(most scenario.Rate, rates *[]scenario.Rate) Kit {
	kit := simulated(cellOf(2), nil)
	play := kit.Play
	kit.World, kit.Play = record.Physical, func(ctx context.Context, round *scenario.Scenario, observe journal.Observer) error {
		rate := round.Steps[0].Flow.Rate
		*rates = append(*rates, rate)
		return play(ctx, round, func(node int, e *journal.Event) {
			if node == 1 && rate > most {
				e.Tally.Heard, e.Tally.Received = e.Tally.Heard/2, e.Tally.Received/2
				if e.Kind == journal.Tick && e.At == round.End {
					observe(node, &journal.Event{At: e.At, Kind: journal.Link, Peer: n1, Tally: journal.Tally{Heard: 1}})
				}
			}
			observe(node, e)
		})
	}
	return kit
}

func TestASurveySlowsDownForANodeThatFallsBehind(t *testing.T) {
	for most, want := range map[scenario.Rate]int{400: 2, 200: 4, 50: 6} {
		var rates []scenario.Rate
		s := take(t, slowReader(most, &rates), DefaultProbes)
		if len(rates) != want || len(s.Links) != 2 || slices.ContainsFunc(s.Links, func(l Link) bool { return l.Broadcast != 1 || l.Unicast != 1 }) {
			t.Errorf("with a node that reads %v a second, rounds at %v found %+v", most, rates, s.Links)
		}
	}
	var rates []scenario.Rate
	if _, err := Take(t.Context(), slowReader(10, &rates), DefaultProbes); err == nil || !strings.HasPrefix(err.Error(), "n2 could not keep up") {
		t.Errorf("after rounds at %v: %v", rates, err)
	}
}
