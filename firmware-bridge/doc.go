// Package bridge carries meshctl's control messages over serial lines that may
// also be the nodes' consoles.
//
// A node calls [Serve]. A controller calls [Open] for a [Bank] of ports, and either
// uses that as its link or lets [Relay] join it to a broker. docs/links.md has the frame format.
//
// Messages arrive whole or not at all, and at most once. They keep their order, except
// that a sent one of up to 512 bytes overtakes longer ones, and sent ones overtake offered ones.
package bridge

import (
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/queue"
	"github.com/meshctl/meshctl/internal/mesh"
)

// The words that a link is used in, for programs that cannot import meshctl's internal packages.
type (
	// Link carries messages between a controller and nodes.
	Link = control.Link
	// Name is a node's name.
	Name = mesh.Name
	// Parcel is a message as it arrived.
	Parcel = control.Parcel
	// Slot is a stream of telemetry in which only the latest message matters.
	Slot = control.Slot
)

// Console is the slot of parcels that hold console text, not a message: whatever a line
// carried outside frames. The text comes in pieces that need not end a line, is not
// thinned, crosses a relay, and may hold any byte: clean it before showing it.
const Console Slot = queue.Console
