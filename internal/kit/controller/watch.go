package controller

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
)

// Snapshot is the lab as last heard. It is a lossy view for people: no score comes from it.
// It shares its contents with other snapshots, so read it and change nothing.
type Snapshot struct {
	World record.World
	// Scenario is what the nodes are running, with the manual steps; or Controller.Idle while they stand by.
	Scenario *scenario.Scenario
	Progress control.Progress
	// Nodes are the scenario's, then the rest of the kit.
	Nodes []Node
	// Meters are summed over the nodes in the session.
	Meters map[scenario.FlowID]control.Meter
	// LeaseHolder is the operator of another controller that holds the lease.
	LeaseHolder string
	// Activity is what a slow operation of this controller is at.
	Activity string
	// Warning is a fault that threatens the run under way, with its remedy.
	Warning string
	// Log is the latest entries, oldest first. It grows only after Watch.
	Log []Entry
}

// Node is one node in a Snapshot.
type Node struct {
	scenario.Node
	control.Peer
	// ClockBound is how well its clock was last measured; 0 if it never was.
	ClockBound time.Duration
}

// State says in a word what the node is doing.
func (n Node) State() string {
	switch {
	case n.Heard.IsZero():
		return "unheard"
	case !n.Present():
		return "silent"
	case n.Status.Stopped:
		return "stopped"
	default:
		return string(n.Progress().Phase())
	}
}

// KitNodes returns the nodes to tell a user of. It leaves out the virtual nodes that no plan has needed, and so
// were never started. A node remembers its neighbours for a while, so it also leaves out those that a step has
// cut off or stopped.
func (s Snapshot) KitNodes() []Node {
	nodes := slices.DeleteFunc(slices.Clone(s.Nodes), func(n Node) bool {
		return s.World == record.Virtual && n.Heard.IsZero() && !s.Scenario.Nodes.Has(n.Name)
	})
	if s.Progress.Phase() != control.Running {
		return nodes
	}
	state := s.Scenario.At(s.Progress.Time)
	for i, n := range nodes {
		nodes[i].Status.Neighbours = slices.DeleteFunc(slices.Clone(n.Status.Neighbours), func(other control.Neighbour) bool {
			return state.Cuts[scenario.PairOf(n.Addr, other.Addr)] || state.Stopped[n.Addr] || state.Stopped[other.Addr]
		})
	}
	return nodes
}

// Snapshot never waits for a node.
func (c *Controller) Snapshot() Snapshot {
	snapshot := Snapshot{World: c.World, Scenario: c.Idle, Meters: map[scenario.FlowID]control.Meter{}}
	if s := c.current(); s != nil {
		snapshot.Scenario, snapshot.Progress = s.scenario(), s.progress()
	}
	peers := c.Client.Peers()
	c.mu.Lock()
	defer c.mu.Unlock()
	snapshot.Activity, snapshot.Warning, snapshot.Log = c.activity, c.warning, slices.Clip(c.log.entries)
	listed := map[mesh.Name]bool{}
	for _, n := range slices.Concat(snapshot.Scenario.Nodes, c.Idle.Nodes) {
		if listed[n.Name] {
			continue
		}
		listed[n.Name] = true
		peer := peers[n.Name]
		snapshot.Nodes = append(snapshot.Nodes, Node{Node: n, Peer: peer, ClockBound: c.clocks[n.Name].Bound})
		if holder := peer.Status.Holder; holder != nil && holder.ID != c.Client.Self.ID && peer.Present() {
			snapshot.LeaseHolder = holder.Operator
		}
		if peer.Status.Progress.Session != snapshot.Progress.Session {
			continue
		}
		for _, meter := range peer.Status.Meters {
			sum := snapshot.Meters[meter.Flow]
			sum.Add(meter)
			snapshot.Meters[meter.Flow] = sum
		}
	}
	return snapshot
}

// Watch keeps snapshots full until Close: with routing tables, clock bounds, the log,
// and what other controllers do. Call it once. It changes nothing in the lab.
func (c *Controller) Watch() {
	const refreshInterval = 200 * time.Millisecond
	c.work.Go(func() { every(c.ctx, refreshInterval, func() { _ = c.Refresh(c.ctx) }) }) // a silent node shows as one
	watching := map[mesh.Name]bool{}
	c.work.Go(func() {
		every(c.ctx, refreshInterval, func() {
			snapshot := c.Snapshot()
			c.logChanges(snapshot)
			for _, n := range snapshot.Nodes {
				if !watching[n.Name] {
					watching[n.Name] = true
					c.work.Go(func() { c.watchNode(n.Name) })
				}
			}
		})
	})
}

// watchNode renews the node's telemetry, at once when it restarts, and measures its clock now and then.
func (c *Controller) watchNode(name mesh.Name) {
	const clockInterval = time.Minute
	var (
		boot               control.Token
		renewed, clockRead time.Time
	)
	every(c.ctx, control.HeartbeatInterval/4, func() {
		peer := c.Client.Peer(name)
		if !peer.Present() || peer.Status.Boot == boot && time.Since(renewed) < control.WatchTerm/2 {
			return
		}
		ctx, cancel := context.WithTimeout(c.ctx, control.WatchTerm/2)
		defer cancel()
		err := tell(ctx, c, name, control.Watch, control.None{})
		if err != nil && c.ctx.Err() == nil && peer.Status.Boot != boot {
			c.Logf("", "%v", err)
		}
		if boot, renewed = peer.Status.Boot, time.Now(); err == nil && time.Since(clockRead) >= clockInterval {
			clockRead = time.Now()
			_, _ = c.readClock(ctx, name) // the bound stays as it was
		}
	})
}

// Entry is one line of the log.
type Entry struct {
	Time time.Time
	Node mesh.Name // "" for the lab as a whole
	Text string    // may come from a node, so clean it before it reaches a terminal
	// Console marks text from the node's serial console.
	Console bool
}

// Logf adds a line to the log.
func (c *Controller) Logf(node mesh.Name, format string, args ...any) {
	c.Log(Entry{Time: time.Now(), Node: node, Text: fmt.Sprintf(format, args...)})
}

// Log adds an entry.
func (c *Controller) Log(entry Entry) {
	const kept = 2000
	c.mu.Lock()
	defer c.mu.Unlock()
	c.log.entries = append(c.log.entries[max(len(c.log.entries)-kept+1, 0):], entry)
}
