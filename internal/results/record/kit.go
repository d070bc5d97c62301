package record

import (
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
	"github.com/meshctl/meshctl/internal/world/sim"
)

// Kit returns the kit on which the run was made, for a simulation of it.
func (r *Run) Kit() sim.Kit {
	kit := sim.Kit{
		Filtered: r.Filtered, Parameters: r.Parameters,
		Lacking: map[mesh.Name]mesh.Feedback{}, Radios: map[mesh.Name]scenario.RadioSetup{},
	}
	for _, n := range r.Nodes {
		kit.Radios[n.Name] = n.Radio
		if kit.Lacking[n.Name] = n.Lacking; n.Revision == param.FirstRevision {
			kit.Outdated = append(kit.Outdated, n.Name)
			kit.Lacking[n.Name] = mesh.Feedback{Acks: n.Detector == mesh.ByHello}
		}
	}
	if r.Revision == param.FirstRevision && r.Planned != nil {
		kit.Outdated = r.Planned.Nodes.Names()
	}
	return kit
}
