package controller

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
)

// AwaitRoster makes sure that a roster's nodes are there, and has a virtual kit start those that it lacks.
func (c *Controller) AwaitRoster(ctx context.Context, roster scenario.Roster) error {
	defer c.doing("")
	c.doing("waiting for the nodes")
	timeout := 15 * time.Second
	if c.World == record.Virtual {
		timeout = 2 * time.Minute // it has only this machine's load to blame
		if err := c.grow(ctx, roster, timeout); err != nil {
			return err
		}
	}
	if err := c.Await(ctx, roster.Names(), timeout); err != nil {
		return err
	}
	return each(roster.Names(), func(name mesh.Name) error {
		if c.Client.Peer(name).Twinned() {
			return fmt.Errorf("%s: two agents answer to this name, as after cloning a card; provision one of them again", name)
		}
		return nil
	})
}

// grow returns once each node is heard at its own address: another plan may have given its name another.
func (c *Controller) grow(ctx context.Context, roster scenario.Roster, timeout time.Duration) error {
	lacking := func(n scenario.Node) bool {
		peer := c.Client.Peer(n.Name)
		return !peer.Present() || peer.Status.Addr != n.Addr
	}
	if err := c.Await(ctx, nil, timeout); err != nil || !slices.ContainsFunc(roster, lacking) {
		return err
	}
	release, err := c.Hold(ctx)
	if err != nil {
		return err
	}
	defer release()
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	if err := tell(ctx, c, control.AirName, control.Grow, roster); err != nil {
		return err
	}
	for slices.ContainsFunc(roster, lacking) {
		if err := sleep(ctx, pollInterval); err != nil {
			return cmp.Or(c.Await(ctx, roster.Names(), 0), err)
		}
	}
	return nil
}
