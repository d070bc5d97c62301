package health

import (
	"time"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/mesh"
)

// PortHail carries hails: frames that test a link. They pass beneath the routing protocol
// and a plan's filter, so they show the air as it is and change no table.
const PortHail mesh.Port = 6542

// The commands that test links.
var (
	// Hail has a node send hails, and returns at once. A repeat of one Round and Pass sends nothing.
	Hail = control.Op[Hailing, control.None]{Verb: "hail", Needs: control.ToOperate}
	// Hails returns what a node has heard of a round.
	Hails = control.Op[control.Token, []Tally]{Verb: "hails", Needs: control.ToWatch}
)

// MaxHails is the most frames in one Hailing.
const MaxHails = 1000

// Hailing is Count frames to each of To, spread over a time. Unicasts are as large as a frame can be.
type Hailing struct {
	Round control.Token `cbor:"1,keyasint"`
	Pass  uint8         `cbor:"2,keyasint"`
	To    []mesh.Addr   `cbor:"3,keyasint"` // may hold mesh.Broadcast
	Count int           `cbor:"4,keyasint"`
	Over  time.Duration `cbor:"5,keyasint"`
}

// Tally counts the hails heard from one neighbour.
type Tally struct {
	From       mesh.Addr   `cbor:"1,keyasint"`
	Broadcasts int         `cbor:"2,keyasint,omitempty"`
	Unicasts   int         `cbor:"3,keyasint,omitempty"`
	Signal     mesh.Signal `cbor:"4,keyasint,omitempty"`
}
