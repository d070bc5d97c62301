package sim

import (
	"slices"

	"github.com/meshctl/meshctl/internal/core/node"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// Kit is what sets a recorded run's kit apart from the model as it is today. The zero Kit is the model itself.
type Kit struct {
	// Filtered is set when the nodes enforce the topology and the steps, while their radios go on sharing one channel.
	Filtered bool
	// Parameters, if set, are all that the protocol ran with. One that they lack did not exist yet.
	Parameters param.Values
	// Lacking is the feedback that each node's radio did not give.
	Lacking map[mesh.Name]mesh.Feedback
	// Radios is how each node's radio really sent. One that is left out is the profile's.
	Radios map[mesh.Name]scenario.RadioSetup
	// Outdated are the nodes that ran the first revision's agent.
	Outdated []mesh.Name
}

// stack returns the protocol as an agent of some revision ran it.
func (k Kit) stack(s *scenario.Scenario, revision param.Revision) (*protocols.Stack, error) {
	if k.Parameters == nil {
		return protocols.Configure(s.Protocol, s.Parameters)
	}
	values, err := protocols.ValuesFor(revision, s.Protocol, k.Parameters)
	if err != nil {
		return nil, err
	}
	return protocols.ConfigureFor(param.FirstRevision, s.Protocol, values)
}

// radios follow the roster.
func (k Kit) radios(nodes scenario.Roster) []scenario.RadioSetup {
	radios := make([]scenario.RadioSetup, len(nodes))
	for i, n := range nodes {
		radios[i] = k.Radios[n.Name]
	}
	return radios
}

// adapt makes a script that of one of the kit's nodes.
func (k Kit) adapt(script *node.Script, name mesh.Name) {
	for _, n := range script.Scenario.Nodes {
		if slices.Contains(k.Outdated, n.Name) {
			script.Outdated = append(script.Outdated, n.Addr)
		}
	}
	script.Withheld = script.Withheld.With(k.Lacking[name])
	if slices.Contains(k.Outdated, name) {
		script.Revision = param.FirstRevision
	} else if script.Filter != nil {
		script.Filter.Attempts = k.Radios[name].Attempts
	}
}
