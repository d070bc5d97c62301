package node_test

import (
	"cmp"
	"os"
	"testing"

	"github.com/meshctl/meshctl/internal/config/plan"
	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
	"github.com/meshctl/meshctl/internal/results/score"
	"github.com/meshctl/meshctl/internal/world/sim"
)

// Radios, as settings of the air model.
var (
	// raspberryPi tells its node nothing.
	raspberryPi = param.Values{"ack_reports": "false", "signal_reports": "false"}
	// veth does not try a frame again either.
	veth = raspberryPi.With(param.Values{"short_retry_limit": "1"})
)

// network is a plan, to be simulated with real protocols.
type network struct {
	plan     string
	protocol routing.Name
	radio    param.Values
	set      param.Values
	seed     mesh.Seed
	kit      sim.Kit
}

// outcome is what a simulation's journals hold.
type outcome struct {
	score.Metrics
	measurement *score.Measurement
	notes       map[routing.Note]int
	// hopAcks are the frames of hop acknowledgements on each link, both ways together, in each second.
	hopAcks map[scenario.Pair]map[mesh.Time]int
}

func caseFile(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func (n network) simulate(t *testing.T) outcome {
	t.Helper()
	p, err := plan.Parse("plan.yaml", []byte(n.plan))
	if err != nil {
		t.Fatal(err)
	}
	s, err := p.Resolve(plan.Options{Seed: cmp.Or(n.seed, 1), Protocol: n.protocol, Set: n.set})
	if err != nil {
		t.Fatal(err)
	}
	s.Radio.Settings = s.Radio.Settings.With(n.radio)
	o, tally := outcome{notes: map[routing.Note]int{}, hopAcks: map[scenario.Pair]map[mesh.Time]int{}}, score.NewTally(s)
	err = sim.Run(t.Context(), sim.Config{Scenario: s, Seed: s.Seed, Kit: n.kit}, func(node int, e *journal.Event) {
		if tally.Observe(node, e); e.Kind == journal.Noted {
			o.notes[e.Note]++
		} else if pair := scenario.PairOf(s.Nodes[node].Addr, e.Peer); e.Kind == journal.Link && e.Tally.HopAcks > 0 {
			if o.hopAcks[pair] == nil {
				o.hopAcks[pair] = map[mesh.Time]int{}
			}
			o.hopAcks[pair][e.At] += int(e.Tally.HopAcks)
		}
	})
	if err != nil {
		t.Fatal(err)
	}
	o.measurement = tally.Measurement()
	o.Metrics = o.measurement.Metrics(score.AllFlows, s.Measured())
	return o
}

func (o outcome) pdr() float64 { return o.Metrics["pdr"] }
