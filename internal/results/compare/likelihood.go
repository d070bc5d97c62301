package compare

import (
	"math"
	"slices"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// estimator is one way to estimate a hop's delivery ratio from the counts of its frames.
type estimator uint8

const (
	broadcastsHeard estimator = iota
	attemptsAcked             // the finest for unicasts, if the radio counts its retries
	framesAcked               // the next best
	framesArrived             // for a radio that reports nothing
)

// rate is successes among tries.
type rate struct{ tries, successes float64 }

func (r rate) plus(other rate) rate {
	return rate{r.tries + other.tries, r.successes + other.successes}
}

// share is at most 1, though drivers duplicate frames.
func (r rate) share() float64 { return min(r.successes/r.tries, 1) }

func (est estimator) read(f frames) rate {
	switch est {
	case broadcastsHeard:
		return rate{float64(f.broadcasts), float64(f.heard)}
	case attemptsAcked:
		// A frame that a filter refused has failed with no attempt.
		return rate{float64(max(f.attempts, f.acked+f.failed)), float64(f.acked)}
	case framesAcked:
		return rate{float64(f.acked + f.failed), float64(f.acked)}
	default:
		return rate{float64(f.sent), float64(f.received)}
	}
}

// unicastEstimator picks the finest estimator that a hop's radio supports.
func unicastEstimator(total frames) estimator {
	switch {
	case total.attempts > 0:
		return attemptsAcked
	case total.acked+total.failed > 0:
		return framesAcked
	default:
		return framesArrived
	}
}

// evidence is the test of one hop by one estimator.
type evidence struct {
	hop
	estimator estimator
	rate
	// expected is the successes that the reference would have had in as many tries at the same times.
	expected float64
	span     mesh.Span
	// llr is the log-likelihood ratio of the counts: at their own rate, against the reference's.
	llr float64
}

func (e evidence) expectedShare() float64 { return e.expected / e.tries }

// direction is which way a hop departs from the reference.
type direction float64

const (
	worse  direction = -1
	better direction = +1
)

// testHop makes a one-sided test of a hop against the reference, slot by slot so that cuts and mobility are
// allowed for. It tests the whole run and the window that departs most, and returns the stronger evidence.
func (a analysis) testHop(h hop, est estimator, dir direction) evidence {
	slots, expected := a.run.air.slots, a.ref.rates(h, est)
	cells := make([]evidence, slots.count)
	for i, f := range a.run.air.of(h) {
		if r := est.read(f); r.tries > 0 && expected[i].tries > 0 && !a.run.hasLogGap(h.from, slots.span(i)) && !a.run.hasLogGap(h.to, slots.span(i)) {
			cells[i] = evidence{rate: r, expected: r.tries * expected[i].share()}
		}
	}
	sum := func(first, end int) evidence {
		e := evidence{hop: h, estimator: est, span: mesh.Span{From: slots.span(first).From, To: slots.span(end - 1).To}}
		for _, cell := range cells[first:end] {
			e.rate, e.expected = e.plus(cell.rate), e.expected+cell.expected
		}
		return e
	}
	whole := sum(0, slots.count)
	first, end := maxDepartureWindow(cells, dir)
	if first == end {
		return whole
	}
	part, correlation := sum(first, end), a.ref.intraclassCorrelation(h, est)
	whole.llr = whole.logLikelihoodRatio(dir, correlation)
	part.llr = part.logLikelihoodRatio(dir, correlation) - 2*math.Log(float64(slots.count)) // Bonferroni's correction for the count² windows
	if part.llr > whole.llr {
		return part
	}
	return whole
}

// linkTolerance is the share of frames by which a healthy link may depart from the reference.
const linkTolerance = 0.05

// maxDepartureWindow finds the consecutive slots that depart most, by a one-sided CUSUM (the maximum subarray).
func maxDepartureWindow(cells []evidence, dir direction) (first, end int) {
	var best, sum float64
	from := 0
	for i, cell := range cells {
		if sum <= 0 {
			from, sum = i, 0
		}
		if sum += float64(dir)*(cell.successes-cell.expected) - 2*linkTolerance*cell.tries; sum > best {
			best, first, end = sum, from, i+1
		}
	}
	return first, end
}

// logLikelihoodRatio is that of a one-sided binomial test: the Kullback-Leibler divergence of the measured share
// from the allowed one, times the effective sample size, which is the tries over Kish's design effect.
func (e evidence) logLikelihoodRatio(dir direction, correlation float64) float64 {
	p, allowed := e.share(), e.expectedShare()+float64(dir)*linkTolerance
	if float64(dir)*(p-allowed) <= 0 {
		return 0
	}
	term := func(p, q float64) float64 {
		if p == 0 {
			return 0
		}
		return p * math.Log(p/q)
	}
	return e.tries / (1 + (e.tries-1)*correlation) * (term(p, allowed) + term(1-p, 1-allowed))
}

// intraclassCorrelation is the correlation between two tries of one run, estimated by the method of moments from
// the overdispersion among seeds. It is near 0 where every seed has the same link, and high where the seed
// decides, as at the edge of range. The reference's own sampling error adds to it.
func (r *reference) intraclassCorrelation(h hop, est estimator) float64 {
	var rates []rate
	var pooled rate
	for _, s := range r.samples {
		if one := est.read(s.totals.of(h)[0]); one.tries > 0 {
			rates, pooled = append(rates, one), pooled.plus(one)
		}
	}
	p := pooled.share()
	var squares float64
	for _, one := range rates {
		squares += one.tries * (one.share() - p) * (one.share() - p)
	}
	// The floor keeps one collision on a perfect link from passing for overdispersion.
	binomial := max(p*(1-p), linkTolerance)
	return min(max(squares/binomial-float64(len(rates)-1), 0)/pooled.tries+1/pooled.tries, 1)
}

// rates returns what to expect of a hop in each slot. Where the reference made too few tries
// to say, the slots around stand in, as far as nothing changed between the two nodes.
func (r *reference) rates(h hop, est estimator) []rate {
	const enough = 20
	cells, changing := r.air.of(h), r.changing(h)
	rates := make([]rate, len(cells))
	for first := 0; first < len(cells); {
		end, steady := first+1, est.read(cells[first])
		for ; !changing[first] && end < len(cells) && !changing[end]; end++ {
			steady = steady.plus(est.read(cells[end]))
		}
		for ; first < end; first++ {
			if rates[first] = est.read(cells[first]); rates[first].tries < enough {
				rates[first] = steady
			}
		}
	}
	return rates
}

// changing marks the slots in which a step or mobility changes the link.
func (r *reference) changing(h hop) []bool {
	if r.changes == nil {
		r.changes = changesOf(r.scenario, r.air.slots)
	}
	marks := make([]bool, r.air.slots.count)
	for _, about := range []scenario.Pair{scenario.PairOf(h.from, h.to), scenario.PairOf(h.from, 0), scenario.PairOf(h.to, 0)} {
		for _, slot := range r.changes[about] {
			marks[slot] = true
		}
	}
	return marks
}

// changesOf lists the slots in which each link changes. A node paired with nobody stands for all its links.
func changesOf(s *scenario.Scenario, slots slots) map[scenario.Pair][]int {
	changes := map[scenario.Pair][]int{}
	state := s.At(-1)
	for _, step := range s.StepsAndMoves() {
		until := step.At
		if i := s.Nodes.Index(step.Node); step.Kind == scenario.Move && i >= 0 && i < len(state.Courses) {
			state.Take(step, s.Nodes)
			until = state.Courses[i].Arrives
		}
		about := scenario.PairOf(step.Node, step.Peer)
		for slot := slots.at(step.At); step.Node != 0 && slot <= slots.at(until); slot++ {
			if !slices.Contains(changes[about], slot) {
				changes[about] = append(changes[about], slot)
			}
		}
	}
	return changes
}
