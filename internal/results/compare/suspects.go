package compare

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"sync"

	"github.com/meshctl/meshctl/internal/core/scenario"
)

const (
	// suggestive is the surprise of one broadcast missed on a perfect link. It may be all that a dead link leaves.
	suggestive = 2.5
	// convincing is a surprise that chance gives to fewer than one link in 400.
	convincing = 6
	// leastGap is the smallest difference in a link's delivery that is worth a sentence.
	leastGap = 0.1
	// remarkableGap is the same for a run that agrees. Real timing alone moves a link's collisions by less.
	remarkableGap = 0.25
)

// suspect is the case against one link.
type suspect struct {
	hop // from the earlier node of the roster
	way direction
	// evidence is for both directions, strongest first.
	evidence []evidence
	surprise float64
	// gap is how far it departs, as a share of the larger of the two rates.
	gap float64
	// involvement is the share of the difference in delivery that it could explain.
	involvement float64
	proven      bool
}

func (s suspect) inUse() bool { return s.involvement >= 0.1 }

// suspects returns the links that depart from the reference.
func (q inquiry) suspects() []suspect {
	var suspects []suspect
	stakes, pairs, inUse := q.stakes(), q.pairs(), 0
	for _, h := range pairs {
		s := q.suspect(h)
		if s.involvement = q.involvement(h, stakes); s.inUse() {
			inUse++
		}
		if s.surprise >= suggestive && s.gap >= leastGap {
			suspects = append(suspects, s)
		}
	}
	byChance := sync.OnceValue(func() []suspect { return q.ref.innocents(pairs) })
	for i, s := range suspects {
		rivals := len(pairs) // each a chance for chance
		if s.inUse() {
			rivals = inUse
		}
		suspects[i].proven = s.surprise >= convincing+math.Log(float64(rivals)) && !slices.ContainsFunc(byChance(), s.resembles)
	}
	return suspects
}

// resembles reports whether another case comes near this one in both strength and size. Near is enough, as witnesses are few.
func (s suspect) resembles(other suspect) bool {
	const near = 2.0 / 3
	return other.way == s.way && other.surprise >= near*s.surprise && other.gap >= near*s.gap
}

// innocents are the cases that can be made against the links of each witness, with the other seeds as its
// reference. On a busy or moving mesh losses come in bursts, and some cases are far stronger than the binomial allows.
func (r *reference) innocents(links []hop) (cases []suspect) {
	if m := r.mimic; m != nil { // as one run is set against another, so is each witness against the next
		for i := range m.witnesses {
			next := (i + 1) % len(m.witnesses)
			cases = append(cases, m.casesAgainst(i, links, &reference{scenario: m.scenario, samples: m.samples[next : next+1], air: m.witnesses[next]})...)
		}
		return cases
	}
	for i, air := range r.witnesses {
		r.air.add(air, -1)
		cases = append(cases, r.casesAgainst(i, links, r)...)
		r.air.add(air, 1)
	}
	return cases
}

func (r *reference) casesAgainst(witness int, links []hop, others *reference) (cases []suspect) {
	q := inquiry{run: &observation{sample: r.samples[witness], scenario: r.scenario, air: r.witnesses[witness]}, ref: others}
	for _, link := range links {
		if s := q.suspect(link); s.surprise >= suggestive {
			cases = append(cases, s)
		}
	}
	return cases
}

// corroborate lets the links have a say in the verdict. Where chance alone spreads delivery widely, its range is
// wide too. But chance is no excuse for a flow that uses a link proven worse: it is held to the mean and the tolerance.
// Of two runs either may be the spoilt one, so there the same goes for a link proven better.
func (q inquiry) corroborate(d *Diff, suspects []suspect) {
	for _, flow := range d.Flows {
		i := slices.IndexFunc(flow.Metrics, func(m Metric) bool { return m.Name == scenario.PDR })
		pdr, sent := &flow.Metrics[i], q.run.metrics[flow.Name][scenario.Sent]
		if pdr.Differs || pdr.Low == nil || pdr.Measured == nil {
			continue
		}
		uses := func(way direction) bool {
			return slices.ContainsFunc(suspects, func(s suspect) bool {
				return s.proven && s.way == way && q.involvement(s.hop, []stake{{flow.Name.ID(), max(sent, 1), 1}}) >= 0.3
			})
		}
		tolerance := yardstick{typical: q.run.metrics[flow.Name]}.overall(scenario.PDR)
		if uses(worse) {
			pdr.Low = new(max(*pdr.Low, *pdr.Reference-tolerance.below))
		}
		if d.Other != nil && uses(better) {
			pdr.High = new(min(*pdr.High, *pdr.Reference+tolerance.above))
		}
		if pdr.Differs = *pdr.Measured < *pdr.Low || *pdr.Measured > *pdr.High; pdr.Differs {
			d.Outside++
		}
	}
	d.conclude()
}

// pairs returns one hop for every two nodes that exchanged a frame, here or in the reference.
func (q inquiry) pairs() []hop {
	nodes, pairs := q.run.scenario.Nodes, map[hop]bool{}
	for _, log := range []*airLog{q.run.air, q.ref.air} {
		for h := range log.hops {
			if from, to := nodes.Index(h.from), nodes.Index(h.to); from >= 0 && from < to {
				pairs[h] = true
			}
		}
	}
	return slices.SortedFunc(maps.Keys(pairs), hop.compare)
}

// suspect makes the stronger case: that a link is worse, or that it is better.
func (q inquiry) suspect(link hop) suspect {
	down, up := q.suspectOf(link, worse), q.suspectOf(link, better)
	if up.surprise > down.surprise {
		return up
	}
	return down
}

func (q inquiry) suspectOf(link hop, way direction) suspect {
	s := suspect{hop: link, way: way}
	for _, h := range []hop{link, link.back()} {
		for _, g := range []gauge{broadcastsHeard, unicastGauge(q.run.totals.of(h)[0])} {
			if e := q.weigh(h, g, way); e.tries > 0 {
				s.evidence = append(s.evidence, e)
				s.surprise += e.surprise
				if e.surprise > 0 {
					s.gap += e.surprise * math.Abs(e.share()-e.expectedShare()) / max(e.share(), e.expectedShare())
				}
			}
		}
	}
	s.gap /= cmp.Or(s.surprise, 1)
	slices.SortStableFunc(s.evidence, func(a, b evidence) int { return cmp.Compare(b.surprise, a.surprise) })
	return s
}
