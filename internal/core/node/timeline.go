package node

import (
	"slices"
	"sort"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// timeline is the steps still to come.
type timeline struct {
	planned []scenario.Step // shared with other nodes, so never written
	end     mesh.Time
}

func (t *timeline) due() mesh.Time {
	if len(t.planned) == 0 {
		return mesh.Never
	}
	return t.planned[0].At
}

func (t *timeline) pop() scenario.Step {
	step := t.planned[0]
	t.planned = t.planned[1:]
	return step
}

func (t *timeline) add(step scenario.Step) {
	place := sort.Search(len(t.planned), func(i int) bool { return t.planned[i].At > step.At })
	t.planned = slices.Insert(slices.Clone(t.planned), place, step)
}

// follow plays the run up to now in the order that it was planned, however late the call is.
// A step comes before a packet that is due at the same instant.
func (n *Node) follow(now mesh.Time) {
	n.now = max(n.now, min(now, n.timeline.end))
	for {
		step, packet, probe := n.timeline.due(), n.traffic.due(), n.probeDue()
		next := min(step, packet, probe)
		if next > now || next >= n.timeline.end {
			break
		}
		switch next {
		case step:
			n.take(n.timeline.pop())
		case packet:
			n.generate()
		default:
			n.sendProbe()
		}
	}
	if now >= n.timeline.end {
		n.finish()
	} else if now >= n.nextTick {
		n.tick()
	}
}

func (n *Node) take(step scenario.Step) {
	if n.filter != nil {
		n.filter.take(step, n.script.Self)
	}
	switch mine := step.Node == n.script.Self; {
	case step.ChangesFlow():
		n.traffic.take(step)
	case step.Kind == scenario.Finish:
		n.timeline.end = step.At
	case mine && step.Kind == scenario.StopNode && !n.Stopped():
		n.remembered = n.remembered || step.At > 0
		n.halt()
		n.log(journal.Event{Kind: journal.Stopped})
	case mine && step.Kind == scenario.StartNode && n.Stopped():
		n.log(journal.Event{Kind: journal.Started})
		n.boot(n.remembered)
	case mine && step.Kind == scenario.Probe:
		n.addProbe(step)
	}
}

func (n *Node) finish() {
	n.settleRoutes()
	for _, held := range n.held.packets {
		n.drop(held.packet, journal.InFlight, 0)
	}
	n.tick()
	n.log(journal.Event{Kind: journal.Ended})
	n.ended, n.filter = true, nil
	if n.Stopped() {
		n.boot(true)
	}
}
