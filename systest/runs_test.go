//go:build system && linux

package systest

import (
	"encoding/json"
	"math"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/testenv/stall"
)

// run makes a run, which must be complete and pass the check.
func (c controller) run(t testing.TB, arguments string, check func(result) *stall.Failure) {
	t.Helper()
	stall.Retry(t, func() (string, *stall.Failure) {
		r, status := c.runOnce(t, arguments)
		if (status == 0) != r.Complete || r.World != "physical" {
			t.Fatalf("exit status %d: %+v", status, r)
		} else if !r.Complete {
			return c.folder(r), stall.Gap.Failf("the record has the gaps %+v", r.Gaps)
		}
		return c.folder(r), check(r)
	})
}

func (c controller) folder(r result) string {
	if filepath.IsAbs(r.Dir) {
		return r.Dir
	}
	return filepath.Join(c.dir, r.Dir)
}

// checkDelivery sends both ways along the chain of four. Its plan has no topology: only the medium keeps n1 from n4.
func (c controller) checkDelivery(t *testing.T, protocol routing.Name) {
	c.write(t, "chain.yaml", `version: 1
name: chain
duration: 5s
parameters: {update_interval: 1s, missed_updates: 10, settling_time: 0, trigger_interval: 100ms, allowed_hello_loss: 10, ttl_start: 3}
flows:
  - {name: out, from: n1, to: n4, rate: 10/s, size: 1460, start: 2s, stop: 4s}
  - {name: back, from: n4, to: n1, rate: 10/s, size: 64, start: 2s, stop: 4s}
`)
	c.run(t, "chain.yaml --protocol "+string(protocol), func(r result) *stall.Failure {
		if r.Metrics["sent"] != 40 || r.Metrics["delivered"] > 0 && r.Metrics["hops_mean"] != 3 {
			t.Fatalf("%+v", r)
		}
		t.Logf("delivered %v, dropped %v", r.Metrics["delivered"], r.Drops)
		if r.Metrics["delivered"] < 38 {
			return slowSearch.Failf("only %v of 40 packets were delivered", r.Metrics["delivered"])
		}
		return nil
	})
}

// slowSearch can outlast the 400 ms for which a source waits for the reply to a request with a TTL of 3.
var slowSearch = stall.Covering(400*time.Millisecond, mesh.Span{To: mesh.Never})

func (c controller) runOnce(t testing.TB, arguments string) (r result, status int) {
	t.Helper()
	p := c.launchUntil(t, "run --no-reference --json "+arguments, "a run to be let in", func(p *process) bool {
		p.wait()
		return json.Unmarshal([]byte(p.stdout.String()), &r) == nil && r.Dir != ""
	})
	return r, p.wait()
}

// begin starts a run, and returns once it is under way.
func (c controller) begin(t testing.TB, plan string) *process {
	t.Helper()
	c.write(t, "plan.yaml", "version: 1\nname: watched\n"+plan)
	return c.launchUntil(t, "run plan.yaml --no-reference --json", "the run to begin", func(p *process) bool {
		if !p.hasSaid(" for ") {
			return false
		}
		status := c.status(t)
		return status.Plan == "watched" && status.Phase == "running"
	})
}

// end interrupts a run, and returns it with all that the nodes journalled.
func (c controller) end(t testing.TB, run *process) result {
	t.Helper()
	run.signal(syscall.SIGINT)
	r, _ := answerOf[result](t, run)
	poll(t, "every journal of "+r.Dir, func() bool {
		if !slices.ContainsFunc(r.Gaps, func(g gap) bool { return g.Why != "" }) {
			return true
		}
		t.Logf("collecting again, for %+v", r.Gaps)
		start(t, c.command("collect --stop "+r.Dir)).wait()
		r, _ = ask[result](t, c, "show "+r.Dir)
		return false
	})
	return r
}

// relays returns the next hops from n1 to n4, the one in use first.
func (c controller) relays(t testing.TB) (hops []string) {
	t.Helper()
	var routes []route
	c.read(t, "routes n1", &routes)
	for _, r := range routes {
		for _, path := range r.Paths {
			if r.Destination == "n4" {
				hops = append(hops, path.NextHop)
			}
		}
	}
	return hops
}

// awaitRelay waits for n1 to have a path to n4, and returns the relay in use.
func (c controller) awaitRelay(t testing.TB) string {
	t.Helper()
	var hops []string
	poll(t, "n1 to have a path to n4", func() bool {
		hops = c.relays(t)
		return len(hops) > 0
	})
	return hops[0]
}

// awaitDeliveries waits for the only flow to deliver so many more packets.
func (c controller) awaitDeliveries(t testing.TB, more int) {
	t.Helper()
	goal := math.MaxInt
	poll(t, "the flow to deliver", func() bool {
		flows := c.status(t).Flows
		if len(flows) > 0 {
			goal = min(goal, flows[0].Delivered+more)
		}
		return len(flows) > 0 && flows[0].Delivered >= goal
	})
}

// replay visits one node's journal of a run.
func (c controller) replay(t testing.TB, r result, node string, visit func(*journal.Event)) {
	t.Helper()
	run, err := record.Open(c.folder(r))
	must(t, err)
	must(t, run.ReplayNode(slices.Index(nodes, node), visit))
}

// notes counts what a node's protocol noted in a run.
func (c controller) notes(t testing.TB, r result, node string) map[routing.Note]int {
	t.Helper()
	counts := map[routing.Note]int{}
	c.replay(t, r, node, func(e *journal.Event) {
		if e.Kind == journal.Noted {
			counts[e.Note]++
		}
	})
	return counts
}
