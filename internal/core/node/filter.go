package node

import (
	"cmp"
	"time"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

const (
	// missedAckDelay is about what Linux takes to report a frame whose retries ran out.
	missedAckDelay = 5 * time.Millisecond
	usualAttempts  = 7 // 802.11's short retry limit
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

// admits decides whether a frame arrived. If the radio gives signals, the frame gets the one that the topology says.
func (n *Node) admits(frame *mesh.Frame) bool {
	_, in := n.filter.quality(n.now, frame.From)
	if in.Signal.Known() && n.filterFeedback().Signal {
		frame.Signal = in.Signal
	}
	return frame.To != mesh.Broadcast || in.Broadcast.Happens(n.rand)
}

// passes decides whether a unicast would get through before the retries ran out. The node
// learns that it did not only as it would of a real loss: by a report if its radio makes them.
func (n *Node) passes(frame mesh.Frame) bool {
	out, in := n.filter.quality(n.now, frame.To)
	chance, reported := out.Unicast, n.filterFeedback().Acks
	if reported {
		chance *= in.Broadcast // of its ACK
	}
	for range cmp.Or(n.script.Filter.Attempts, usualAttempts) {
		if chance.Happens(n.rand) {
			return true
		}
	}
	if reported {
		n.later.push(n.now.Add(missedAckDelay), mesh.Report{Frame: frame, Outcome: mesh.NotAcked})
	}
	return false
}

// filterFeedback is what the filter may make up. That of the first revision made up everything.
func (n *Node) filterFeedback() mesh.Feedback {
	if n.script.Revision == param.FirstRevision {
		return mesh.FullFeedback
	}
	return n.given()
}
