// Package record is the run folder, which all three worlds write and everything downstream reads.
// docs/records.md describes it.
package record

import (
	"time"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// Format is the newest run folder that this release reads, and the one that it writes.
const Format = 1

// ID names a run. It is the name that its folder was made with.
type ID string

// World is where a run took place.
type World string

// The worlds.
const (
	Physical World = "physical"
	Virtual  World = "virtual"
	Sim      World = "sim"
)

// Manifest is run.json: all that is known of a run besides its scenario and its journals.
type Manifest struct {
	Format   int          `json:"format"`
	ID       ID           `json:"id"`
	World    World        `json:"world"`
	Plan     string       `json:"plan"`
	Protocol routing.Name `json:"protocol"`
	Created  time.Time    `json:"created"`
	Meshctl  string       `json:"meshctl"`

	// Members are the subfolders that hold the runs of a series. A series has no journals of its own.
	Members []string `json:"members,omitzero"`

	// Parameters are all that the protocol ran with, defaults included.
	Parameters param.Values `json:"parameters,omitempty"`
	// Revision is that of the meshctl which made the run.
	Revision param.Revision `json:"revision,omitzero"`
	// Seed is for the nodes' and the air's own draws.
	Seed mesh.Seed `json:"seed"`
	// Filtered is set when the nodes, not the air, enforced the topology and the steps.
	Filtered bool `json:"filtered,omitzero"`
	// Manual are the steps that people added while it ran.
	Manual []scenario.Step `json:"hand_steps,omitempty"`
	// Interrupted is set when it was stopped short of what was planned. A series is so until its last run is made.
	Interrupted bool `json:"interrupted,omitzero"`

	// AirStalls are the times for which a virtual kit's air stood still.
	AirStalls []mesh.Span `json:"air_stalls,omitempty"`

	// Checksums are of the journals, as they were simulated or collected.
	Checksums map[mesh.Name]Checksum `json:"checksums,omitempty"`

	// Session is the name by which the nodes and their journals know the run.
	Session string `json:"session,omitzero"`
	// Origin is time zero on the controller's clock, so that a later command can measure the nodes' clocks too.
	Origin Origin `json:"origin,omitzero"`
	// Nodes follow the scenario's roster. A simulation has none.
	Nodes []Node `json:"nodes,omitempty"`
}

// Origin is a reading of a monotonic clock, which means something only within one epoch.
type Origin struct {
	Epoch string        `json:"epoch"`
	At    time.Duration `json:"at_ns"`
	// Date is the time of day then. It goes on while a laptop sleeps, and the monotonic clock does not.
	Date time.Time `json:"date,omitzero"`
}

// Node is what the controller learnt of one agent.
type Node struct {
	Name  mesh.Name `json:"name"`
	Agent string    `json:"agent,omitzero"` // its version
	Via   string    `json:"via,omitzero"`   // mqtt or serial
	// Revision is its agent's, which decides the parameters that it knew.
	Revision param.Revision `json:"revision,omitzero"`
	// Detector is how it learnt of broken links.
	Detector mesh.Detector `json:"detector,omitzero"`
	// Lacking is the feedback that its radio did not give.
	Lacking mesh.Feedback `json:"lacking,omitzero"`
	// Radio is how a physical radio sent, and what it refused of the run's steps.
	Radio scenario.RadioSetup `json:"radio,omitzero"`
	Clock Clock               `json:"clock,omitempty"`
	// Lacks says why its journal is known not to be whole.
	Lacks string `json:"lacks,omitzero"`
}
