package ondemand

import (
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/mesh"
)

// rateLimit allows a number of messages in any one second.
type rateLimit struct {
	sent   []mesh.Time // a ring
	oldest int
}

func newRateLimit(perSecond int) rateLimit {
	return rateLimit{sent: slices.Repeat([]mesh.Time{longAgo}, perSecond)}
}

// next is the earliest time for another message.
func (l *rateLimit) next() mesh.Time { return l.sent[l.oldest].Add(time.Second) }

func (l *rateLimit) spend(now mesh.Time) {
	l.sent[l.oldest] = now
	l.oldest = (l.oldest + 1) % len(l.sent)
}
