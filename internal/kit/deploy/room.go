package deploy

import (
	"errors"
	"fmt"
	"strings"

	"github.com/meshctl/meshctl/internal/control"
)

// room is the bytes that a node has free, or negative where it cannot tell.
type room struct {
	program, state int64 // beside its program, and in its state folder
	uncompressed   bool  // a file beside the program is known to take its whole size
}

// check refuses only what cannot fit: an agent of size bytes, which packs to packed, of which unsent have yet to arrive.
//
// Where the file system may compress, only unpacking shows what the agent takes. Its packed size is the
// lower bound, since a file system compresses each page by itself and gzip the whole program.
func (r room) check(size, packed, unsent int64) error {
	need, atLeast := packed, "at least "
	if r.uncompressed {
		need, atLeast = size, ""
	}
	if r.program == r.state { // they are one file system, which holds the packed agent until it has been unpacked
		need += unsent
	}
	switch {
	case r.program >= 0 && r.program < need:
		return r.lackBesideProgram(fmt.Sprintf("%s%d", atLeast, kibibytesFor(need)))
	case r.state >= 0 && r.state < unsent:
		return fmt.Errorf("it has %d KiB free in its state folder, and the transfer needs %d; make room there, or collect its journals",
			r.state>>10, kibibytesFor(unsent))
	default:
		return nil
	}
}

func (r room) lackBesideProgram(need string) error {
	return fmt.Errorf("it has %d KiB free beside its agent, and the new one needs %s; make room there, or replace the agent with install.sh",
		r.program>>10, need)
}

func kibibytesFor(bytes int64) int64 { return (bytes + 1<<10 - 1) >> 10 }

// isFull reports whether a node has answered with ENOSPC, which crosses the link only as text.
func isFull(err error) bool {
	refusal, ok := errors.AsType[*control.Refusal](err)
	return ok && strings.Contains(refusal.Detail, "no space left on device")
}
