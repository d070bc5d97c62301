package sim_test

import (
	"encoding/csv"
	"flag"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/config/imports/ns2"
	"github.com/meshctl/meshctl/internal/config/plan"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh/param"
	"github.com/meshctl/meshctl/internal/results/score"
	"github.com/meshctl/meshctl/internal/testenv"
	"github.com/meshctl/meshctl/internal/world/sim"
)

var everyScenario = flag.Bool("every-scenario", false, "compare with ns-2 on all the moving scenarios, not one")

// row is one line of a CSV file, by the names in its header.
type row map[string]string

func rows(t *testing.T, name string) (all []row) {
	t.Helper()
	file, err := os.Open(testenv.Shared(t, "ns2/"+name))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	lines, err := csv.NewReader(file).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, line := range lines[1:] {
		r := row{}
		for i, column := range lines[0] {
			r[column] = line[i]
		}
		all = append(all, r)
	}
	return all
}

func (r row) number(t *testing.T, column string) float64 {
	t.Helper()
	n, err := strconv.ParseFloat(r[column], 64)
	if err != nil {
		t.Fatal(err)
	}
	return n
}

func simulateFiles(t *testing.T, files row) score.Metrics {
	t.Helper()
	text, _, err := ns2.Import(testenv.Shared(t, "ns2/"+files["movement"]), testenv.Shared(t, "ns2/"+files["traffic"]),
		time.Duration(files.number(t, "seconds"))*time.Second)
	if err != nil {
		t.Fatal(err)
	}
	p, err := plan.Parse("imported.yaml", text)
	if err != nil {
		t.Fatal(err)
	}
	s, err := p.Resolve(plan.Options{Protocol: "aodv", Set: param.Values{"hello_interval": "0"}})
	if err != nil {
		t.Fatal(err)
	}
	tally := score.NewTally(s)
	if err := sim.Run(t.Context(), sim.Config{Scenario: s, Seed: s.Seed}, tally.Observe); err != nil {
		t.Fatal(err)
	}
	return tally.Measurement().Metrics(score.AllFlows, s.Measured())
}

func TestAODVAgreesWithNS2(t *testing.T) {
	scenarios := map[string]row{}
	for _, files := range rows(t, "scenarios.csv") {
		scenarios[files["scenario"]] = files
	}
	for _, theirs := range rows(t, "results.csv") {
		name := theirs["scenario"]
		moving := strings.HasPrefix(name, "rwp")
		if theirs["protocol"] != "aodv" || moving && name != "rwp100-v20" && !*everyScenario {
			continue
		}
		t.Run(name, func(t *testing.T) {
			ours := simulateFiles(t, scenarios[name])
			check := func(metric scenario.Metric, bounds func(theirs float64) (least, most float64)) {
				want := theirs.number(t, string(metric))
				t.Logf("%s is %.5g, and in ns-2 %.5g", metric, ours[metric], want)
				if least, most := bounds(want); ours[metric] < least || ours[metric] > most {
					t.Errorf("%s is not between %.5g and %.5g", metric, least, most)
				}
			}
			if !moving {
				check(scenario.Delivered, func(n float64) (_, _ float64) { return 0.85 * n, 1.15 * n })
				return
			}
			withinTwice := func(n float64) (_, _ float64) { return n / 2, 2 * n }
			check(scenario.PDR, func(pdr float64) (_, _ float64) { return pdr - 0.03, 1 })
			check(scenario.DelayP50, withinTwice)
			check(scenario.ControlPackets, withinTwice)
		})
	}
}
