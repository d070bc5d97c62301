package doctor

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/mesh"
)

const (
	broadcastHails = 20
	unicastHails   = 4
	// greetedAtMost keeps a hundred radios on one desk from taking minutes.
	greetedAtMost = 4
	// A link is good in one direction at goodHails of the broadcasts, and dead at deadHails or fewer.
	goodHails = broadcastHails * 3 / 4
	deadHails = broadcastHails / 10
	// lastHail is how long the last frame of a pass may take to arrive.
	lastHail = 300 * time.Millisecond
)

// testLinks has every node broadcast, and then send large unicasts to its nearest two-way neighbours:
// small broadcasts cross links that data cannot, and some drivers pass nothing else.
func testLinks(ctx context.Context, client *control.Client, patients []*patient) {
	round := control.NewToken()
	over := time.Second + time.Duration(len(patients))*100*time.Millisecond
	patients = hail(ctx, client, patients, func(*patient) health.ProbeRequest {
		return health.ProbeRequest{Round: round, Pass: 1, To: []mesh.Addr{mesh.Broadcast}, Count: broadcastHails, Over: over}
	})
	for _, p := range patients {
		nearest := slices.SortedStableFunc(slices.Values(patients), func(a, b *patient) int {
			return cmp.Compare(b.hails[p.Addr].Signal, a.hails[p.Addr].Signal)
		})
		for _, q := range nearest {
			if min(p.hears(q), q.hears(p)) >= goodHails && len(p.greeted) < greetedAtMost {
				p.greeted = append(p.greeted, q.Addr)
			}
		}
	}
	hail(ctx, client, patients, func(p *patient) health.ProbeRequest {
		return health.ProbeRequest{Round: round, Pass: 2, To: p.greeted, Count: unicastHails, Over: over}
	})
}

// hail makes one pass, and returns the patients that took part in all of it.
func hail(ctx context.Context, client *control.Client, patients []*patient, hailing func(*patient) health.ProbeRequest) []*patient {
	each(patients, func(p *patient) {
		h := hailing(p)
		p.hails = nil
		if _, err := control.Call(ctx, client, p.Name, health.SendProbes, h); err == nil && sleep(ctx, h.Over+lastHail) {
			p.hails = map[mesh.Addr]health.Tally{}
		}
	})
	each(patients, func(p *patient) {
		if p.hails == nil {
			return
		}
		tallies, err := control.Call(ctx, client, p.Name, health.ProbeTallies, hailing(p).Round)
		if err != nil {
			p.hails = nil
		}
		for _, tally := range tallies {
			p.hails[tally.From] = tally
		}
	})
	return tested(patients)
}

func tested(patients []*patient) []*patient {
	return slices.DeleteFunc(slices.Clone(patients), func(p *patient) bool { return p.hails == nil })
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
func (p *patient) hears(other *patient) int {
	return min(p.hails[other.Addr].Broadcasts, broadcastHails)
}

func (c *chart) checkLinks(f *findings) {
	patients := tested(c.patients)
	for _, p := range patients {
		var deafTo, unreached []mesh.Name
		var heard, lost int
		for _, q := range patients {
			if q.hears(p) >= goodHails && p.hears(q) <= deadHails {
				deafTo, heard, lost = append(deafTo, q.Name), max(heard, p.hears(q)), max(lost, q.hears(p))
			}
			if slices.Contains(p.greeted, q.Addr) && q.hails[p.Addr].Unicasts == 0 {
				unreached = append(unreached, q.Name)
			}
		}
		if len(deafTo) > 0 {
			f.warn(p.Name, oneWay, fmt.Sprintf("one-way link: it hears %d of %d broadcasts from %s, which heard %d of its own", heard, broadcastHails, textfmt.List(deafTo), lost),
				fmt.Sprintf("level their transmit power, and check the antennas and any firewall on %s", p.Name))
		}
		if len(unreached) > 0 && len(unreached) == len(p.greeted) { // a few such links are the way of a field, and for a survey to find
			f.warn(p.Name, noUnicast, fmt.Sprintf("its broadcasts reach %s, but its full-size unicasts reach nobody", textfmt.List(unreached)),
				"move them closer, or try another driver or mode")
		}
	}
	checkIslands(f, patients)
}

// checkIslands finds the nodes that no chain of two-way links joins to the largest group.
func checkIslands(f *findings, patients []*patient) {
	var islands [][]mesh.Name
	for left := slices.Clone(patients); len(left) > 0; {
		island := []*patient{left[0]}
		var names []mesh.Name
		for left = left[1:]; len(island) > 0; island = island[1:] {
			p := island[0]
			names = append(names, p.Name)
			left = slices.DeleteFunc(left, func(q *patient) bool {
				linked := min(p.hears(q), q.hears(p)) > 0
				if linked {
					island = append(island, q)
				}
				return linked
			})
		}
		islands = append(islands, names)
	}
	slices.SortStableFunc(islands, func(a, b []mesh.Name) int { return cmp.Compare(len(b), len(a)) })
	for _, island := range islands[min(len(islands), 1):] {
		const remedy = "move it closer, and check its antenna, and that no firewall drops UDP on its radio"
		if len(island) == 1 {
			f.warn(island[0], isolated, "it has no two-way link to any node", remedy)
		} else {
			f.warn("", isolated, fmt.Sprintf("%s have no two-way link to the other nodes", textfmt.List(island)),
				"move them closer, or put a node between")
		}
	}
}
