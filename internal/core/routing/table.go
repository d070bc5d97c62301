package routing

import (
	"time"

	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// Table is what every protocol lets a plan say about its table.
type Table struct {
	InitialSequence mesh.Sequence
	MaxRoutes       int
}

// DefaultTable returns the settings that a plan starts from.
func DefaultTable() Table { return Table{MaxRoutes: 10000} }

// Parameters binds t's fields.
func (t *Table) Parameters() param.List {
	return param.List{
		param.Int("initial_sequence", &t.InitialSequence, 0, 1<<32-1, "a node's first sequence number; set it high to see rollover"),
		param.Int("max_routes", &t.MaxRoutes, 2, 1000000, "destinations in a table; further ones are ignored"),
	}
}

// FirstSequence is the number that a node starts from. A restarted node adds the milliseconds
// that the run has lasted: it cannot have counted that fast before, so it is believed at once.
func (t *Table) FirstSequence(config Config) mesh.Sequence {
	if !config.Restarted {
		return t.InitialSequence
	}
	return t.InitialSequence + mesh.Sequence(max(0, config.Now.Sub(0))/time.Millisecond)
}
