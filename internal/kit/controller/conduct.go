package controller

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/meshctl/meshctl/internal/base/monoclock"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
)

// ErrNotStarted marks a failure before anything was measured.
var ErrNotStarted = errors.New("the run did not start")

const (
	superviseInterval = time.Second
	// fetchEvery is how many rounds of supervising pass between visits for a node's clock and journal,
	// which are so kept even if the node never comes back.
	fetchEvery = 4
)

// Conduct plays a run on the nodes and collects it into its folder. The caller holds the lease.
//
// When ctx ends the run is finished early and still collected: as interrupted, unless it
// had no end of its own. A node that fails during the run is no error, but a gap in the record.
func (c *Controller) Conduct(ctx context.Context, run *record.Run) error {
	d, s, col, err := c.start(ctx, run)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrNotStarted, err)
	}
	c.Logf("", "run %s starts", run.ID)

	supervising, stopSupervising := context.WithCancel(c.ctx)
	var supervisors sync.WaitGroup
	for i := range run.Planned.Nodes {
		supervisors.Go(func() { c.supervise(supervising, d, s, col, i) })
	}
	defer c.warn("")
	// A refresh may fail: the journals tell of the same steps.
	supervisors.Go(func() { every(supervising, superviseInterval, func() { _ = c.Refresh(supervising) }) })
	supervisors.Go(func() {
		every(supervising, fetchEvery*superviseInterval, func() { col.wrote(run.Dir, col.save(s.manualSteps())) })
	})
	if s.awaitEnd(ctx) != nil {
		c.finishEarly(s)
	}
	stopSupervising()
	supervisors.Wait()
	return col.collect(c.ctx, s)
}

func (c *Controller) start(ctx context.Context, run *record.Run) (d *distribution, s *session, col *collector, err error) {
	c.operating.Lock()
	defer c.operating.Unlock()
	if err := c.checkFree(); err != nil {
		return nil, nil, nil, err
	}
	if d, err = c.distribute(run.Planned, run.Seed, run.Planned.Nodes.Names()); err != nil {
		return nil, nil, nil, err
	}
	// The folder learns of the session before any node does, so that whatever they record can be collected.
	s, err = c.begin(ctx, d, func(s *session) error {
		clock := monoclock.System()
		run.Session, run.Filtered, run.Nodes = s.id.String(), c.Filtered(), nil
		run.Origin = record.Origin{Epoch: clock.Epoch, At: time.Duration(clock.At(s.origin)), Date: s.origin.Round(0)}
		col = newCollector(c, run, s.id, s.origin)
		for i, n := range run.Planned.Nodes {
			r, _ := d.readiness(n.Name)
			col.armedBy(i, r.clock)
		}
		return col.save(nil)
	})
	return d, s, col, err
}

func (c *Controller) finishEarly(s *session) {
	c.operating.Lock()
	defer c.operating.Unlock()
	step := scenario.Step{At: max(s.now().Add(c.lead()), 0), Kind: scenario.Finish, Manual: newManualID()}
	_ = c.amend(c.ctx, s, step) // collecting tells it again to whoever missed it
	s.learn(step)
}

// supervise looks after one node while the run lasts.
func (c *Controller) supervise(ctx context.Context, d *distribution, s *session, col *collector, node int) {
	name := s.planned.Nodes[node].Name
	for round := node; sleep(ctx, superviseInterval) == nil; round++ { // starting apart spreads the visits
		peer := c.Client.Peer(name)
		switch {
		case !peer.Present():
		case peer.Status.Progress.Session == 0 && s.now() > mesh.Time(control.HeartbeatInterval):
			c.rearm(ctx, d, s, col, node)
		case round%fetchEvery == 0:
			col.measure(ctx, node)
			_, err := col.replicas[node].fetch(ctx, c.Client, superviseInterval) // a slow line may never catch up before the end
			col.wrote(col.replicas[node].path, err)
			fallthrough
		default:
			c.repeatSteps(ctx, s, name)
		}
	}
}

// rearm arms a node again that has rebooted, and so lost its place in time.
func (c *Controller) rearm(ctx context.Context, d *distribution, s *session, col *collector, node int) {
	name := s.planned.Nodes[node].Name
	if c.prepare(ctx, d, name) != nil {
		return
	}
	r, _ := d.readiness(name)
	col.armedBy(node, r.clock)
	if col.save(s.manualSteps()) == nil && c.arm(ctx, d, s, name) == nil {
		c.Logf(name, "rejoins the run after a reboot")
	}
}
