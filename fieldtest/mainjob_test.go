//go:build linux

package fieldtest

import (
	"fmt"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/meshctl/meshctl"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/experiment"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/compare"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/testenv"
	"github.com/meshctl/meshctl/internal/testenv/stall"
)

type route struct {
	Destination mesh.Name
	Paths       []struct {
		NextHop mesh.Name `json:"next_hop"`
	}
}

// nextHops returns a node's ways to a destination, the one in use first.
func (b *bench) nextHops(args string, destination mesh.Name) (hops []mesh.Name) {
	for _, r := range printed[[]route](b.start("routes --json " + args).ends(exitPassed)) {
		for _, path := range r.Paths {
			if r.Destination == destination {
				hops = append(hops, path.NextHop)
			}
		}
	}
	return hops
}

// failover is how a protocol should come through the cut in testplans/diamond-failover.yaml.
type failover struct {
	flags       string
	before      []mesh.Name // n1's next hops to n4
	discoveries float64     // after the cut
	score       float64
	status      int
}

var (
	bySpare  = failover{before: []mesh.Name{"n2", "n3"}, score: 100, status: exitPassed}
	bySearch = failover{flags: "--protocol aodv", before: []mesh.Name{"n2"}, discoveries: 1, score: 75, status: exitFailed}
)

// What it takes to upset the plan.
var (
	// The way through n3 opens 150 ms after the search begins, and the destination soon stops asking for copies.
	slowSearch = stall.Covering(100*time.Millisecond, mesh.Span{From: 1e9, To: 1.5e9})
	// A link is given up when a HELLO is a second overdue.
	lostHello = stall.Lasting(900 * time.Millisecond)
	// The plan allows an outage of 500 ms, and a diff one of 400 ms.
	longOutage = stall.Clustered(350*time.Millisecond, time.Second)
	// Short stalls move the mean or the median delay out of a diff's range once they fill a fifth of the run.
	slowMachine = stall.Covering(3*time.Second, mesh.Span{To: mesh.Never})
)

// mainJob is the README's first command. It returns the run that went as planned.
func (b *bench) mainJob(want failover) (run *record.Run) {
	b.Helper()
	stall.Retry(b, func() (string, *stall.Failure) {
		p := b.start("run testplans/diamond-failover.yaml --json " + want.flags)
		status := p.wait()
		o := p.outcome()
		var err error
		run, err = record.Open(filepath.Join(b.dir, o.Dir))
		b.check(err)
		return run.Dir, b.checkFailover(o, status, want)
	})
	return run
}

func (b *bench) checkFailover(o experiment.Outcome, status int, want failover) *stall.Failure {
	b.Helper()
	if !o.Complete {
		return stall.Gap.Failf("the record has the gaps %+v", o.Gaps)
	}
	if o.World != record.Virtual || o.Metrics[scenario.Sent] != 650 || o.Diff == nil || o.Score == nil {
		b.Fatalf("want 650 packets on a virtual kit, a score and a diff; got %+v", o.Result)
	}
	before, after := b.nextHops("n1 --run last --at 7.9s", "n4"), b.nextHops("n1 --run last --at 13s", "n4")
	if !slices.Equal(before, want.before) || !slices.Equal(after, []mesh.Name{"n3"}) {
		return slowSearch.Or(lostHello).Failf("n1 went by %v before the cut and %v after it, want %v and [n3]", before, after, want.before)
	}
	measured := map[scenario.Metric]float64{}
	for _, expectation := range o.Expectations {
		if expectation.Value != nil {
			measured[expectation.Metric] = *expectation.Value
		}
	}
	if measured[scenario.Discoveries] != want.discoveries {
		return longOutage.Failf("%v discoveries after the cut, want %v", measured[scenario.Discoveries], want.discoveries)
	}
	if *o.Score != want.score {
		return longOutage.Failf("the score is %v, want %v; it measured %v", *o.Score, want.score, measured)
	}
	if o.Diff.Verdict != compare.Agrees {
		return longOutage.Or(slowSearch).Or(slowMachine).Failf("the verdict is %q:\n%s", o.Diff.Verdict, &b.start("diff last").ends(exitFailed, exitLab).out)
	}
	if status != want.status {
		b.Fatalf("exit status %d, want %d", status, want.status)
	}
	return nil
}

// TestTheMainJob is also what .ci/ship asks of each installed program.
func TestTheMainJob(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name      string
		mosquitto bool
		want      failover
	}{
		{name: "aomdv", want: bySpare},
		{name: "aodv", want: bySearch},
		{name: "aomdv through Mosquitto", mosquitto: true, want: bySpare},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			b := emptyBench(t)
			b.start("init").ends(exitPassed)
			if c.mosquitto {
				b.write("inventory.yaml", meshctl.Inventory+fmt.Sprintf("broker: {url: %q}\n", testenv.StartMosquitto(t, testenv.MosquittoConfig{}).URL))
			}
			run := b.mainJob(c.want)
			for i, via := range []string{"mqtt", "serial", "serial", "mqtt"} {
				if n := run.Nodes[i]; n.Via != via || len(n.Clock) == 0 {
					t.Errorf("want %s over %s with a measured clock, got %+v", n.Name, via, n)
				}
			}
		})
	}
}
