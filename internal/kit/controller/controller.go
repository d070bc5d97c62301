// Package controller commands a kit: it follows a kit's live state, measures its clocks,
// arms it with timelines, and collects what its nodes have journalled.
package controller

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
)

// Controller is one controller's hold on a kit. Its methods may be called from any goroutine.
type Controller struct {
	// Client is for commands that this package has no word for.
	Client *control.Client
	World  record.World
	// Idle is the kit at rest: its nodes, radio and places, with no traffic and no end.
	Idle *scenario.Scenario
	// Transient is set, before any run, if the kit ends with the command, so that nothing can be collected later.
	Transient bool

	ctx  context.Context // ends with Close
	stop context.CancelFunc
	work sync.WaitGroup

	// operating lets one change of session, or one manual step, happen at a time.
	operating sync.Mutex

	mu       sync.Mutex
	session  *session // nil while the nodes stand by
	clocks   map[mesh.Name]control.Reading
	activity string
	warning  string
	leases   int
	log      log
}

// pollInterval is how often a wait looks at the heartbeats.
const pollInterval = 20 * time.Millisecond

// New starts to follow the kit that client reaches.
func New(client *control.Client, world record.World, idle *scenario.Scenario) *Controller {
	c := &Controller{Client: client, World: world, Idle: idle, clocks: map[mesh.Name]control.Reading{}}
	c.ctx, c.stop = context.WithCancel(context.Background())
	return c
}

// Close stops following the kit, which carries on as it was. The client stays open.
func (c *Controller) Close() {
	c.stop()
	c.work.Wait()
}

// AbsentError names the nodes that have not been heard.
type AbsentError struct{ Nodes []mesh.Name }

func (e AbsentError) Error() string {
	return fmt.Sprintf("no word from %s; `meshctl doctor` looks for the cause", textfmt.List(e.Nodes))
}

// Await returns once all the nodes are heard, and the air if there is one, or an AbsentError after timeout.
func (c *Controller) Await(ctx context.Context, nodes []mesh.Name, timeout time.Duration) error {
	return c.await(ctx, c.withAir(nodes), timeout)
}

func (c *Controller) await(ctx context.Context, nodes []mesh.Name, timeout time.Duration) error {
	for deadline := time.Now().Add(timeout); ; {
		absent := slices.DeleteFunc(slices.Clone(nodes), func(name mesh.Name) bool { return c.Client.Peer(name).Present() })
		if len(absent) == 0 {
			return nil
		}
		if !time.Now().Before(deadline) && !errors.Is(ctx.Err(), context.Canceled) {
			return AbsentError{Nodes: absent}
		}
		if err := sleep(ctx, pollInterval); err != nil {
			return err
		}
	}
}

// Routes asks nodes for their tables. Those that the error names have empty ones.
func (c *Controller) Routes(ctx context.Context, nodes []mesh.Name) ([]control.Table, error) {
	tables := make([]control.Table, len(nodes))
	err := each(c.present(nodes), func(name mesh.Name) (err error) {
		tables[slices.Index(nodes, name)], err = control.Call(ctx, c.Client, name, control.Routes, control.None{})
		return err
	})
	return tables, errors.Join(err, c.await(ctx, nodes, 0))
}

// withAir adds the air of a virtual kit, which must be told all that the nodes are.
func (c *Controller) withAir(nodes []mesh.Name) []mesh.Name {
	if c.World != record.Virtual {
		return nodes
	}
	return append([]mesh.Name{control.AirName}, nodes...)
}

func (c *Controller) present(nodes []mesh.Name) []mesh.Name {
	return slices.DeleteFunc(slices.Clone(nodes), func(name mesh.Name) bool { return !c.Client.Peer(name).Present() })
}

// doing shows what a slow operation is at, until it is called with "".
func (c *Controller) doing(activity string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.activity = activity
}

// warn shows a fault that people can still put right, until it is called with "".
func (c *Controller) warn(warning string) {
	if warning != "" {
		c.Logf("", "%s", warning)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.warning = warning
}

// each does something for every node at once, and reports the first few failures.
func each(nodes []mesh.Name, do func(mesh.Name) error) error {
	faults := make([]error, len(nodes))
	var all sync.WaitGroup
	for i, name := range nodes {
		all.Go(func() { faults[i] = do(name) })
	}
	all.Wait()
	faults = slices.DeleteFunc(faults, func(err error) bool { return err == nil })
	const shown = 5
	if more := len(faults) - shown; more > 0 {
		faults = append(faults[:shown], fmt.Errorf("and %d more nodes failed", more))
	}
	return errors.Join(faults...)
}

// tell sends a command that has no result.
func tell[Request any](ctx context.Context, c *Controller, node mesh.Name, op control.Op[Request, control.None], request Request) error {
	_, err := control.Call(ctx, c.Client, node, op, request)
	return err
}

func sleep(ctx context.Context, d time.Duration) error {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-timer.C:
		return nil
	}
}

// every calls do at once and then at intervals, until ctx ends.
func every(ctx context.Context, interval time.Duration, do func()) {
	for do(); sleep(ctx, interval) == nil; {
		do()
	}
}
