package doctor

import (
	"context"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/mesh"
)

const (
	firstBroadcasts, moreBroadcasts = 20, 40
	// The first unicasts are shared out, so that a hundred radios on one desk do not take minutes.
	// A kit of up to ten nodes has enough for every link.
	unicastsPerKit, leastPerNode, mostPerNode, leastPerLink = 400, 16, 40, 4
	// So many doubtful directions get moreUnicasts each.
	moreUnicasts, mostDoubtful = 30, 24

	// A pass leaves each node time for a frame's retries, and each neighbourhood several times the air time of its probes.
	shortestPass, senderTime, airTime = 500 * time.Millisecond, 25 * time.Millisecond, 2500 * time.Microsecond
	// A pass is over when no count has changed for quietTime, so that a queue or a stalled node does not pass for loss.
	quietTime, longestDrain = 200 * time.Millisecond, 15 * time.Second
)

// testLinks tests the links of the nodes that are fit and on the air, and returns findings for what it had to leave out.
func (s *snapshot) testLinks(ctx context.Context, client *control.Client) (skipped findings) {
	fit := s.fit()
	if slices.ContainsFunc(fit, func(n *nodeState) bool { return health.Recording(n.Peer) }) {
		skipped.warn("", notChecked, "the links were not tested, as a run is being recorded", "try again when it has ended")
	} else if onAir := slices.DeleteFunc(fit, func(n *nodeState) bool { return n.Status.Stopped }); len(onAir) > 1 {
		(&linkTest{client: client, round: control.NewToken(), nodes: onAir}).run(ctx)
		if untested := len(onAir) - len(tested(onAir)); untested > 0 {
			skipped.warn("", notChecked, fmt.Sprintf("the links of %d nodes were not tested", untested),
				"try again when no other operator holds the lab")
		}
	}
	return skipped
}

// linkTest is one round of link probes.
type linkTest struct {
	client *control.Client
	round  control.Token
	passes uint8
	nodes  []*nodeState // that have taken part in every pass
}

// probes says what each node is to send in a pass: the To and Count of its request.
type probes map[*nodeState]health.ProbeRequest

// run sends broadcasts, which show each loss, and then large unicasts: small broadcasts cross links that data cannot, and
// some drivers pass nothing else. Of each kind it sends a few, and more where those leave doubt (double sampling).
func (t *linkTest) run(ctx context.Context) {
	first := probes{}
	for _, n := range t.nodes {
		n.tallies, n.unicasts = map[mesh.Addr]health.Tally{}, map[mesh.Addr]int{}
		first.add(n, mesh.Broadcast, firstBroadcasts)
	}
	t.pass(ctx, first)
	t.pass(ctx, doubtfulBroadcasts(linksAmong(t.nodes)))
	t.pass(ctx, firstUnicasts(linksAmong(t.nodes), len(t.nodes)))
	t.pass(ctx, doubtfulUnicasts(linksAmong(t.nodes)))
}

func (p probes) add(from *nodeState, to mesh.Addr, count int) {
	if !slices.Contains(p[from].To, to) {
		p[from] = health.ProbeRequest{To: append(p[from].To, to), Count: count}
	}
}

func (p probes) frames(n *nodeState) int { return len(p[n].To) * p[n].Count }

func doubtfulBroadcasts(links []Link) probes {
	p := probes{}
	for _, l := range links {
		l.eachWay(func(from, _ *nodeState, d Direction) {
			if d.Broadcasts.chance() < healthyQuality {
				p.add(from, mesh.Broadcast, moreBroadcasts)
			}
		})
	}
	return p
}

// firstUnicasts go both ways on each node's best links. Weak ones wait, for their retries would crowd the air.
func firstUnicasts(links []Link, nodes int) probes {
	perNode := min(max(unicastsPerKit/max(nodes, 1), leastPerNode), mostPerNode)
	p := probes{}
	for _, l := range bestFirst(links) {
		a, b := len(p[l.a].To), len(p[l.b].To)
		if l.goodForBroadcasts() && (max(a, b) < perNode/leastPerLink || min(a, b) == 0) {
			l.eachWay(func(from, to *nodeState, _ Direction) { p.add(from, to.Addr, leastPerLink) })
		}
	}
	for n, request := range p {
		request.Count = max(perNode/len(request.To), request.Count)
		p[n] = request
	}
	return p
}

// doubtfulUnicasts go where the first did worse than the broadcasts, the worst first, and then on the best of the weak links.
func doubtfulUnicasts(links []Link) probes {
	p, left := probes{}, mostDoubtful
	addIf := func(l Link, doubtful func(Direction) bool) {
		l.eachWay(func(from, to *nodeState, d Direction) {
			if left > 0 && doubtful(d) {
				p.add(from, to.Addr, moreUnicasts)
				left--
			}
		})
	}
	links = bestFirst(links)
	for _, l := range slices.Backward(links) {
		addIf(l, func(d Direction) bool {
			return !l.Weak() && (d.Unicasts.chance() < healthyArrival || d.Quality < min(d.Broadcasts.chance(), healthyQuality))
		})
	}
	for _, l := range links {
		addIf(l, func(Direction) bool { return l.twoWay() && !l.goodForBroadcasts() })
	}
	return p
}

// pass sends probes, and brings every node's tallies up to date. A node that fails to take part loses them.
func (t *linkTest) pass(ctx context.Context, p probes) {
	if len(p) == 0 {
		return
	}
	t.passes++
	over := t.timeFor(p)
	t.each(func(n *nodeState) error {
		request, sends := p[n]
		if !sends {
			return nil
		}
		request.Round, request.Pass, request.Over = t.round, t.passes, over
		for _, to := range request.To {
			if to == mesh.Broadcast {
				n.broadcasts += request.Count
			} else {
				n.unicasts[to] += request.Count
			}
		}
		_, err := control.Call(ctx, t.client, n.Name, health.SendProbes, request)
		return err
	})
	sleep(ctx, over)
	t.count(ctx)
	for end := time.Now().Add(longestDrain); time.Now().Before(end); {
		if sleep(ctx, quietTime); !t.count(ctx) {
			return
		}
	}
}

func (t *linkTest) timeFor(p probes) time.Duration {
	var busiestNode, busiestAir int
	for _, n := range t.nodes {
		inRange := p.frames(n)
		for other := range p {
			if other != n && (t.passes == 1 || n.hears(other).Count > 0) {
				inRange += p.frames(other)
			}
		}
		busiestNode, busiestAir = max(busiestNode, p.frames(n)), max(busiestAir, inRange)
	}
	return max(shortestPass, time.Duration(busiestNode)*senderTime) + time.Duration(busiestAir)*airTime
}

// count fetches the tallies, and reports whether any has changed.
func (t *linkTest) count(ctx context.Context) bool {
	var changed atomic.Bool
	t.each(func(n *nodeState) error {
		tallies, err := control.Call(ctx, t.client, n.Name, health.ProbeTallies, t.round)
		for _, tally := range tallies {
			if n.tallies[tally.From] != tally {
				n.tallies[tally.From] = tally
				changed.Store(true)
			}
		}
		return err
	})
	return changed.Load()
}

// each drops the nodes for which do fails.
func (t *linkTest) each(do func(*nodeState) error) {
	each(t.nodes, func(n *nodeState) {
		if do(n) != nil {
			n.tallies = nil
		}
	})
	t.nodes = tested(t.nodes)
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
