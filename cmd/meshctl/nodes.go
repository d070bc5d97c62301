package main

import (
	"context"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/kit/launch"
	"github.com/meshctl/meshctl/internal/mesh"
)

// awaitNamed returns the named nodes, or with no names the whole roster, once they have had time to be heard.
func awaitNamed(ctx context.Context, lab *launch.Lab, all scenario.Roster, names []string) (chosen scenario.Roster, err error) {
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
	return chosen, lab.AwaitNodes(ctx, chosen)
}
