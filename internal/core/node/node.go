// Package node is all that one node does in a run: routing, forwarding, generating
// traffic, following its timeline and logging. It is a deterministic state machine
// with no clock, goroutine or I/O, so every world runs the very same code.
package node

import (
	"math/rand/v2"
	"time"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/node/hopack"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// World is what surrounds a node. Its methods copy what they keep, and call nothing on the node but Report.
type World interface {
	// Transmit hands a frame to the radio.
	Transmit(frame mesh.Frame)
	// QueueLength is the number of frames that wait for the radio.
	QueueLength() int
	// Feedback is what the radio is at present known to tell.
	Feedback() mesh.Feedback
	// Log takes the node's events, from Began to Ended.
	Log(event *journal.Event)
}

// Node is one node in one run. Its owner calls it from one goroutine, calls Advance
// whenever Deadline comes, and asks Deadline again after every call.
//
// Advancing to the scenario's end closes the log. The node then goes on routing
// for whoever uses the mesh, with no filter and no test traffic.
type Node struct {
	// What every frame received touches comes first, so that it takes few cache lines.
	now        mesh.Time
	deadline   mesh.Time
	scripted   mesh.Time // scriptDue, which only following the script or amending it changes
	busy       bool      // inside an input
	ended      bool
	protocol   routing.Protocol // nil while stopped
	stack      *protocols.Stack
	filter     *filter     // nil where the air does that job
	changed    []mesh.Addr // destinations to journal at the end of this input
	later      delayLine
	held       heldPackets
	neighbours neighbours
	hops       *hopack.Endpoint

	script     Script
	world      World
	rand       *rand.Rand
	nextTick   mesh.Time
	timeline   timeline
	traffic    traffic
	probes     probeTrains
	revision   uint64
	remembered bool // its peers may hold routes through an earlier life of it
	deliverIP  func(packet []byte)

	// Scratch space, so that forwarding allocates nothing.
	event  journal.Event
	paths  []mesh.Path
	packet [mesh.MaxPayload]byte
	poll   [mesh.MaxPayload]byte
}

const tickInterval = time.Second

// StartWith starts a node at now. It catches up with the timeline, and sends none of the packets
// that it missed. Restarted is set when its peers may remember an earlier life of it.
func StartWith(stack *protocols.Stack, script Script, world World, now mesh.Time, restarted bool) *Node {
	s := script.Scenario
	n := &Node{
		script: script, world: world, stack: stack,
		rand:       script.Seed.For(script.Self.String()).Rand(),
		now:        now,
		nextTick:   (now/mesh.Time(tickInterval) + 1) * mesh.Time(tickInterval),
		timeline:   timeline{planned: s.Steps, end: s.End},
		traffic:    newTraffic(script, now),
		filter:     newFilter(script.Filter),
		busy:       true,
		remembered: restarted || script.Revision == param.FirstRevision,
	}
	n.resetHops()
	n.log(journal.Event{Kind: journal.Began})
	if n.isMember(script.Self) {
		n.boot(restarted)
	}
	n.scripted = n.scriptDue()
	n.leave()
	return n
}

// Deadline is when Advance must next be called.
func (n *Node) Deadline() mesh.Time { return n.deadline }

// Advance does all that is due by now.
func (n *Node) Advance(now mesh.Time) {
	n.enter(now)
	n.leave()
}

// Stopped reports whether a step has switched the node off.
func (n *Node) Stopped() bool { return n.protocol == nil }

// Ended reports whether the run is over.
func (n *Node) Ended() bool { return n.ended }

// enter begins an input: whatever fell due before it happens first.
func (n *Node) enter(now mesh.Time) {
	n.busy = true
	if now >= n.deadline {
		if now >= n.scripted && !n.ended {
			n.follow(now)
			n.scripted = n.scriptDue()
		}
		n.now = max(n.now, now)
		n.runTimers()
	}
	n.now = max(n.now, now)
}

// leave finishes an input.
func (n *Node) leave() {
	n.settleRoutes()
	n.deadline = min(n.scripted, n.later.due(), n.held.due(), n.hops.Deadline())
	if n.protocol != nil {
		n.deadline = min(n.deadline, n.protocol.Deadline())
	}
	n.busy = false
}

// scriptDue is when the node next has something to do that no frame prompts.
func (n *Node) scriptDue() mesh.Time {
	if n.ended {
		return mesh.Never
	}
	return min(n.nextTick, n.timeline.due(), n.timeline.end, n.traffic.due(), n.probeDue())
}

func (n *Node) runTimers() {
	if n.protocol != nil && n.protocol.Deadline() <= n.now {
		n.protocol.Advance(n.now)
		n.settleRoutes()
	}
	for n.later.due() <= n.now {
		n.release(n.later.pop())
	}
	if n.hops.Deadline() <= n.now {
		n.hops.Advance(n.now)
		n.settleRoutes()
	}
	n.tendHeld()
}

func (n *Node) resetHops() {
	n.hops = hopack.New(n.script.Self, n.stack.Forwarding.HopAckTimeout, hopHost{n})
}

func (n *Node) boot(restarted bool) {
	n.protocol = n.stack.Settings.Start(routing.Config{
		Self: n.script.Self, Now: n.now, Rand: n.rand, Restarted: restarted, Sensitivity: n.script.Sensitivity,
		LinkFeedback: n.Detector() != mesh.ByHello,
	}, host{n})
}

// halt forgets everything, as a power cut would.
func (n *Node) halt() {
	n.settleRoutes()
	for len(n.held.packets) > 0 {
		n.dropHeld(0, journal.NodeStopped)
	}
	n.protocol = nil
	n.revision++
	n.later.dropBroadcasts()
	n.resetHops()
}

func (n *Node) isMember(addr mesh.Addr) bool {
	roster := n.script.Scenario.Nodes
	return n.ended || len(roster) == 0 || roster.Index(addr) >= 0
}

func (n *Node) log(event journal.Event) {
	if !n.ended {
		n.event = event
		n.event.At = n.now
		n.world.Log(&n.event)
	}
}

func (n *Node) logPacket(kind journal.Kind, p packet, peer mesh.Addr) {
	if p.kind() == testPacket {
		n.log(journal.Event{Kind: kind, Packet: p.id(), Peer: peer})
	}
}

func (n *Node) drop(p packet, reason journal.Reason, nextHop mesh.Addr) {
	if p.kind() == testPacket {
		n.log(journal.Event{Kind: journal.Dropped, Packet: p.id(), Reason: reason, Peer: nextHop})
	} else if p.source() == n.script.Self && (reason == journal.NoRoute || reason == journal.BufferTimeout) {
		n.sayUnreachable(p.body())
	}
}

func (n *Node) note(note routing.Note, subject mesh.Addr) {
	n.log(journal.Event{Kind: journal.Noted, Note: note, Peer: subject})
}

// Amend adds a step to the timeline. One that is already due is taken at once.
func (n *Node) Amend(now mesh.Time, step scenario.Step) {
	n.timeline.add(step)
	n.scripted = n.scriptDue()
	n.deadline = min(n.deadline, step.At)
	n.Advance(now)
}
