// Package upgrade replaces a running agent with one that a controller has sent.
//
// The installed file is never touched until the new agent has proved itself. The old agent steps
// aside and runs the new one as its child, on probation. If that dies or is not confirmed in time, the old one
// carries on: a rollback. A crash, a power cut or a service manager's restart during probation rolls back too.
package upgrade

import (
	"runtime"
	"runtime/debug"
	"strings"
	"time"

	"github.com/meshctl/meshctl/internal/control"
)

// The commands.
var (
	// Inspect asks which agent is running.
	Inspect = control.Op[control.None, Agent]{Verb: "inspect", Needs: control.ToWatch}
	// Try unpacks a file in the blob store, and puts it on probation. It removes a file that is not whole.
	Try = control.Op[Offer, control.None]{Verb: "try", Needs: control.ToHold}
	// Confirm tells the build on probation that it is to stay. It is then installed, and started once more.
	Confirm = control.Op[control.Digest, control.None]{Verb: "confirm", Needs: control.ToHold}
)

// Agent describes a running agent.
type Agent struct {
	Platform    Platform       `cbor:"1,keyasint"`
	Build       control.Digest `cbor:"2,keyasint"` // of its program
	OnProbation bool           `cbor:"3,keyasint,omitempty"`
	// Room is the bytes free beside the program; negative if unknown.
	Room int64 `cbor:"4,keyasint"`
	// Failed is the latest offer that did not pass its probation, and Why says how.
	Failed control.Token `cbor:"5,keyasint,omitempty"`
	Why    string        `cbor:"6,keyasint,omitempty"`
	// Uncompressed is set if the program's file system is known not to compress, so that a file takes its whole size of Room.
	Uncompressed bool `cbor:"7,keyasint,omitempty"`
}

// Offer is a new agent.
type Offer struct {
	ID     control.Token  `cbor:"1,keyasint"`
	Packed control.Digest `cbor:"2,keyasint"` // of the gzip file in the blob store
	Build  control.Digest `cbor:"3,keyasint"` // of what that holds
	Size   int64          `cbor:"4,keyasint"` // likewise
	// Within is how long it has to start and be confirmed.
	Within time.Duration `cbor:"5,keyasint"`
}

// Platform is the kind of processor that a program was built for.
type Platform struct {
	Arch string `cbor:"1,keyasint"` // as GOARCH
	// Variant is GOARM or GOMIPS, where one applies and is known.
	Variant string `cbor:"2,keyasint,omitempty"`
}

// PlatformOf completes an architecture from a Go program's build settings. Info may be nil.
func PlatformOf(arch string, info *debug.BuildInfo) Platform {
	platform := Platform{Arch: arch}
	if info == nil {
		return platform
	}
	for _, setting := range info.Settings {
		if setting.Key == "GOARM" || setting.Key == "GOMIPS" || setting.Key == "GOMIPS64" {
			platform.Variant, _, _ = strings.Cut(setting.Value, ",")
		}
	}
	return platform
}

func ownPlatform() Platform {
	info, _ := debug.ReadBuildInfo()
	return PlatformOf(runtime.GOARCH, info)
}

// Runs reports whether a machine that runs programs for p is sure to run one for other.
func (p Platform) Runs(other Platform) bool {
	switch {
	case p.Arch != other.Arch:
		return false
	case p.Variant == "" || other.Variant == "":
		return true
	case p.Arch == "arm":
		return other.Variant <= p.Variant
	default:
		return other.Variant == p.Variant || other.Variant == "softfloat"
	}
}

func (p Platform) String() string {
	switch {
	case p.Arch == "arm" && p.Variant != "":
		return "armv" + p.Variant
	case p.Variant == "hardfloat":
		return p.Arch + " with hard float"
	default:
		return p.Arch
	}
}
