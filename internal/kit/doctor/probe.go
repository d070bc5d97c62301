package doctor

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/mesh"
)

const (
	broadcastProbes = 20
	unicastProbes   = 4
	// maxUnicastPeers keeps a hundred radios on one desk from taking minutes.
	maxUnicastPeers = 4
	// A link is good in one direction at goodProbes of the broadcasts, and dead at deadProbes or fewer.
	goodProbes = broadcastProbes * 3 / 4
	deadProbes = broadcastProbes / 10
	// lastProbeDelay is how long the last frame of a pass may take to arrive.
	lastProbeDelay = 300 * time.Millisecond
)

// testLinks has every node broadcast, and then send large unicasts to its nearest two-way neighbours:
// small broadcasts cross links that data cannot, and some drivers pass nothing else.
func testLinks(ctx context.Context, client *control.Client, nodes []*nodeState) {
	round := control.NewToken()
	over := time.Second + time.Duration(len(nodes))*100*time.Millisecond
	nodes = probePass(ctx, client, nodes, func(*nodeState) health.ProbeRequest {
		return health.ProbeRequest{Round: round, Pass: 1, To: []mesh.Addr{mesh.Broadcast}, Count: broadcastProbes, Over: over}
	})
	for _, n := range nodes {
		nearest := slices.SortedStableFunc(slices.Values(nodes), func(a, b *nodeState) int {
			return cmp.Compare(b.tallies[n.Addr].Signal, a.tallies[n.Addr].Signal)
		})
		for _, other := range nearest {
			if min(n.hears(other), other.hears(n)) >= goodProbes && len(n.unicastTo) < maxUnicastPeers {
				n.unicastTo = append(n.unicastTo, other.Addr)
			}
		}
	}
	probePass(ctx, client, nodes, func(n *nodeState) health.ProbeRequest {
		return health.ProbeRequest{Round: round, Pass: 2, To: n.unicastTo, Count: unicastProbes, Over: over}
	})
}

// probePass makes one pass, and returns the nodes that took part in all of it.
func probePass(ctx context.Context, client *control.Client, nodes []*nodeState, requestFor func(*nodeState) health.ProbeRequest) []*nodeState {
	each(nodes, func(n *nodeState) {
		request := requestFor(n)
		n.tallies = nil
		if _, err := control.Call(ctx, client, n.Name, health.SendProbes, request); err == nil && sleep(ctx, request.Over+lastProbeDelay) {
			n.tallies = map[mesh.Addr]health.Tally{}
		}
	})
	each(nodes, func(n *nodeState) {
		if n.tallies == nil {
			return
		}
		tallies, err := control.Call(ctx, client, n.Name, health.ProbeTallies, requestFor(n).Round)
		if err != nil {
			n.tallies = nil
		}
		for _, tally := range tallies {
			n.tallies[tally.From] = tally
		}
	})
	return tested(nodes)
}

func tested(nodes []*nodeState) []*nodeState {
	return slices.DeleteFunc(slices.Clone(nodes), func(n *nodeState) bool { return n.tallies == nil })
}

func sleep(ctx context.Context, d time.Duration) (whole bool) {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

// hears returns how many of another's broadcasts reached p.
func (n *nodeState) hears(other *nodeState) int {
	return min(n.tallies[other.Addr].Broadcasts, broadcastProbes)
}
