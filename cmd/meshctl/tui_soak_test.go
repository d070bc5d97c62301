package main

import (
	"flag"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/kit/controller"
	"github.com/meshctl/meshctl/internal/kit/launch"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/score"
	"github.com/meshctl/meshctl/internal/testenv"
)

var consoleSoak = flag.Duration("console-soak", 0, "how long BenchmarkConsoleOnALiveKit lasts")

// BenchmarkConsoleOnALiveKit has the console keep a kit of 100 agents with three flows, and cuts the first hop of one
// every few seconds. It times the screen's change from the cut, which includes the time that the node takes to
// notice, and from when the node read its changed table. The memory is the console's, with its broker and its air.
func BenchmarkConsoleOnALiveKit(b *testing.B) {
	if *consoleSoak == 0 {
		b.Skip("it runs only with -console-soak=10m")
	}
	term := newTerminal(b)
	kit := "version: 1\nname: grid\nkind: virtual\nradio: {profile: wavelan}\nnodes:\n"
	for i := range 100 {
		kit += fmt.Sprintf("  - {name: n%d, address: 10.77.0.%[1]d, position: [%d, %d]}\n", i+1, i%10*200, i/10*-200)
	}
	term.write("inventory.yaml", kit)
	term.open(160, 48, "").await(`(?s)100 nodes.*Press f`)
	term.exec("meshctl", "protocol", "use", "aomdv")
	term.exec("meshctl", "flow", "start", "watched", "--from", "n1", "--to", "n23", "--rate", "20/s", "--size", "64")
	term.exec("meshctl", "flow", "start", "--from", "n10", "--to", "n56", "--rate", "2/s", "--size", "64")
	term.exec("meshctl", "flow", "start", "--from", "n91", "--to", "n78", "--rate", "2/s", "--size", "64")
	live := joinKit(b, term)

	var sinceCut, sinceTable, megabytes []float64
	term.press("2")
	for began := time.Now(); time.Since(began) < *consoleSoak; time.Sleep(2 * time.Second) {
		hop := term.await(`in use  n1 → (n\d+) .*n23  \d hops`)[0]
		cut := stepOnFirstHop(b, live, scenario.Cut, hop)
		changed := awaitOtherHop(b, live, cut.Peer)
		term.await(`no path n1|in use  n1 → %s `, map[string]string{"n2": "n11", "n11": "n2"}[hop])
		now := live.Snapshot().Progress.Time
		sinceCut, sinceTable = append(sinceCut, score.Milliseconds(now.Sub(cut.At))), append(sinceTable, score.Milliseconds(now.Sub(changed)))
		stepOnFirstHop(b, live, scenario.Restore, hop)
		if minute := int(time.Since(began).Minutes() + 0.1); minute > len(megabytes) {
			kilobytes, _ := strconv.ParseFloat(strings.TrimSpace(term.exec("ps", "-o", "rss=", "-p", strconv.Itoa(term.pid()))), 64) // 0 shows
			megabytes = append(megabytes, kilobytes/1024)
		}
	}
	term.press("q").await(`exit status 0`)
	b.Logf("%d cuts; resident megabytes, minute by minute: %.0f", len(sinceCut), megabytes)
	b.ReportMetric(0, "ns/op")
	for name, lags := range map[string][]float64{"cut": sinceCut, "table": sinceTable} {
		slices.Sort(lags)
		b.ReportMetric(lags[len(lags)/2], "median-ms-from-"+name)
		b.ReportMetric(lags[len(lags)*95/100], "p95-ms-from-"+name)
	}
}

func joinKit(b *testing.B, term *terminal) *controller.Controller {
	kit, err := inventory.Load(filepath.Join(term.dir, "inventory.yaml"))
	if err != nil {
		b.Fatal(err)
	}
	lab, err := launch.Open(b.Context(), kit, launch.Options{Role: launch.Guest})
	if err != nil {
		b.Fatal(err)
	}
	b.Cleanup(func() { lab.Close() })
	if err := lab.Settle(b.Context()); err != nil {
		b.Fatal(err)
	}
	return lab.Controller
}

func stepOnFirstHop(b *testing.B, live *controller.Controller, kind scenario.StepKind, hop string) scenario.Step {
	step, err := live.Act(b.Context(), func(s *scenario.Scenario, _ mesh.Time) (step scenario.Step, err error) {
		step.Kind = kind
		step.Node, step.Peer, err = findNodes(s.Nodes, "n1", hop)
		return step, err
	})
	if err != nil {
		b.Fatal(err)
	}
	return step
}

// awaitOtherHop returns when n1 read the first table in which its way to n23 no longer begins with a hop.
func awaitOtherHop(b *testing.B, live *controller.Controller, hop mesh.Addr) (read mesh.Time) {
	testenv.Eventually(b, "n1 to give up the hop", func() bool {
		peer := live.Client.Peer("n1")
		read = peer.RoutesAt
		return !slices.ContainsFunc(peer.Routes, func(r mesh.Route) bool {
			return live.Idle.Nodes.Name(r.Destination) == "n23" && r.Valid() && r.Paths[0].NextHop == hop
		})
	})
	return read
}
