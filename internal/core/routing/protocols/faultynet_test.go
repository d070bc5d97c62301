package protocols_test

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/node"
	"github.com/meshctl/meshctl/internal/core/routing/alarm"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// faultyNet is a world that does what the modelled air never would: it duplicates and reorders
// frames, and has links that work one way. With no faults set it is a perfect network.
type faultyNet struct {
	rand        *rand.Rand
	now         mesh.Time
	nodes       []*node.Node
	timers      alarm.Queue[func()]
	observe     journal.Observer
	lastArrival mesh.Time

	hears             [][]bool // by sender, then receiver
	loss, duplication mesh.Chance
	signal            mesh.Signal
	lateness          time.Duration                    // most that a frame is held back
	delay             func(from, to int) time.Duration // if set, added to that
	queue             func(node int) int               // if set, what a node is told of its queue
}

// newFaultyNet starts the scenario's nodes on its links. It takes no step that concerns the air.
func newFaultyNet(s *scenario.Scenario, stack *protocols.Stack, seed mesh.Seed, observe journal.Observer) *faultyNet {
	w := &faultyNet{rand: seed.For("air").Rand(), observe: observe}
	for i, member := range s.Nodes {
		w.hears = append(w.hears, make([]bool, len(s.Nodes)))
		script := node.Script{Self: member.Addr, Scenario: s, Seed: seed, Sensitivity: -90, Revision: param.LatestRevision}
		w.nodes = append(w.nodes, node.StartWith(stack, script, netPort{w, i}, 0, false))
	}
	for _, link := range s.Topology.Links {
		a, b := s.Nodes.Index(link.From), s.Nodes.Index(link.To)
		w.hears[a][b], w.hears[b][a] = link.Forward.Unicast > 0, link.Reverse.Unicast > 0
	}
	return w
}

func (w *faultyNet) plan(when mesh.Time, do func()) {
	w.timers.SetBy(&alarm.Alarm[func()]{Owner: do}, when)
}

func (w *faultyNet) runUntil(end mesh.Time) {
	for {
		var first *node.Node
		due := w.timers.Next()
		for _, n := range w.nodes {
			if n.Deadline() < due {
				first, due = n, n.Deadline()
			}
		}
		if due >= end {
			return
		}
		w.now = max(w.now, due)
		if first != nil {
			first.Advance(w.now)
		} else if do, ok := w.timers.Pop(w.now); ok {
			do()
		}
	}
}

// carry delivers a frame, perhaps twice, and reports whether it was acknowledged.
func (w *faultyNet) carry(from, to int, frame mesh.Frame) bool {
	if !w.hears[from][to] || w.loss.Happens(w.rand) {
		return false
	}
	for again := true; again; again = w.duplication.Happens(w.rand) {
		flight := time.Millisecond + time.Duration(w.rand.Float64()*w.rand.Float64()*float64(w.lateness))
		if w.delay != nil {
			flight += w.delay(from, to)
		}
		arrives := w.now.Add(flight)
		if w.lateness == 0 && w.delay == nil { // frames sent at one instant keep their order, which the timers alone would not
			arrives = max(arrives, w.lastArrival+1)
			w.lastArrival = arrives
		}
		w.plan(arrives, func() { w.nodes[to].Receive(w.now, frame) })
	}
	return w.hears[to][from] && !w.nodes[to].Stopped() && !w.loss.Happens(w.rand)
}

// netPort is the world as one node sees it.
type netPort struct {
	*faultyNet
	index int
}

func (a netPort) Transmit(frame mesh.Frame) {
	frame.Payload, frame.Signal = slices.Clone(frame.Payload), a.signal
	outcome := mesh.NotAcked
	for to := range a.nodes {
		if (frame.To == mesh.Broadcast || frame.To == addr(to+1)) && a.carry(a.index, to, frame) {
			outcome = mesh.Acked
		}
	}
	if frame.To != mesh.Broadcast {
		a.plan(a.now.Add(5*time.Millisecond), func() { a.nodes[a.index].Report(a.now, mesh.Report{Frame: frame, Outcome: outcome}) })
	}
}

func (netPort) Feedback() mesh.Feedback { return mesh.FullFeedback }

func (a netPort) QueueLength() int {
	if a.queue == nil {
		return 0
	}
	return a.queue(a.index + 1)
}

func (a netPort) Log(event *journal.Event) { a.observe(a.index, event) }
