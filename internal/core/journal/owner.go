package journal

import (
	"fmt"
	"strconv"

	"github.com/meshctl/meshctl/internal/mesh"
)

// Owner says whose a journal is. The first release leaves it out, and passes over it.
type Owner struct {
	Node    mesh.Addr
	Session Session
}

// Session is the number by which the nodes know a run.
type Session uint64

func (s Session) String() string { return fmt.Sprintf("%016x", uint64(s)) }

// ParseSession reads what String writes.
func ParseSession(text string) (Session, error) {
	n, err := strconv.ParseUint(text, 16, 64)
	return Session(n), err
}

// Signed returns the event as a journal should store it: a Began with its owner, and any other as it is.
func (e *Event) Signed(owner Owner) *Event {
	if e.Kind != Began {
		return e
	}
	return &Event{At: e.At, Kind: Began, Owner: owner}
}
