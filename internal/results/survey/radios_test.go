package survey

import (
	"context"
	"encoding/json"
	"maps"
	"math"
	"testing"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/world/sim"
)

func TestASurveyTakesOutTheAttemptsThatARadioReallyMakes(t *testing.T) {
	linux := scenario.RadioSetup{DataRate: scenario.AutoRate, BroadcastRate: 1, Slot: scenario.LongSlot, Attempts: 14}
	radios := map[mesh.Name]scenario.RadioSetup{"n1": linux, "n2": linux}
	gray := scenario.Quality{Broadcast: 1, Unicast: 0.1}
	kit := Kit{Idle: cellOf(2), Radios: radios, Play: func(ctx context.Context, round *scenario.Scenario, observe journal.Observer) error {
		config := sim.Config{Scenario: round, Seed: 1, Faults: []scenario.Fault{fault(n1, n2, gray, gray)}, Kit: sim.Kit{Radios: radios}}
		return sim.Run(ctx, config, func(node int, e *journal.Event) {
			e.Tally.Attempts = 0
			observe(node, e)
		})
	}}
	s := take(t, kit, 2000)
	for _, l := range s.Links {
		if math.Abs(float64(l.Unicast-gray.Unicast)) > 0.02 { // seven attempts would make it 0.19
			t.Errorf("got %+v", l)
		}
	}
	data, _ := json.Marshal(s)
	if stored, err := parse(data); err != nil || len(stored.Links) != 2 || !maps.Equal(stored.Radios, radios) {
		t.Errorf("%v, from %s", err, data)
	}
}
