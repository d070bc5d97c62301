package mqtt

import (
	"sync"
	"time"
)

const rollGap = 250 * time.Millisecond

// rollCalls passes on at most one roll call in each rollGap. One that comes too soon is
// put off, not dropped: its caller may have missed the answer to the last.
type rollCalls struct {
	announce func()

	mu      sync.Mutex
	resting *time.Timer // nil once the gap has passed
	owed    bool
}

func (r *rollCalls) call() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.owed = true
	if r.resting == nil {
		r.settle()
	}
}

func (r *rollCalls) settle() {
	r.resting = nil
	if !r.owed {
		return
	}
	r.owed = false
	r.announce()
	r.resting = time.AfterFunc(rollGap, func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.settle()
	})
}

func (r *rollCalls) stop() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.owed = false
	if r.resting != nil {
		r.resting.Stop()
	}
}
