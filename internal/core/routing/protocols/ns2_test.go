package protocols_test

import (
	"encoding/csv"
	"flag"
	"fmt"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/config/imports/ns2"
	"github.com/meshctl/meshctl/internal/config/plan"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
	"github.com/meshctl/meshctl/internal/results/score"
	"github.com/meshctl/meshctl/internal/testenv"
)

var ns2Seeds = flag.Int("ns2-seeds", 0, "seeds for each protocol in the comparison with ns-2, which takes minutes")

// figures are the means that the comparison looks at.
type figures struct{ pdr, medianDelay, control, controlBytes, discoveries float64 }

func TestAgainstNS2(t *testing.T) {
	if *ns2Seeds == 0 {
		t.Skip("run it with -ns2-seeds 3")
	}
	const threePoints = 0.03
	columns := map[string][]figures{} // by row of the manual's tables
	defer func() { fmt.Print(tables(columns)) }()
	for _, name := range []string{"rwp100-v5", "rwp100-v10", "rwp100-v20", "rwp50-v5", "rwp50-v20"} {
		t.Run(name, func(t *testing.T) {
			p := importScenario(t, name)
			ours := map[routing.Name]figures{}
			for _, protocol := range protocols.Names() {
				ours[protocol] = measure(t, p, protocol, nil)
				row := "`" + string(protocol) + "`"
				columns[row] = append(columns[row], ours[protocol])
			}
			for _, protocol := range []routing.Name{"aodv", "aomdv", "dsdv"} {
				row := "ns-2's " + strings.ToUpper(string(protocol))
				columns[row] = append(columns[row], ns2Figures(t, name, protocol))
			}
			if aodv, aomdv := ours["aodv"], ours["aomdv"]; aomdv.discoveries >= aodv.discoveries || aomdv.pdr < aodv.pdr-threePoints {
				t.Errorf("aomdv has %+v against aodv's %+v", aomdv, aodv)
			}
			for _, protocol := range []routing.Name{"aomdv", "dsdv"} {
				if theirs := ns2Figures(t, name, protocol); ours[protocol].pdr < theirs.pdr {
					t.Errorf("%s delivers %.4f, and ns-2's %.4f", protocol, ours[protocol].pdr, theirs.pdr)
				}
			}
			got, theirs := measure(t, p, "aodv", param.Values{"hello_interval": "0"}), ns2Figures(t, name, "aodv")
			columns[withoutHellos] = append(columns[withoutHellos], got)
			near := func(a, b float64) bool { return a <= 2*b && b <= 2*a }
			if got.pdr < theirs.pdr-threePoints || !near(got.medianDelay, theirs.medianDelay) || !near(got.control, theirs.control) {
				t.Errorf("aodv without HELLOs has %+v against ns-2's %+v", got, theirs)
			}
		})
	}
}

const withoutHellos = "`aodv`, `hello_interval=0`"

func tables(columns map[string][]figures) string {
	all := []string{"`aodv`", withoutHellos, "ns-2's AODV", "`aomdv`", "ns-2's AOMDV", "`oaomdv`", "`ndmp-aomdv`", "`preemptive-aomdv`", "`dsdv`", "ns-2's DSDV"}
	ours := []string{"`aodv`", withoutHellos, "`aomdv`", "`oaomdv`", "`ndmp-aomdv`", "`preemptive-aomdv`", "`dsdv`"}
	var page strings.Builder
	for _, table := range []struct {
		title string
		rows  []string
		cell  func(figures) string
	}{
		{"Delivered, %", all, func(f figures) string { return fmt.Sprintf("%.1f", 100*f.pdr) }},
		{"Median delay, ms", all, func(f figures) string { return fmt.Sprintf("%.0f", f.medianDelay) }},
		{"Control packets, thousands", all, func(f figures) string { return fmt.Sprintf("%.1f", f.control/1000) }},
		{"Control bytes, millions", ours, func(f figures) string { return fmt.Sprintf("%.2f", f.controlBytes/1e6) }},
		{"Discoveries", []string{"`aodv`", "`aomdv`", "`oaomdv`", "`ndmp-aomdv`", "`preemptive-aomdv`"},
			func(f figures) string { return fmt.Sprintf("%.0f", f.discoveries) }},
	} {
		page.WriteString("\n| " + table.title + " | 100 nodes, 5 m/s | 100 nodes, 10 m/s | 100 nodes, 20 m/s | 50 nodes, 5 m/s | 50 nodes, 20 m/s |\n")
		page.WriteString("|---|--:|--:|--:|--:|--:|\n")
		for _, row := range table.rows {
			page.WriteString("| " + row + " |")
			for _, f := range columns[row] {
				page.WriteString(" " + table.cell(f) + " |")
			}
			page.WriteString("\n")
		}
	}
	return page.String()
}

func importScenario(t *testing.T, name string) *plan.Plan {
	row := findRow(t, "ns2/scenarios.csv", func(row map[string]string) bool { return row["scenario"] == name })
	text, _, err := ns2.Import(testenv.Shared(t, "ns2/"+row["movement"]), testenv.Shared(t, "ns2/"+row["traffic"]),
		time.Duration(number(t, row["seconds"]))*time.Second)
	if err != nil {
		t.Fatal(err)
	}
	p, err := plan.Parse(name+".yaml", text)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func measure(t *testing.T, p *plan.Plan, protocol routing.Name, set param.Values) figures {
	var samples []score.Metrics
	for seed := range mesh.Seed(*ns2Seeds) {
		s, err := p.Resolve(plan.Options{Seed: seed + 1, Protocol: protocol, Set: set})
		if err != nil {
			t.Fatal(err)
		}
		tally := score.NewTally(s)
		simulateChecked(t, s, seed+1, tally.Observe)
		samples = append(samples, tally.Measurement().Metrics(score.AllFlows, s.Measured()))
	}
	m, _ := score.Means(samples)
	f := figures{m["pdr"], m["delay_p50_ms"], m["control_packets"], m["control_bytes"], m["discoveries"]}
	t.Logf("%-16s %v: pdr %.3f, median delay %.1f ms, mean %.0f ms, %.0f control packets, %.0f discoveries",
		protocol, set, f.pdr, f.medianDelay, m["delay_mean_ms"], f.control, f.discoveries)
	return f
}

func ns2Figures(t *testing.T, name string, protocol routing.Name) figures {
	row := findRow(t, "ns2/results.csv", func(row map[string]string) bool {
		return row["scenario"] == name && row["protocol"] == string(protocol)
	})
	return figures{pdr: number(t, row["pdr"]), medianDelay: number(t, row["delay_p50_ms"]), control: number(t, row["control_packets"])}
}

func findRow(t *testing.T, name string, match func(map[string]string) bool) map[string]string {
	file, err := os.Open(testenv.Shared(t, name))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	records, err := csv.NewReader(file).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, record := range records[1:] {
		row := map[string]string{}
		for i, column := range records[0] {
			row[column] = record[i]
		}
		if match(row) {
			return row
		}
	}
	t.Fatalf("%s has no such row", name)
	return nil
}

func number(t *testing.T, text string) float64 {
	n, err := strconv.ParseFloat(text, 64)
	if err != nil {
		t.Fatal(err)
	}
	return n
}
