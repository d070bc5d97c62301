// Package verify checks a run's routing tables from outside the protocols, after every
// change: no cycle among next hops, no sequence number that goes down, and paths as
// disjoint as the protocol promises. It needs the events of all nodes in order of time.
package verify

import (
	"fmt"
	"slices"
	"strings"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// maxBreaches is how many are described. One fault tends to repeat itself thousands of times.
const maxBreaches = 20

// Checker follows every node's table through the journal.
type Checker struct {
	roster  scenario.Roster
	promise routing.Disjointness
	index   map[mesh.Addr]int
	tables  map[mesh.Addr][]entry // by destination, then by node
	changes int

	breaches []string
	untold   int

	walk  uint64 // numbers the searches, so that none need clear its marks
	trail []int
}

type entry struct {
	mesh.Route
	walk uint64
	from mesh.Addr // the first hop by which that walk came here
}

// New returns a checker for a run whose tables start empty.
func New(roster scenario.Roster, promise routing.Disjointness) *Checker {
	c := &Checker{roster: roster, promise: promise, index: map[mesh.Addr]int{}, tables: map[mesh.Addr][]entry{}}
	for i, node := range roster {
		c.index[node.Addr] = i
	}
	return c
}

// Observe is a journal.Observer.
func (c *Checker) Observe(node int, event *journal.Event) {
	switch event.Kind {
	case journal.RouteChanged:
		c.changes++
		c.check(node, event.At, event.Route)
	case journal.Began, journal.Stopped:
		for _, table := range c.tables {
			table[node] = entry{}
		}
	default:
	}
}

// Changes is how many changes of route have been checked.
func (c *Checker) Changes() int { return c.changes }

// Breaches describes the first breaches, in order of time, and then counts the rest. A clean run has none.
func (c *Checker) Breaches() []string {
	if c.untold > 0 {
		return append(slices.Clip(c.breaches), fmt.Sprintf("and %d more", c.untold))
	}
	return c.breaches
}

func (c *Checker) check(node int, at mesh.Time, route mesh.Route) {
	table := c.tables[route.Destination]
	if table == nil {
		table = make([]entry, len(c.roster))
		c.tables[route.Destination] = table
	}
	held := &table[node]
	before := held.Route
	held.Route, held.Paths = route, before.Paths[:0]
	held.Paths = append(held.Paths, route.Paths...)
	for _, fault := range [...]string{
		numberFault(before, route), c.shapeFault(node, route), c.loopFault(table, node), c.relayFault(table, node),
	} {
		switch {
		case fault == "":
		case len(c.breaches) == maxBreaches:
			c.untold++
		default:
			c.breaches = append(c.breaches, fmt.Sprintf("at %v, %s's route to %s %s",
				at, c.roster[node].Name, c.roster.Name(route.Destination), fault))
		}
	}
}

// numberFault lets a number be forgotten only with an entry that was already invalid.
func numberFault(before, after mesh.Route) string {
	switch {
	case before.Known && after.Known && before.Sequence.After(after.Sequence):
		return fmt.Sprintf("went back from sequence number %d to %d", before.Sequence, after.Sequence)
	case before.Known && before.Valid() && !after.Known:
		return fmt.Sprintf("forgot sequence number %d while it was valid", before.Sequence)
	}
	return ""
}

func (c *Checker) shapeFault(node int, route mesh.Route) string {
	switch {
	case route.Valid() && route.Destination == c.roster[node].Addr:
		return "leads to the node itself"
	case c.promise == routing.SinglePath && len(route.Paths) > 1:
		return fmt.Sprintf("has %d paths, in a protocol that promises one", len(route.Paths))
	}
	for i, path := range route.Paths {
		for _, other := range route.Paths[:i] {
			if path.NextHop == other.NextHop {
				return "has two paths with the next hop " + string(c.roster.Name(path.NextHop))
			}
			if path.LastHop == other.LastHop {
				return "has two paths with the last hop " + string(c.roster.Name(path.LastHop))
			}
		}
	}
	return ""
}

// loopFault looks only for cycles through the node that changed, since any new one must pass there.
func (c *Checker) loopFault(table []entry, node int) string {
	c.walk++
	c.trail = c.trail[:0]
	if !c.leadsTo(table, node, node) {
		return ""
	}
	var names []string
	for _, i := range append(c.trail, node) {
		names = append(names, string(c.roster[i].Name))
	}
	return "closes the loop " + strings.Join(names, " > ")
}

// leadsTo searches along every path, spares included, and leaves the way that it found in c.trail.
func (c *Checker) leadsTo(table []entry, from, goal int) bool {
	table[from].walk = c.walk
	c.trail = append(c.trail, from)
	for _, path := range table[from].Paths {
		next, known := c.index[path.NextHop]
		if known && path.NextHop != table[from].Destination &&
			(next == goal || table[next].walk != c.walk && c.leadsTo(table, next, goal)) {
			return true
		}
	}
	c.trail = c.trail[:len(c.trail)-1]
	return false
}

// relayFault follows each of a node's paths as a packet would. It stops at a relay that holds
// another number: what that relay does is the work of a later discovery, which promised nothing here.
func (c *Checker) relayFault(table []entry, node int) string {
	route := table[node].Route
	if c.promise != routing.NodeDisjoint || len(route.Paths) < 2 {
		return ""
	}
	c.walk++
	for _, path := range route.Paths {
		for hop := path.NextHop; hop != route.Destination; {
			i, known := c.index[hop]
			if !known || !table[i].Valid() || table[i].Sequence != route.Sequence {
				break
			}
			relay := &table[i]
			if relay.walk == c.walk {
				if relay.from == path.NextHop {
					break // a loop, which loopFault reports
				}
				return fmt.Sprintf("has paths through %s and %s that share the relay %s",
					c.roster.Name(relay.from), c.roster.Name(path.NextHop), c.roster[i].Name)
			}
			relay.walk, relay.from = c.walk, path.NextHop
			hop = relay.Paths[0].NextHop
		}
	}
	return ""
}
