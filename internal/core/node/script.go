package node

import (
	"slices"

	"github.com/meshctl/meshctl/internal/core/node/hopack"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// Script is one node's timeline: all that it needs to play its part without a controller.
type Script struct {
	Self mesh.Addr `json:"self"`
	// Scenario is shared and never changed. A node reads neither its topology nor its expectations.
	// With an empty roster the node talks to anyone; left out of the roster, it keeps quiet until the end.
	Scenario *scenario.Scenario `json:"scenario"`
	// Seed is for the node's own draws. Unlike the scenario's, it differs among a reference's runs.
	Seed        mesh.Seed   `json:"seed"`
	Sensitivity mesh.Signal `json:"sensitivity_dbm"`
	// Filter is set where the air does not take the scenario's steps, so that the node must.
	Filter *Filter `json:"filter,omitempty"`
	// Withheld is the feedback that the node must do without, whatever its radio gives.
	Withheld mesh.Feedback `json:"withheld,omitzero"`
	// Revision is that of whoever wrote the script. It decides the defaults of the scenario's parameters.
	Revision param.Revision `json:"revision,omitzero"`
	// Outdated are the nodes of the roster whose agents do not acknowledge data.
	Outdated []mesh.Addr `json:"outdated,omitempty"`
}

// Stack configures the script's protocol.
func (s *Script) Stack() (*protocols.Stack, error) {
	return protocols.ConfigureFor(s.Revision, s.Scenario.Protocol, s.Scenario.Parameters)
}

func (s *Script) support(neighbour mesh.Addr) hopack.Support {
	switch {
	case s.Revision == param.FirstRevision || s.Scenario.Nodes.Index(neighbour) < 0:
		return hopack.Unknown
	case slices.Contains(s.Outdated, neighbour):
		return hopack.Unsupported
	default:
		return hopack.Supported
	}
}

// Filter imposes a topology on radios that all hear each other.
type Filter struct {
	// Closed blocks every peer that Changes has not opened.
	Closed  bool           `json:"closed,omitzero"`
	Changes []FilterChange `json:"changes,omitempty"` // in order of time
	// Attempts is the most that the node's radio makes at a frame, or zero if that is unknown.
	Attempts uint8 `json:"attempts,omitzero"`
}

// FilterChange sets the quality of the link to one peer.
type FilterChange struct {
	At   mesh.Time        `json:"at_ns,omitzero"`
	Peer mesh.Addr        `json:"peer"`
	Out  scenario.Quality `json:"out,omitzero"`
	In   scenario.Quality `json:"in,omitzero"`
}
