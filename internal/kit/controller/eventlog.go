package controller

import (
	"cmp"
	"fmt"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// log is the entries, and what has been written about already.
type log struct {
	entries []Entry

	// These belong to the one goroutine that calls logChanges.
	nodes   map[mesh.Name]logged
	session control.SessionID
	until   mesh.Time
}

type logged struct {
	boot    control.Token
	present bool
	notice  uint64
}

// logChanges logs what has changed since the snapshot before.
func (c *Controller) logChanges(s Snapshot) {
	if c.log.nodes == nil {
		c.log.nodes = map[mesh.Name]logged{}
	}
	if s.Progress.Session != c.log.session {
		c.log.session, c.log.until = s.Progress.Session, -1
		c.Logf("", "the nodes run %s", s.Scenario.Protocol)
	}
	for _, step := range s.Scenario.Steps {
		if step.At > c.log.until && step.At <= s.Progress.Time {
			c.Logf("", "%s", step.Describe(s.Scenario.Nodes))
		}
	}
	c.log.until = max(c.log.until, s.Progress.Time)
	for _, n := range s.Nodes {
		c.log.nodes[n.Name] = c.logNodeChanges(s, n, c.log.nodes[n.Name])
	}
}

func (c *Controller) logNodeChanges(s Snapshot, n Node, before logged) logged {
	now := logged{boot: n.Status.Boot, present: n.Present(), notice: before.notice}
	switch {
	case now.boot != before.boot && before.boot != 0:
		now.notice = 0
		c.Logf(n.Name, "its agent has restarted")
	case now.present && !before.present:
		c.Logf(n.Name, "heard over %s", Via(n.Peer))
	case before.present && !now.present:
		c.Logf(n.Name, "has fallen silent")
	}
	for _, notice := range n.Status.Notices {
		if notice.Number <= now.notice {
			continue
		}
		if text, ok := Remark(notice.Note, notice.Subject, s.Scenario.Nodes); ok {
			c.Logf(n.Name, "%s", text)
		}
		now.notice = notice.Number
	}
	return now
}

// remarks each have a place for the note's subject.
var remarks = map[routing.Note]string{
	routing.DiscoveryBegun:  "searches for a route to %s",
	routing.DiscoveryFailed: "finds no route to %s",
	routing.RepairBegun:     "repairs its route to %s",
	routing.LinkUnanswered:  "gets no ACK from %s",
	routing.LinkSilent:      "no longer hears %s",
	routing.Blacklisted:     "blacklists %s as one-way",
	routing.WeakSignal:      "finds the signal of %s weak",
	routing.WeakByHelloLoss: "misses HELLOs from %s",
	routing.Congested:       "warns %s of congestion",
	routing.PathSwitched:    "takes another path to %s",
	routing.LinkRegained:    "takes the link to %s back",
	routing.ReportsFalse:    "finds that its driver reports frames to %s as failed though they arrive",
	routing.Malformed:       "cannot read a message from %s",
}

// Remark words a protocol's note for a log, to follow the node's name. Each request of a search is not worth a line.
func Remark(note routing.Note, subject mesh.Addr, nodes scenario.Roster) (text string, worthLogging bool) {
	if note == routing.RequestOriginated {
		return "", false
	}
	return fmt.Sprintf(cmp.Or(remarks[note], "notes "+note.String()+" of %s"), nodes.Name(subject)), true
}
