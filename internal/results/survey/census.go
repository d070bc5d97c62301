package survey

import (
	"cmp"
	"math"
	"slices"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Census totals the frames that the nodes of any run exchanged. Nodes are places in its roster.
type Census struct {
	places     map[mesh.Addr]int
	broadcasts []uint32
	tallies    map[[2]int]journal.Tally // by the node that counted, then its peer
	signals    map[[2]int]signals       // by sender, then receiver
}

// NewCensus starts with nothing counted.
func NewCensus(nodes scenario.Roster) *Census {
	c := &Census{places: map[mesh.Addr]int{}, broadcasts: make([]uint32, len(nodes)), tallies: map[[2]int]journal.Tally{}, signals: map[[2]int]signals{}}
	for i, node := range nodes {
		c.places[node.Addr] = i
	}
	return c
}

// Observe is a journal.Observer.
func (c *Census) Observe(node int, e *journal.Event) {
	if e.Kind == journal.Tick {
		c.broadcasts[node] += e.Broadcasts
	}
	if e.Kind != journal.Link {
		return
	}
	peer, known := c.places[e.Peer]
	if !known {
		return
	}
	mine, inward := [2]int{node, peer}, [2]int{peer, node}
	total := c.tallies[mine]
	total.Add(e.Tally)
	c.tallies[mine] = total
	if e.Tally.Signal.Known() {
		c.signals[inward] = c.signals[inward].plus(signals{float64(e.Tally.Signal), 1})
	}
}

// Arrivals returns, in order, each sender and receiver between which a frame arrived.
func (c *Census) Arrivals() [][2]int {
	var ends [][2]int
	for key, tally := range c.tallies {
		if tally.Heard+tally.Received > 0 {
			ends = append(ends, [2]int{key[1], key[0]})
		}
	}
	slices.SortFunc(ends, func(a, b [2]int) int { return cmp.Or(a[0]-b[0], a[1]-b[1]) })
	return ends
}

// Counts returns what both ends counted of one direction.
func (c *Census) Counts(from, to int) Counts {
	out, in := c.tallies[[2]int{from, to}], c.tallies[[2]int{to, from}]
	return Counts{
		Broadcasts: c.broadcasts[from], Heard: in.Heard,
		Unicasts: out.Sent, Received: in.Received, Acked: out.Acked, Failed: out.Failed, Attempts: out.Attempts,
	}
}

// Signal is the mean of the RSSI readings that the receiver logged, one a second.
func (c *Census) Signal(from, to int) mesh.Signal { return c.signals[[2]int{from, to}].mean() }

type signals struct{ sum, count float64 }

func (s signals) plus(other signals) signals {
	return signals{s.sum + other.sum, s.count + other.count}
}

func (s signals) mean() mesh.Signal { return mesh.Signal(math.Round(s.sum / max(s.count, 1))) }

// BroadcastShare is the share of the broadcasts that were heard, or 0 if none was sent.
func (c Counts) BroadcastShare() mesh.Chance {
	return min(mesh.Chance(c.Heard)/mesh.Chance(max(c.Broadcasts, 1)), 1)
}
