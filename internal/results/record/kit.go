package record

import (
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/world/sim"
)

// Kit returns the kit on which the run was made, for a simulation of it.
func (r *Run) Kit() sim.Kit {
	kit := sim.Kit{Filtered: r.Filtered}
	for _, n := range r.Nodes {
		if control.Detector(n.Detector) == control.ByHello {
			kit.Unreported = append(kit.Unreported, n.Name)
		}
	}
	return kit
}
