package doctor

import (
	"cmp"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/meshctl/meshctl/internal/core/air"
	"github.com/meshctl/meshctl/internal/mesh"
)

const (
	// A direction is weak if at most weakQuality of its transmissions cross, or at most weakArrival of its unicasts
	// arrive after all their retries.
	weakQuality, weakArrival mesh.Chance = 0.5, 0.75
	// It is healthy from these figures up, and falseAlarm bounds the chance that a kit of healthy links is said to have a weak one.
	healthyQuality, healthyArrival mesh.Chance = 0.8, 0.95
	falseAlarm                                 = 1e-3
)

// Share is how many of a number of tries succeeded.
type Share struct {
	Count int `json:"count"`
	Of    int `json:"of"`
}

// shareOf passes over any surplus, since drivers may duplicate frames.
func shareOf(count, of int) Share { return Share{Count: min(max(count, 0), of), Of: of} }

func (s Share) String() string {
	if s.Of == 0 {
		return "-"
	}
	return fmt.Sprintf("%d/%d", s.Count, s.Of)
}

// chance is 1 with no tries, which leaves any minimum to the other evidence.
func (s Share) chance() mesh.Chance {
	if s.Of <= 0 {
		return 1
	}
	return mesh.Chance(s.Count) / mesh.Chance(s.Of)
}

// below is the one-sided binomial test, at level alpha, that the true chance is less than p.
func (s Share) below(p mesh.Chance, alpha float64) bool {
	return s.Of > 0 && distuv.Binomial{N: float64(s.Of), P: float64(p)}.CDF(float64(s.Count)) < alpha
}

// Direction is what the link test found from one node to another.
type Direction struct {
	From mesh.Name `json:"from"`
	To   mesh.Name `json:"to"`
	// Quality estimates the share of a unicast's transmissions that cross. MAC retries hide most losses from Unicasts, so it is
	// the least of three figures: Unicasts, Broadcasts, which are never retried, and Transmissions less the losses of their ACKs.
	Quality mesh.Chance `json:"quality"`
	Weak    bool        `json:"weak"`

	Broadcasts    Share       `json:"broadcasts"`             // heard
	Unicasts      Share       `json:"unicasts,omitzero"`      // that arrived, after any retries
	Transmissions Share       `json:"transmissions,omitzero"` // of unicasts that were acknowledged, if the radio truly says
	Signal        mesh.Signal `json:"signal_dbm,omitzero"`
}

// Link is both directions between two nodes, of which at least one heard the other.
type Link struct {
	Forward Direction `json:"forward"`
	Reverse Direction `json:"reverse"`
	// Distant is set for a weak link that is only the edge of two radios' range, and that good links go round.
	Distant bool `json:"distant"`

	a, b *nodeState // Forward is from a to b
}

// Quality is that of the worse direction.
func (l Link) Quality() mesh.Chance { return min(l.Forward.Quality, l.Reverse.Quality) }

// Weak reports whether either direction is.
func (l Link) Weak() bool { return l.Forward.Weak || l.Reverse.Weak }

// good is more than not Weak, which a few poor probes are too little evidence for.
func (l Link) good() bool { return !l.Weak() && l.Quality() > weakQuality }

func (l Link) twoWay() bool { return l.Forward.Broadcasts.Count > 0 && l.Reverse.Broadcasts.Count > 0 }

// goodForBroadcasts leaves the unicasts out of account.
func (l Link) goodForBroadcasts() bool {
	return min(l.Forward.Broadcasts.chance(), l.Reverse.Broadcasts.chance()) > weakQuality
}

// atEdgeOfRange reports whether distance explains a weak link: it is faint, or its RSSI is too low for data at a rate
// that broadcasts are spared. One that loses broadcasts and yet carries data is a link that protocols keep, to their cost.
func (l Link) atEdgeOfRange(sensitivity mesh.Signal) bool {
	const rounding = 1 // dB
	tooLow := func(d Direction) bool { return d.Signal.Known() && d.Signal <= sensitivity+rounding }
	carries := func(d Direction) bool { return d.Unicasts.Count > 0 && d.Unicasts.chance() > weakQuality }
	return max(l.Forward.Broadcasts.chance(), l.Reverse.Broadcasts.chance()) <= faintShare ||
		(tooLow(l.Forward) || tooLow(l.Reverse)) && (l.goodForBroadcasts() || !carries(l.Forward) || !carries(l.Reverse))
}

// eachWay visits both directions, with the nodes at their ends.
func (l Link) eachWay(visit func(from, to *nodeState, d Direction)) {
	visit(l.a, l.b, l.Forward)
	visit(l.b, l.a, l.Reverse)
}

// links are all that the link test found, in the kit's order.
func (s *snapshot) links() []Link {
	links := linksAmong(s.nodes)
	if len(links) == 0 {
		return nil
	}
	radio, _ := air.Configure(s.inventory.Radio.Model) // reading the inventory has checked it
	good := joinedBy(links, Link.good)
	for i, l := range links {
		links[i].Distant = l.Weak() && good.together(l.a, l.b) && l.atEdgeOfRange(radio.Sensitivity())
	}
	return links
}

// linksAmong returns the links between the nodes that were tested, in the kit's order.
func linksAmong(nodes []*nodeState) (links []Link) {
	nodes = tested(nodes)
	for i, a := range nodes {
		for _, b := range nodes[i+1:] {
			if a.hears(b).Count > 0 || b.hears(a).Count > 0 {
				links = append(links, Link{a: a, b: b})
			}
		}
	}
	alpha := significance(len(links))
	for i, l := range links {
		links[i].Forward, links[i].Reverse = direction(l.a, l.b, alpha), direction(l.b, l.a, alpha)
	}
	return links
}

// significance is Bonferroni's correction: a link has two directions, each with three tests, which end at one of two sample sizes.
func significance(links int) float64 { return falseAlarm / float64(2*3*2*links) }

func direction(from, to *nodeState, alpha float64) Direction {
	in, out := to.tallies[from.Addr], from.tallies[to.Addr]
	d := Direction{
		From: from.Name, To: to.Name, Signal: in.Signal,
		Broadcasts: to.hears(from), Unicasts: shareOf(in.Unicasts, from.unicasts[to.Addr]),
	}
	if out.Attempts > 0 {
		d.Transmissions = shareOf(out.Acked, out.Attempts)
	}
	d.Quality = min(d.Broadcasts.chance(), d.Unicasts.chance())
	d.Weak = d.Broadcasts.chance() <= weakQuality && d.Broadcasts.below(healthyQuality, alpha) ||
		d.Unicasts.chance() <= weakArrival && d.Unicasts.below(healthyArrival, alpha)
	// An ACK comes back as a broadcast would. Where most are lost, the reports say little of this direction.
	if acks := from.hears(to).chance(); acks > weakQuality {
		crossed := d.Transmissions.chance() / acks
		d.Quality = min(d.Quality, crossed)
		d.Weak = d.Weak || crossed <= weakQuality && d.Transmissions.below(healthyQuality*healthyQuality, alpha)
	}
	return d
}

// hears returns how many of another's broadcasts reached n.
func (n *nodeState) hears(other *nodeState) Share {
	return shareOf(n.tallies[other.Addr].Broadcasts, other.broadcasts)
}

// bestFirst orders links by quality, and then by RSSI.
func bestFirst(links []Link) []Link {
	return slices.SortedStableFunc(slices.Values(links), func(k, l Link) int {
		return cmp.Or(cmp.Compare(l.Quality(), k.Quality()), cmp.Compare(l.Forward.Signal, k.Forward.Signal))
	})
}
