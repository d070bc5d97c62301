package mqtt

import (
	"sync"
	"time"
)

const discoveryGap = 250 * time.Millisecond

// discoveryLimiter passes on at most one discovery request in each discoveryGap. One that comes too soon is
// put off, not dropped: its caller may have missed the answer to the last.
type discoveryLimiter struct {
	announce func()

	mu      sync.Mutex
	resting *time.Timer // nil once the gap has passed
	owed    bool
}

func (r *discoveryLimiter) request() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.owed = true
	if r.resting == nil {
		r.settle()
	}
}

func (r *discoveryLimiter) settle() {
	r.resting = nil
	if !r.owed {
		return
	}
	r.owed = false
	r.announce()
	r.resting = time.AfterFunc(discoveryGap, func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.settle()
	})
}

func (r *discoveryLimiter) stop() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.owed = false
	if r.resting != nil {
		r.resting.Stop()
	}
}
