package sim

import "github.com/meshctl/meshctl/internal/mesh"

// Kit is what sets a physical kit apart from the air model. The zero Kit is the model itself.
type Kit struct {
	// Filtered is set when the nodes enforce the topology and the steps, while their radios go on sharing one channel.
	Filtered bool
	// Unreported are the nodes whose radios do not say whether a frame was acknowledged.
	Unreported []mesh.Name
}
