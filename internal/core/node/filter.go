package node

import (
	"math/rand/v2"
	"time"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

const (
	// missedAckDelay is about what Linux takes to report a frame whose retries ran out.
	missedAckDelay = 5 * time.Millisecond
	filterAttempts = 7 // 802.11's short retry limit
)

// filter makes a desk of radios behave as the plan's topology. A broadcast is filtered
// where it arrives. A unicast is filtered where it leaves, since only the sender can miss an ACK.
type filter struct {
	closed  bool
	changes []FilterChange // still to come
	peers   map[mesh.Addr]*filteredLink
}

// filteredLink is the state of the link to one peer.
type filteredLink struct {
	out, in      scenario.Quality
	pinned       bool // by SetLink, against the topology's changes
	cut, stopped bool
}

func newFilter(f *Filter) *filter {
	if f == nil {
		return nil
	}
	return &filter{closed: f.Closed, changes: f.Changes, peers: map[mesh.Addr]*filteredLink{}}
}

func (f *filter) filteredLink(peer mesh.Addr) *filteredLink {
	p := f.peers[peer]
	if p == nil {
		p = &filteredLink{}
		if !f.closed {
			p.out, p.in = scenario.Delivering(1), scenario.Delivering(1)
		}
		f.peers[peer] = p
	}
	return p
}

// quality returns both directions of the link to peer as they are now.
func (f *filter) quality(now mesh.Time, peer mesh.Addr) (out, in scenario.Quality) {
	for ; len(f.changes) > 0 && f.changes[0].At <= now; f.changes = f.changes[1:] {
		if change := f.changes[0]; !f.filteredLink(change.Peer).pinned {
			p := f.filteredLink(change.Peer)
			p.out, p.in = change.Out, change.In
		}
	}
	if p := f.filteredLink(peer); !p.cut && !p.stopped {
		return p.out, p.in
	}
	return out, in
}

func (f *filter) take(step scenario.Step, self mesh.Addr) {
	if step.Kind == scenario.StopNode || step.Kind == scenario.StartNode {
		// A stopped node's radio still acknowledges frames, so its peers pretend that it does not.
		f.filteredLink(step.Node).stopped = step.Kind == scenario.StopNode
		return
	}
	peer, out, in := step.Peer, step.Forward, step.Reverse
	if step.Peer == self {
		peer, out, in = step.Node, in, out
	} else if step.Node != self {
		return
	}
	switch step.Kind {
	case scenario.Cut, scenario.Restore:
		f.filteredLink(peer).cut = step.Kind == scenario.Cut
	case scenario.SetLink:
		p := f.filteredLink(peer)
		p.out, p.in, p.pinned = out, in, true
	default:
	}
}

// admits decides whether a frame arrived, and gives it the signal that the topology says.
func (f *filter) admits(now mesh.Time, frame *mesh.Frame, r *rand.Rand) bool {
	_, in := f.quality(now, frame.From)
	if in.Signal.Known() {
		frame.Signal = in.Signal
	}
	return frame.To != mesh.Broadcast || in.Broadcast.Happens(r)
}

// passes decides whether a unicast and its ACK would get through before the retries ran out.
func (f *filter) passes(now mesh.Time, to mesh.Addr, r *rand.Rand) bool {
	out, in := f.quality(now, to)
	for range filterAttempts {
		if (out.Unicast * in.Broadcast).Happens(r) {
			return true
		}
	}
	return false
}
