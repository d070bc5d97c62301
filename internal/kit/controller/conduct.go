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
	tendInterval = time.Second
	// fetchEvery is how many rounds of tending pass between visits for a node's clock and journal,
	// which are so kept even if the node never comes back.
	fetchEvery = 4
)

// Conduct plays a run on the nodes and collects it into its folder. The caller holds the lease.
//
// When ctx ends the run is finished early and still collected: as interrupted, unless it
// had no end of its own. A node that fails during the run is no error, but a gap in the record.
func (l *Controller) Conduct(ctx context.Context, run *record.Run) error {
	c, s, k, err := l.start(ctx, run)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrNotStarted, err)
	}
	l.Logf("", "run %s starts", run.ID)

	tending, stopTending := context.WithCancel(l.ctx)
	var tenders sync.WaitGroup
	for i := range run.Planned.Nodes {
		tenders.Go(func() { l.tend(tending, c, s, k, i) })
	}
	// Neither failure matters yet: the journals tell of the same steps, and a disk that stays full is reported at the end.
	tenders.Go(func() { every(tending, tendInterval, func() { _ = l.Refresh(tending) }) })
	tenders.Go(func() { every(tending, fetchEvery*tendInterval, func() { _ = k.save(s.manualSteps()) }) })
	if s.awaitEnd(ctx) != nil {
		l.finishEarly(s)
	}
	stopTending()
	tenders.Wait()
	return k.collect(l.ctx, s)
}

func (l *Controller) start(ctx context.Context, run *record.Run) (c *casting, s *session, k *collector, err error) {
	l.operating.Lock()
	defer l.operating.Unlock()
	if err := l.checkFree(); err != nil {
		return nil, nil, nil, err
	}
	if c, err = l.cast(run.Planned, run.Seed, run.Planned.Nodes.Names()); err != nil {
		return nil, nil, nil, err
	}
	// The folder learns of the session before any node does, so that whatever they record can be collected.
	s, err = l.begin(ctx, c, func(s *session) error {
		clock := monoclock.System()
		run.Session, run.Filtered, run.Nodes = s.id.String(), l.Filtered(), nil
		run.Origin = record.Origin{Epoch: clock.Epoch, At: time.Duration(clock.At(s.origin)), Date: s.origin.Round(0)}
		k = newCollector(l, run, s.id, s.origin)
		for i, n := range run.Planned.Nodes {
			r, _ := c.readiness(n.Name)
			k.armedBy(i, r.clock)
		}
		return k.save(nil)
	})
	return c, s, k, err
}

func (l *Controller) finishEarly(s *session) {
	l.operating.Lock()
	defer l.operating.Unlock()
	step := scenario.Step{At: max(s.now().Add(l.lead()), 0), Kind: scenario.Finish, Manual: newManualID()}
	_ = l.amend(l.ctx, s, step) // collecting tells it again to whoever missed it
	s.learn(step)
}

// tend looks after one node while the run lasts.
func (l *Controller) tend(ctx context.Context, c *casting, s *session, k *collector, node int) {
	name := s.planned.Nodes[node].Name
	for round := node; sleep(ctx, tendInterval) == nil; round++ { // starting apart spreads the visits
		peer := l.Client.Peer(name)
		switch {
		case !peer.Present():
		case peer.Status.Progress.Session == 0 && s.now() > mesh.Time(control.HeartbeatInterval):
			l.enlist(ctx, c, s, k, node)
		case round%fetchEvery == 0:
			k.measure(ctx, node)
			_, _ = k.replicas[node].fetch(ctx, l.Client, tendInterval) // a slow line may never catch up before the end
			fallthrough
		default:
			l.repeatSteps(ctx, s, name)
		}
	}
}

// enlist arms a node again that has rebooted, and so lost its place in time.
func (l *Controller) enlist(ctx context.Context, c *casting, s *session, k *collector, node int) {
	name := s.planned.Nodes[node].Name
	if l.prepare(ctx, c, name) != nil {
		return
	}
	r, _ := c.readiness(name)
	k.armedBy(node, r.clock)
	if k.save(s.manualSteps()) == nil && l.arm(ctx, c, s, name) == nil {
		l.Logf(name, "rejoins the run after a reboot")
	}
}
