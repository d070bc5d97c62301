package protocols

import (
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/protocols/aodv"
	"github.com/meshctl/meshctl/internal/core/routing/protocols/aomdv"
	"github.com/meshctl/meshctl/internal/core/routing/protocols/dsdv"
)

// All returns every protocol, in the order that help and docs list them.
func All() []routing.Definition {
	return []routing.Definition{
		aodv.Definition(),
		aomdv.Definition(),
		aomdv.Optimized(),
		aomdv.NodeDisjoint(),
		aomdv.Preemptive(),
		dsdv.Definition(),
	}
}
