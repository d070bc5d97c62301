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
func (l *Controller) AwaitRoster(ctx context.Context, roster scenario.Roster) error {
	defer l.doing("")
	l.doing("waiting for the nodes")
	patience := 15 * time.Second
	if l.World == record.Virtual {
		patience = 2 * time.Minute // it has only this machine's load to blame
		if err := l.grow(ctx, roster, patience); err != nil {
			return err
		}
	}
	if err := l.Await(ctx, roster.Names(), patience); err != nil {
		return err
	}
	return each(roster.Names(), func(name mesh.Name) error {
		if l.Client.Peer(name).Twinned() {
			return fmt.Errorf("%s: two agents answer to this name, as after cloning a card; provision one of them again", name)
		}
		return nil
	})
}

// grow returns once each node is heard at its own address: another plan may have given its name another.
func (l *Controller) grow(ctx context.Context, roster scenario.Roster, patience time.Duration) error {
	lacking := func(n scenario.Node) bool {
		peer := l.Client.Peer(n.Name)
		return !peer.Present() || peer.Status.Addr != n.Addr
	}
	if err := l.Await(ctx, nil, patience); err != nil || !slices.ContainsFunc(roster, lacking) {
		return err
	}
	release, err := l.Hold(ctx)
	if err != nil {
		return err
	}
	defer release()
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if err := tell(ctx, l, control.AirName, control.Grow, roster); err != nil {
		return err
	}
	for slices.ContainsFunc(roster, lacking) {
		if err := sleep(ctx, pollInterval); err != nil {
			return cmp.Or(l.Await(ctx, roster.Names(), 0), err)
		}
	}
	return nil
}
