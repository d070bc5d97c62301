package main

import (
	"context"
	"time"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/kit/launch"
	"github.com/meshctl/meshctl/internal/mesh"
)

// gather returns the named nodes, or with no names all of all, once they have had time to be heard.
// It waits longer than Settle does: nodes that were looking for a broker that has only just started are slow to find it.
func gather(ctx context.Context, s *launch.Lab, all scenario.Roster, names []string) (chosen scenario.Roster, err error) {
	const patience = 4 * time.Second
	for _, name := range names {
		addr, err := all.Find(mesh.Name(name))
		if err != nil {
			return nil, badInput(err)
		}
		if chosen.Index(addr) < 0 {
			chosen = append(chosen, scenario.Node{Name: mesh.Name(name), Addr: addr})
		}
	}
	if len(names) == 0 {
		chosen = all
	}
	_ = s.Controller.Await(ctx, chosen.Names(), patience) // the caller says more of an absent node than this could
	return chosen, ctx.Err()
}
