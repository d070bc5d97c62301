package record

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/mesh"
)

// crossChecker holds each journal to the others by causality: nothing is received that was not sent before.
type crossChecker struct {
	run      *Run
	end      mesh.Time
	evidence []*evidence
	places   map[mesh.Addr]int
	found    []contradiction
}

// contradiction is something that one node's journal has, and another's rules out.
type contradiction struct {
	receiver, sender int
	what             string
}

// crossCheck is given the evidence that has been gathered so far, and nil for the other journals.
func (r *Run) crossCheck(all []*evidence) (err error) {
	c := crossChecker{run: r, end: r.Scenario().End, evidence: all, places: map[mesh.Addr]int{}}
	suspect := make([]bool, len(all))
	for node, n := range r.Planned.Nodes {
		if c.places[n.Addr] = node; all[node] != nil {
			suspect[node] = all[node].anonymous()
		} else if all[node], err = r.gather(node); err != nil {
			return err
		}
	}
	for node := range all {
		c.checkFrames(node)
		c.checkRoutes(node)
		c.checkPackets(node)
	}
	return c.blame(suspect)
}

func (c *crossChecker) name(node int) mesh.Name { return c.run.Planned.Nodes[node].Name }

func (c *crossChecker) contradict(receiver, sender int, format string, args ...any) {
	if len(c.found) == 0 || c.found[len(c.found)-1].receiver != receiver || c.found[len(c.found)-1].sender != sender {
		c.found = append(c.found, contradiction{receiver, sender, fmt.Sprintf(format, args...)})
	}
}

func (c *crossChecker) checkFrames(node int) {
	exceeds := func(received, sent uint64) bool {
		if c.run.World == Sim {
			return received > sent
		}
		return received > sent+sent/2+20 // a real driver may pass on a frame twice
	}
	own := c.evidence[node]
	for _, peer := range slices.Sorted(maps.Keys(own.frames)) {
		sender, known := c.places[peer]
		if !known || c.evidence[sender].wholeUntil < c.end {
			continue
		}
		counts, theirs := own.frames[peer], c.evidence[sender]
		if sent := theirs.frames[own.self].sent; exceeds(counts.received, sent) {
			c.contradict(node, sender, "%s received %s from %s, which sent it %d", c.name(node), textfmt.Count(int(counts.received), "frame"), c.name(sender), sent)
		} else if exceeds(counts.heard, theirs.broadcasts) {
			c.contradict(node, sender, "%s heard %s from %s, which sent %d", c.name(node), textfmt.Count(int(counts.heard), "broadcast"), c.name(sender), theirs.broadcasts)
		}
	}
}

func (c *crossChecker) checkRoutes(node int) {
	learnt := c.evidence[node].learnt
	for _, destination := range slices.Sorted(maps.Keys(learnt)) {
		path := learnt[destination]
		sender, known := c.places[path.from]
		if !known || path.at <= c.run.leftovers() {
			continue
		}
		if at, did := c.evidence[sender].advertised[destination]; c.tooEarly(node, path.at, sender, at, did) {
			c.contradict(node, sender, "at %v %s has a route to %s that %s had not yet offered", path.at, c.name(node), c.run.Planned.Nodes.Name(destination), c.name(sender))
		}
	}
}

// checkPackets also holds the stamps in the delivered packets to their source's journal. Those of a kit are as good as
// random numbers. A few packets may be left over from the run before, so there one stamp that fits acquits the source.
func (c *crossChecker) checkPackets(node int) {
	own := c.evidence[node]
	fitting, unfitting := map[int]int{}, map[int]int{}
	for _, d := range own.delivered {
		source, known := c.places[d.packet.Source]
		if !known || d.stamp > d.at.Add(time.Second) || d.stamp >= c.evidence[source].wholeUntil || d.at <= c.run.leftovers() {
			continue
		}
		if made, did := c.evidence[source].made[d.packet]; !did || made != d.stamp {
			unfitting[source]++
			continue
		}
		fitting[source]++
		if sender, known := c.places[d.from]; known {
			if at, did := c.evidence[sender].forwarded[handover{d.packet, own.self}]; c.tooEarly(node, d.at, sender, at, did) {
				c.contradict(node, sender, "at %v %s has a packet that %s had not yet sent it", d.at, c.name(node), c.name(sender))
			}
		}
	}
	for _, source := range slices.Sorted(maps.Keys(unfitting)) {
		if c.run.World == Sim || fitting[source] == 0 && unfitting[source] > 1 {
			c.contradict(node, source, "%s received packets of %s that were generated at other times", c.name(node), c.name(source))
		}
	}
}

// tooEarly reports whether something was certainly received before it was sent, if it ever was, whatever the clocks' errors.
func (c *crossChecker) tooEarly(receiver int, received mesh.Time, sender int, sent mesh.Time, wasSent bool) bool {
	if !wasSent {
		sent = c.evidence[sender].wholeUntil
	}
	latest, receiverBound := c.run.Clock(receiver).Correct(received)
	earliest, senderBound := c.run.Clock(sender).Correct(sent)
	margin := receiverBound + senderBound
	if c.run.World != Sim {
		margin += time.Millisecond
	}
	return sent >= 0 && received < c.end && latest.Add(margin) < earliest
}

// blame names the suspect that contradicts the most other journals, or all those that tie for that.
func (c *crossChecker) blame(suspect []bool) error {
	opponents := map[int]map[int]bool{}
	for _, found := range c.found {
		for node, other := range map[int]int{found.receiver: found.sender, found.sender: found.receiver} {
			if suspect[node] {
				keepFirst(opponents, node, map[int]bool{})
				opponents[node][other] = true
			}
		}
	}
	if len(opponents) == 0 {
		return nil
	}
	nodes := slices.SortedFunc(maps.Keys(opponents), func(a, b int) int { return cmp.Or(len(opponents[b])-len(opponents[a]), a-b) })
	var names []mesh.Name
	for _, node := range nodes {
		if len(opponents[node]) == len(opponents[nodes[0]]) {
			names = append(names, c.name(node))
		}
	}
	example := c.found[slices.IndexFunc(c.found, func(f contradiction) bool { return f.receiver == nodes[0] || f.sender == nodes[0] })]
	suspects := "that of " + string(names[0])
	if len(names) > 1 {
		suspects = "one among those of " + textfmt.List(names)
	}
	return ForeignError{c.run.JournalsDir(), fmt.Sprintf("a journal is of another node or run, most likely %s: %s", suspects, example.what)}
}
