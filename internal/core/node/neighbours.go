package node

import (
	"cmp"
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/addrmap"
)

const (
	maxNeighbours = 4096
	// neighbourMemory outlasts DSDV's period, the longest that a live neighbour of a busy mesh stays silent.
	neighbourMemory = 20 * time.Second
)

// neighbours counts the frames exchanged with each neighbour, a second at a time.
type neighbours struct {
	byAddr       addrmap.Map[neighbour]
	active       []mesh.Addr // in this second, in order of appearance
	broadcasts   uint32
	longestQueue int
}

type neighbour struct {
	addr     mesh.Addr
	active   bool
	heard    bool
	failures uint8 // frames in a row
	tally    journal.Tally
	signal   mesh.Signal // of the last frame heard
	heardAt  mesh.Time
	ackedAt  mesh.Time
	touched  mesh.Time
}

// Neighbour is a node that has been heard lately.
type Neighbour struct {
	Addr   mesh.Addr
	Heard  mesh.Time
	Signal mesh.Signal
}

// neighbour returns the entry for addr, or nil if it is not one that this node talks to.
// Finish with it before calling the protocol: a frame to a new neighbour moves the entries.
func (n *Node) neighbour(addr mesh.Addr) *neighbour {
	all := &n.neighbours
	entry := all.byAddr.Get(addr)
	if entry == nil {
		if addr == n.script.Self || !addr.IsUnicast() || !n.isMember(addr) || !n.makeRoom() {
			return nil
		}
		entry = all.byAddr.Put(addr, neighbour{addr: addr})
	}
	if !entry.active && !n.ended {
		entry.active = true
		all.active = append(all.active, addr)
	}
	entry.touched = n.now
	return entry
}

func (n *Node) makeRoom() bool {
	all := &n.neighbours
	if all.byAddr.Len() >= maxNeighbours {
		for _, entry := range all.byAddr.Values() {
			if !entry.active && n.now.Sub(entry.touched) > neighbourMemory {
				n.hops.Forget(entry.addr)
				all.byAddr.Delete(entry.addr)
			}
		}
	}
	return all.byAddr.Len() < maxNeighbours
}

func (entry *neighbour) count(frame *mesh.Frame) {
	if frame.To == mesh.Broadcast {
		entry.tally.Heard++
	} else {
		entry.tally.Received++
	}
	entry.tally.Signal = frame.Signal
	entry.heard, entry.heardAt, entry.signal = true, entry.touched, frame.Signal
}

func (entry *neighbour) countReport(report mesh.Report) {
	switch report.Outcome {
	case mesh.Acked:
		entry.tally.Acked++
	case mesh.NotAcked:
		entry.tally.Failed++
	default:
		return
	}
	entry.tally.Attempts += uint32(report.Attempts)
}

// tick journals the second gone by. It also shows that the node was alive, should its log break off.
func (n *Node) tick() {
	all := &n.neighbours
	for _, addr := range all.active {
		entry := all.byAddr.Get(addr)
		if entry.tally != (journal.Tally{}) {
			n.log(journal.Event{Kind: journal.Link, Peer: entry.addr, Tally: entry.tally})
		}
		entry.tally, entry.active = journal.Tally{}, false
	}
	n.log(journal.Event{Kind: journal.Tick, Broadcasts: all.broadcasts, Queue: uint32(all.longestQueue)})
	all.active, all.broadcasts, all.longestQueue = all.active[:0], 0, n.queueLength()
	for n.nextTick <= n.now {
		n.nextTick = n.nextTick.Add(tickInterval)
	}
}

// Neighbours returns the nodes heard lately, in order of address.
func (n *Node) Neighbours() []Neighbour {
	var heard []Neighbour
	for _, entry := range n.neighbours.byAddr.Values() {
		if entry.heard && n.now.Sub(entry.heardAt) <= neighbourMemory {
			heard = append(heard, Neighbour{Addr: entry.addr, Heard: entry.heardAt, Signal: entry.signal})
		}
	}
	slices.SortFunc(heard, func(a, b Neighbour) int { return cmp.Compare(a.Addr, b.Addr) })
	return heard
}
