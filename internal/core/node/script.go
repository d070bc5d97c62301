package node

import (
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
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
}

// Filter imposes a topology on radios that all hear each other.
type Filter struct {
	// Closed blocks every peer that Changes has not opened.
	Closed  bool           `json:"closed,omitzero"`
	Changes []FilterChange `json:"changes,omitempty"` // in order of time
}

// FilterChange sets the quality of the link to one peer.
type FilterChange struct {
	At   mesh.Time        `json:"at_ns,omitzero"`
	Peer mesh.Addr        `json:"peer"`
	Out  scenario.Quality `json:"out,omitzero"`
	In   scenario.Quality `json:"in,omitzero"`
}
