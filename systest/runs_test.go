//go:build system && linux

package systest

import (
	"encoding/json"
	"math"
	"path/filepath"
	"slices"
	"syscall"
	"testing"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/results/record"
)

// attempts bounds the runs that a test may throw away because the machine spoilt them. A run goes
// by the clock, and a loaded host can stall a node through most of one.
const attempts = 10

// run returns the first run of a plan that the testbed kept up with.
func (c controller) run(t testing.TB, arguments string) result {
	t.Helper()
	for range attempts {
		r, status := c.runOnce(t, arguments)
		if (status == 0) != r.Complete || r.World != "physical" {
			t.Fatalf("exit status %d: %+v", status, r)
		} else if r.Complete {
			return r
		}
		t.Logf("a run has gaps: %+v", r.Gaps)
	}
	t.Fatalf("none of %d runs was complete", attempts)
	return result{}
}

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
	dir := r.Dir
	if !filepath.IsAbs(dir) {
		dir = filepath.Join(c.dir, dir)
	}
	run, err := record.Open(dir)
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
