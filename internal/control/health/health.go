// Package health is what a node can be asked about its own health and its links.
package health

import (
	"slices"

	"golang.org/x/sys/unix"

	"github.com/meshctl/meshctl/internal/base/diagnosis"
	"github.com/meshctl/meshctl/internal/control"
)

// Examine asks a node for its Facts.
var Examine = control.Op[control.None, Facts]{Verb: "examine", Needs: control.ToWatch}

// Facts are what a heartbeat leaves out.
type Facts struct {
	// Room is the free space in the state folder, in bytes; negative if it is unknown.
	Room int64 `cbor:"1,keyasint"`
	// Journals is how many finished runs the node holds that no controller has collected.
	Journals int `cbor:"2,keyasint,omitempty"`
	// Radio is nil on a virtual node.
	Radio *Radio `cbor:"3,keyasint,omitempty"`
	// Problems are what the agent itself has found.
	Problems []Problem `cbor:"4,keyasint,omitempty"`
	// JournalLimit is the most bytes that one run's journal may take. The first release leaves it out.
	JournalLimit int64 `cbor:"10,keyasint,omitempty"`
}

// Fit reports whether the node can take part in a run.
func (f Facts) Fit() bool {
	return !slices.ContainsFunc(f.Problems, func(p Problem) bool { return p.Fatal })
}

// Check names a kind of fault. The names are in doctor's JSON.
type Check string

// The faults that an agent finds by itself.
const (
	NoInterface Check = "no_interface"
	NoMode      Check = "no_mode"
	NoChannel   Check = "no_channel"
	Blocked     Check = "rfkill"
	Held        Check = "interface_held"
	RadioFailed Check = "radio"
	Refused     Check = "radio_refused"
	NoTunnel    Check = "tun"
	Overflow    Check = "overflow"
)

// Problem is something wrong with a node.
type Problem struct {
	Check  Check  `cbor:"1,keyasint"`
	Cause  string `cbor:"2,keyasint"`
	Remedy string `cbor:"3,keyasint"`
	// Fatal is set if the node cannot take part in a run.
	Fatal bool `cbor:"4,keyasint,omitempty"`
}

// Fatal returns a problem that keeps a node out of a run.
func Fatal(check Check, cause, remedy string) Problem {
	return Problem{Check: check, Cause: cause, Remedy: remedy, Fatal: true}
}

// Warning returns a problem that a run can live with.
func Warning(check Check, cause, remedy string) Problem {
	return Problem{Check: check, Cause: cause, Remedy: remedy}
}

// Diagnose returns the cause and the remedy.
func (p Problem) Diagnose() diagnosis.Diagnosis {
	return diagnosis.Diagnosis{Cause: p.Cause, Remedy: p.Remedy}
}

func (p Problem) Error() string { return p.Diagnose().Error() }

// Room returns the bytes that can yet be written under dir, or -1.
func Room(dir string) int64 {
	var stat unix.Statfs_t
	if unix.Statfs(dir, &stat) != nil || stat.Blocks == 0 { // ramfs has no size
		return -1
	}
	return int64(stat.Bavail) * int64(stat.Bsize) //nolint:unconvert // the types differ by platform
}

// Recording reports whether a node is in a run that a restart or stray frames would disturb.
func Recording(peer control.Peer) bool {
	progress := peer.Progress()
	return peer.Present() && progress.Record && progress.Phase() != control.Ended
}
