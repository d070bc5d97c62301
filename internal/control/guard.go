package control

import (
	"maps"
	"sync"
	"time"

	"github.com/meshctl/meshctl/internal/base/monoclock"
	"github.com/meshctl/meshctl/internal/mesh"
)

const (
	// commandLifetime is how long after it is signed a command is still good.
	commandLifetime = 30 * time.Second
	// maxCommandLifetime bounds how long a node must remember a command to know it again.
	maxCommandLifetime = 4 * commandLifetime
)

// guard decides which commands a node obeys, and counts the rest.
type guard struct {
	name mesh.Name
	boot Token
	key  PublicKey

	mu        sync.Mutex
	seen      map[Token]monoclock.Time // until when each command is good
	nextSweep monoclock.Time
	refused   map[Cause]uint32
	holder    *Controller
	heldUntil monoclock.Time
}

// authenticate checks the signature, and stops replays with a cache of ids that have yet to go stale.
// It returns the command even when it refuses it, as far as it can be read, for the reply's sake.
func (g *guard) authenticate(message []byte, now monoclock.Time) (command, *Refusal) {
	g.mu.Lock()
	defer g.mu.Unlock()
	envelope, err := decodeMessage[signed](message)
	if err != nil {
		return command{}, g.refuse(Unreadable, "")
	}
	c, err := decode[command](envelope.Command)
	_, seen := g.seen[c.ID]
	switch {
	case err != nil || c.ID == 0:
		return command{}, g.refuse(Unreadable, "")
	case len(envelope.Signature) == 0:
		return c, g.refuse(Unsigned, "")
	case !g.key.signed(envelope):
		return c, g.refuse(WrongKey, "")
	case c.Node != g.name:
		return c, g.refuse(WrongNode, "")
	case c.Boot != g.boot:
		return c, g.refuse(WrongBoot, "")
	case now > c.NotAfter || c.NotAfter > now.Add(maxCommandLifetime):
		return c, g.refuse(Stale, "")
	case seen:
		return c, g.refuse(Replayed, "")
	}
	if now >= g.nextSweep {
		maps.DeleteFunc(g.seen, func(_ Token, notAfter monoclock.Time) bool { return now > notAfter })
		g.nextSweep = now.Add(commandLifetime)
	}
	g.seen[c.ID] = c.NotAfter
	return c, nil
}

// authorize applies the lease, and reports whether it changed hands.
func (g *guard) authorize(from Controller, needs Right, now monoclock.Time) (refusal *Refusal, changed bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	holder := g.holderAt(now)
	mine := holder != nil && holder.ID == from.ID
	switch {
	case mine || holder == nil && needs == ToHold:
		g.holder, g.heldUntil = &from, now.Add(LeaseTerm)
		return nil, !mine
	case holder == nil || needs == ToWatch || needs == ToOperate && holder.Operator == from.Operator:
		return nil, false
	default:
		return g.refuse(Held, holder.Operator), false
	}
}

func (g *guard) holderAt(now monoclock.Time) *Controller {
	if now >= g.heldUntil {
		return nil
	}
	return g.holder
}

func (g *guard) release() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.holder = nil
}

func (g *guard) refuse(cause Cause, detail string) *Refusal {
	g.refused[cause]++
	return &Refusal{Cause: cause, Detail: detail}
}
