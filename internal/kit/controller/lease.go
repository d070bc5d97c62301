package controller

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
)

const (
	renewInterval = control.LeaseTerm / 4
	// shortTimeout is how long to try what may as well be left undone.
	shortTimeout = 2 * time.Second
)

// Hold takes the lease on every node that is heard, and keeps it until release is called.
// Holds nest. If another controller has the lab, the error says who.
func (c *Controller) Hold(ctx context.Context) (release func(), err error) {
	nodes := c.agents()
	renewing, stop := context.WithCancel(c.ctx)
	var renewals sync.WaitGroup
	c.countLease(1)
	release = sync.OnceFunc(func() {
		stop()
		renewals.Wait()
		if c.countLease(-1) == 0 {
			c.releaseLease()
		}
	})
	// Competing controllers all ask the same node first, so that they cannot each win a part of the kit.
	for _, group := range [][]mesh.Name{nodes[:min(len(nodes), 1)], nodes[min(len(nodes), 1):]} {
		if err := each(group, func(name mesh.Name) error { return c.hold(ctx, name) }); err != nil {
			release()
			return nil, firstLeaseRefusal(err)
		}
	}
	for _, name := range nodes {
		renewals.Go(func() {
			for sleep(renewing, renewInterval) == nil {
				_ = c.hold(renewing, name) // a node that is away has lost the lease to nobody
			}
		})
	}
	return release, nil
}

// hold fails only if there is another lease holder. Whatever else is wrong with a node matters only to a run that uses it.
func (c *Controller) hold(ctx context.Context, node mesh.Name) error {
	attempt, cancel := context.WithTimeout(ctx, control.LeaseTerm/2)
	defer cancel()
	err := tell(attempt, c, node, control.Hold, control.None{})
	if refusal, ok := errors.AsType[*control.Refusal](err); ok && refusal.Cause == control.Held {
		return refusal
	}
	return ctx.Err()
}

func (c *Controller) releaseLease() {
	ctx, cancel := context.WithTimeout(context.Background(), shortTimeout)
	defer cancel()
	_ = each(c.agents(), func(name mesh.Name) error { return tell(ctx, c, name, control.Unhold, control.None{}) }) // or it runs out
}

func (c *Controller) countLease(change int) int {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.leases += change
	return c.leases
}

// agents returns everything that is heard and takes sessions, the air included.
func (c *Controller) agents() []mesh.Name {
	names := c.present(slices.Sorted(maps.Keys(c.Client.Peers())))
	return slices.DeleteFunc(names, func(name mesh.Name) bool { return !c.belongs(name) })
}

// belongs tells the kit's own from strangers on its broker. A virtual kit may have grown, so there it is whoever has an address.
func (c *Controller) belongs(name mesh.Name) bool {
	return c.Idle.Nodes.Has(name) || c.World == record.Virtual && (name == control.AirName || c.Client.Peer(name).Status.Addr != 0)
}

// unfinished returns how far a node has come in a planned run that is still going on.
func (c *Controller) unfinished(name mesh.Name) (p control.Progress, ok bool) {
	p = c.Client.Peer(name).Progress()
	if own := c.current(); own != nil && own.id == p.Session && own.end() <= own.now() {
		return p, false // its heartbeat has yet to show the end
	}
	return p, p.Record && p.End != mesh.Never && p.Phase() != control.Ended
}

// checkFree refuses to start a session while the nodes are still playing a run whose controller has gone.
func (c *Controller) checkFree() error {
	for _, name := range c.agents() {
		if p, ok := c.unfinished(name); ok {
			return fmt.Errorf("%s is in the middle of a run that ends in %v; `meshctl collect RUN` waits for that, and `meshctl run --force` cuts it short",
				name, p.End.Sub(p.Time).Round(time.Second))
		}
	}
	return nil
}

// EndOrphans finishes any run that is going on without a controller. Its journals stay for collecting.
func (c *Controller) EndOrphans(ctx context.Context) error {
	release, err := c.Hold(ctx)
	if err != nil {
		return err
	}
	defer release()
	ctx, cancel := context.WithTimeout(ctx, control.LeaseTerm)
	defer cancel()
	manual := newManualID()
	return each(c.agents(), func(name mesh.Name) (err error) {
		for p, ok := c.unfinished(name); ok && err == nil; p, ok = c.unfinished(name) {
			finish := scenario.Step{At: max(p.Time, 0), Kind: scenario.Finish, Manual: manual}
			err = errors.Join(tell(ctx, c, name, control.Amend, control.Amendment{Session: p.Session, Step: finish}), sleep(ctx, 5*pollInterval))
		}
		return err
	})
}
