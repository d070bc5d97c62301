package control

import (
	"time"

	"github.com/meshctl/meshctl/internal/base/monoclock"
	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Verb names a command on the wire.
type Verb string

// Op is a command with the types of its request and its result. Every Op is safe to repeat,
// because a caller that hears nothing sends it again under a new id.
type Op[Request, Result any] struct {
	Verb  Verb
	Needs Right
}

// Right is what a command needs besides a signature.
type Right uint8

// The rights.
const (
	// ToWatch is every controller's.
	ToWatch Right = iota
	// ToOperate is everyone's while nobody holds the lease, and then only the holder's operator's,
	// who may thus cut a link from a second terminal.
	ToOperate
	// ToHold takes or renews the lease.
	ToHold
)

// LeaseTerm is how long a lease outlives its controller's last word.
const LeaseTerm = 10 * time.Second

// None is the request or result of a command that needs none.
type None struct{}

// The commands that every server knows.
var (
	// Ping measures the node's clock.
	Ping = Op[None, None]{"ping", ToWatch}
	// Hold takes the lease and Unhold gives it back.
	Hold   = Op[None, None]{"hold", ToHold}
	Unhold = Op[None, None]{"unhold", ToHold}
	// Put adds to a file in the node's BlobStore, and returns how much of it the node has.
	Put = Op[Chunk, int64]{"put", ToHold}
)

// The commands of a run.
var (
	// Arm replaces the node's session.
	Arm = Op[Arming, None]{"arm", ToHold}
	// Amend adds a step to a session.
	Amend = Op[Amendment, None]{"amend", ToOperate}
	// Describe returns the node's Session, packed, for a controller that joins it.
	Describe = Op[None, []byte]{"describe", ToWatch}
	// Routes returns the node's table, and Watch has it sent as it changes, for WatchTerm.
	Routes = Op[None, Table]{"routes", ToWatch}
	Watch  = Op[None, None]{"watch", ToWatch}
	// Fetch reads a journal, and Release deletes it if Offset is its whole and final size.
	Fetch   = Op[Place, Piece]{"fetch", ToWatch}
	Release = Op[Place, None]{"release", ToOperate}
)

// WatchTerm is how long one Watch lasts.
const WatchTerm = 15 * time.Second

// Arming starts a session.
type Arming struct {
	Session SessionID      `cbor:"1,keyasint"`
	Script  Digest         `cbor:"2,keyasint"` // of a packed node.Script in the blob store
	Start   monoclock.Time `cbor:"3,keyasint"` // by the node's clock
	Epoch   string         `cbor:"4,keyasint"` // of that clock
	Record  bool           `cbor:"5,keyasint,omitempty"`
}

// Amendment is a manual step.
type Amendment struct {
	Session SessionID     `cbor:"1,keyasint"`
	Step    scenario.Step `cbor:"2,keyasint"`
}

// Place is a point in a session's journal.
type Place struct {
	Session SessionID `cbor:"1,keyasint"`
	Offset  int64     `cbor:"2,keyasint"`
	Limit   int       `cbor:"3,keyasint,omitempty"`
}

// Piece is part of a journal.
type Piece struct {
	Data    []byte       `cbor:"1,keyasint,omitempty"`
	Size    int64        `cbor:"2,keyasint"`           // of the journal so far
	Growing bool         `cbor:"3,keyasint,omitempty"` // more is yet to be written
	Mark    journal.Mark `cbor:"5,keyasint,omitempty"`
	Missing bool         `cbor:"4,keyasint,omitempty"` // the node has no journal of that session
}

// AirName is what the air of a virtual kit answers to. It takes sessions and steps as a node does.
const AirName mesh.Name = "meshctl.air"

// Grow has the air of a virtual kit start an agent for each node that has none.
var Grow = Op[scenario.Roster, None]{"grow", ToHold}
