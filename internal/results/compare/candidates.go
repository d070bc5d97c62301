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
	// suggestiveLLR is the log-likelihood ratio of one broadcast missed on a perfect link. It may be all that a dead link leaves.
	suggestiveLLR = 2.5
	// significantLLR is a likelihood ratio of 400, which chance gives to fewer than one link in 400.
	significantLLR = 6
	// leastEffect is the smallest relative difference in a link's delivery that is worth a sentence.
	leastEffect = 0.1
	// remarkableEffect is the same for a run that agrees. Real timing alone moves a link's collisions by less.
	remarkableEffect = 0.25
)

// candidate is a link that may be at fault, with the outcome of its tests.
type candidate struct {
	hop // from the earlier node of the roster
	dir direction
	// evidence is for both directions, strongest first.
	evidence []evidence
	// llr is the sum of the evidence's log-likelihood ratios.
	llr float64
	// effect is the effect size: how far it departs, as a share of the larger of the two rates.
	effect float64
	// involvement is the share of the difference in delivery that it could explain.
	involvement float64
	significant bool
}

func (c candidate) inUse() bool { return c.involvement >= 0.1 }

// candidates returns the links that depart from the reference. One is significant if it passes
// Bonferroni's correction for the number of links, and no link of a null sample resembles it.
func (a analysis) candidates() []candidate {
	var candidates []candidate
	parts, pairs, inUse := a.flowShares(), a.pairs(), 0
	for _, h := range pairs {
		c := a.candidate(h)
		if c.involvement = a.involvement(h, parts); c.inUse() {
			inUse++
		}
		if c.llr >= suggestiveLLR && c.effect >= leastEffect {
			candidates = append(candidates, c)
		}
	}
	null := sync.OnceValue(func() []candidate { return a.ref.nullCandidates(pairs) })
	for i, c := range candidates {
		comparisons := len(pairs)
		if c.inUse() {
			comparisons = inUse
		}
		candidates[i].significant = c.llr >= significantLLR+math.Log(float64(comparisons)) && !slices.ContainsFunc(null(), c.resembles)
	}
	return candidates
}

// resembles reports whether another candidate comes near this one in both strength and effect size.
// Near is enough, as null samples are few.
func (c candidate) resembles(other candidate) bool {
	const near = 2.0 / 3
	return other.dir == c.dir && other.llr >= near*c.llr && other.effect >= near*c.effect
}

// nullCandidates is the empirical null distribution, by leave-one-out: the candidates in each null sample, with the other
// seeds as its reference. On a busy or mobile mesh losses come in bursts, so chance gives far larger ratios than the binomial allows.
func (r *reference) nullCandidates(links []hop) (found []candidate) {
	if m := r.simulated; m != nil { // as one run is set against another, so is each null sample against the next
		for i := range m.nullSamples {
			next := (i + 1) % len(m.nullSamples)
			found = append(found, m.candidatesIn(i, links, &reference{scenario: m.scenario, samples: m.samples[next : next+1], air: m.nullSamples[next]})...)
		}
		return found
	}
	for i, air := range r.nullSamples {
		r.air.add(air, -1)
		found = append(found, r.candidatesIn(i, links, r)...)
		r.air.add(air, 1)
	}
	return found
}

func (r *reference) candidatesIn(index int, links []hop, others *reference) (found []candidate) {
	a := analysis{run: &observation{sample: r.samples[index], scenario: r.scenario, air: r.nullSamples[index]}, ref: others}
	for _, link := range links {
		if c := a.candidate(link); c.llr >= suggestiveLLR {
			found = append(found, c)
		}
	}
	return found
}

// tightenDeliveryRanges lets the link tests count towards the verdict. Where chance alone spreads delivery widely,
// its range can hide a fault. So a flow that uses a significantly worse link is held to the mean and the tolerance.
// Of two runs either may be the degraded one, so there the same goes for a significantly better link.
func (a analysis) tightenDeliveryRanges(d *Diff, candidates []candidate) {
	for _, flow := range d.Flows {
		i := slices.IndexFunc(flow.Metrics, func(m Metric) bool { return m.Name == scenario.PDR })
		pdr, sent := &flow.Metrics[i], a.run.metrics[flow.Name][scenario.Sent]
		if pdr.Differs || pdr.Low == nil || pdr.Measured == nil {
			continue
		}
		uses := func(dir direction) bool {
			return slices.ContainsFunc(candidates, func(c candidate) bool {
				return c.significant && c.dir == dir && a.involvement(c.hop, []flowShare{{flow.Name.ID(), max(sent, 1), 1}}) >= 0.3
			})
		}
		tol := baseline{typical: a.run.metrics[flow.Name]}.overall(scenario.PDR)
		if uses(worse) {
			pdr.Low = new(max(*pdr.Low, *pdr.Reference-tol.below))
		}
		if d.Other != nil && uses(better) {
			pdr.High = new(min(*pdr.High, *pdr.Reference+tol.above))
		}
		if pdr.Differs = *pdr.Measured < *pdr.Low || *pdr.Measured > *pdr.High; pdr.Differs {
			d.Outside++
		}
	}
	d.conclude()
}

// pairs returns one hop for every two nodes that exchanged a frame, here or in the reference.
func (a analysis) pairs() []hop {
	nodes, pairs := a.run.scenario.Nodes, map[hop]bool{}
	for _, log := range []*airLog{a.run.air, a.ref.air} {
		for h := range log.hops {
			if from, to := nodes.Index(h.from), nodes.Index(h.to); from >= 0 && from < to {
				pairs[h] = true
			}
		}
	}
	return slices.SortedFunc(maps.Keys(pairs), hop.compare)
}

// candidate tests whether a link is worse and whether it is better, and returns the stronger result.
func (a analysis) candidate(link hop) candidate {
	down, up := a.candidateTowards(link, worse), a.candidateTowards(link, better)
	if up.llr > down.llr {
		return up
	}
	return down
}

func (a analysis) candidateTowards(link hop, dir direction) candidate {
	c := candidate{hop: link, dir: dir}
	for _, h := range []hop{link, link.back()} {
		for _, est := range []estimator{broadcastsHeard, unicastEstimator(a.run.totals.of(h)[0])} {
			if e := a.testHop(h, est, dir); e.tries > 0 {
				c.evidence = append(c.evidence, e)
				c.llr += e.llr
				if e.llr > 0 {
					c.effect += e.llr * math.Abs(e.share()-e.expectedShare()) / max(e.share(), e.expectedShare())
				}
			}
		}
	}
	c.effect /= cmp.Or(c.llr, 1)
	slices.SortStableFunc(c.evidence, func(x, y evidence) int { return cmp.Compare(y.llr, x.llr) })
	return c
}
