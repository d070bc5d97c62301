package health

import (
	"time"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/mesh"
)

// The commands that test links. Their probes pass beneath the routing protocol and a plan's filter,
// so they show the air as it is and change no table. The verbs are those that released agents know.
var (
	// SendProbes has a node send link probes, and returns at once. A repeat of one Round and Pass sends nothing.
	SendProbes = control.Op[ProbeRequest, control.None]{Verb: "hail", Needs: control.ToOperate}
	// ProbeTallies returns what a node has heard of a round.
	ProbeTallies = control.Op[control.Token, []Tally]{Verb: "hails", Needs: control.ToWatch}
)

// MaxProbes is the most frames in one ProbeRequest.
const MaxProbes = 1000

// ProbeRequest is Count frames to each of To, spread over a time. Unicasts are as large as a frame can be.
type ProbeRequest struct {
	Round control.Token `cbor:"1,keyasint"`
	Pass  uint8         `cbor:"2,keyasint"`
	To    []mesh.Addr   `cbor:"3,keyasint"` // may hold mesh.Broadcast
	Count int           `cbor:"4,keyasint"`
	Over  time.Duration `cbor:"5,keyasint"`
}

// Tally counts the link probes heard from one neighbour, and the reports on those sent to it.
type Tally struct {
	From       mesh.Addr   `cbor:"1,keyasint"`
	Broadcasts int         `cbor:"2,keyasint,omitempty"`
	Unicasts   int         `cbor:"3,keyasint,omitempty"`
	Signal     mesh.Signal `cbor:"4,keyasint,omitempty"`
	// Acked is how many of Attempts transmissions were acknowledged. Both are 0 unless the radio's reports are true.
	Acked    int `cbor:"5,keyasint,omitempty"`
	Attempts int `cbor:"6,keyasint,omitempty"`
}
