// Package serialrelay lets any controller use serial ports that another process holds, on this machine or
// another. The holder relays its nodes to a broker, and answers there for the lines themselves.
// It obeys only signed commands, as a node does, since a console is a root shell.
package serialrelay

import (
	"strings"

	"github.com/meshctl/meshctl/internal/base/diagnosis"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/mesh"
)

// holderPrefix begins the name of every holder. The rest is random, so that any number can share a lab.
const holderPrefix = "meshctl.ports."

// IsHolder tells a holder of ports from a node.
func IsHolder(name mesh.Name) bool { return strings.HasPrefix(string(name), holderPrefix) }

var (
	listOp  = control.Op[control.None, []Port]{Verb: "ports", Needs: control.ToWatch}
	typeOp  = control.Op[action, control.None]{Verb: "type", Needs: control.ToOperate}
	resetOp = control.Op[action, control.None]{Verb: "reset", Needs: control.ToOperate}
)

// Port is how one serial line is doing.
type Port struct {
	Holder mesh.Name `cbor:"-"`
	Host   string    `cbor:"1,keyasint"` // the machine that has it
	Path   string    `cbor:"2,keyasint"`
	Node   mesh.Name `cbor:"3,keyasint"`
	// Trouble is empty while an agent answers on the line.
	Trouble string `cbor:"4,keyasint,omitempty"`
	// Busy is set if some other process than the holder has the port.
	Busy    bool  `cbor:"5,keyasint,omitempty"`
	Frames  int64 `cbor:"6,keyasint,omitempty"`
	Damaged int64 `cbor:"7,keyasint,omitempty"`
	Echoed  int64 `cbor:"8,keyasint,omitempty"`
	// Diagnosis is Trouble as fields. The first release leaves it out.
	Diagnosis *diagnosis.Diagnosis `cbor:"9,keyasint,omitempty"`
}

// action is done once, however often a caller that hears no answer asks for it.
type action struct {
	ID    control.Token `cbor:"1,keyasint"`
	Node  mesh.Name     `cbor:"2,keyasint"`
	Input []byte        `cbor:"3,keyasint,omitempty"`
}
