package compare

import (
	"math"
	"slices"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// gauge is one way to measure a hop.
type gauge uint8

const (
	broadcastsHeard gauge = iota
	attemptsAcked         // the finest for unicasts, if the radio counts its retries
	framesAcked           // the next best
	framesArrived         // for a radio that reports nothing
)

// rate is successes among tries.
type rate struct{ tries, successes float64 }

func (r rate) plus(other rate) rate {
	return rate{r.tries + other.tries, r.successes + other.successes}
}

// share is at most 1, though drivers duplicate frames.
func (r rate) share() float64 { return min(r.successes/r.tries, 1) }

func (g gauge) read(f frames) rate {
	switch g {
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

// unicastGauge picks the finest gauge that a hop's radio supports.
func unicastGauge(total frames) gauge {
	switch {
	case total.attempts > 0:
		return attemptsAcked
	case total.acked+total.failed > 0:
		return framesAcked
	default:
		return framesArrived
	}
}

// evidence is what one gauge says of one hop.
type evidence struct {
	hop
	gauge gauge
	rate
	// expected is the successes that the reference would have had in as many tries at the same times.
	expected float64
	span     mesh.Span
	// surprise is the log of how much likelier the counts are at their own rate than at the reference's.
	surprise float64
}

func (e evidence) expectedShare() float64 { return e.expected / e.tries }

// direction is which way a hop departs from the reference.
type direction float64

const (
	worse  direction = -1
	better direction = +1
)

// weigh compares a hop with the reference, slot by slot so that cuts and movement are allowed for.
// It looks at the whole run and at its most telling stretch, and returns the stronger case.
func (q inquiry) weigh(h hop, g gauge, way direction) evidence {
	slots, expected := q.run.air.slots, q.ref.rates(h, g)
	cells := make([]evidence, slots.count)
	for i, f := range q.run.air.of(h) {
		if r := g.read(f); r.tries > 0 && expected[i].tries > 0 && !q.run.blind(h.from, slots.span(i)) && !q.run.blind(h.to, slots.span(i)) {
			cells[i] = evidence{rate: r, expected: r.tries * expected[i].share()}
		}
	}
	sum := func(first, end int) evidence {
		e := evidence{hop: h, gauge: g, span: mesh.Span{From: slots.span(first).From, To: slots.span(end - 1).To}}
		for _, cell := range cells[first:end] {
			e.rate, e.expected = e.plus(cell.rate), e.expected+cell.expected
		}
		return e
	}
	whole := sum(0, slots.count)
	first, end := tellingStretch(cells, way)
	if first == end {
		return whole
	}
	part, likeness := sum(first, end), q.ref.likeness(h, g)
	whole.surprise = whole.surpriseTowards(way, likeness)
	part.surprise = part.surpriseTowards(way, likeness) - 2*math.Log(float64(slots.count)) // the price of choosing it
	if part.surprise > whole.surprise {
		return part
	}
	return whole
}

// linkSlack is the share of frames by which a link may depart from the reference for no fault of its own.
const linkSlack = 0.05

// tellingStretch finds the run of slots with the greatest departure.
func tellingStretch(cells []evidence, way direction) (first, end int) {
	var best, sum float64
	from := 0
	for i, cell := range cells {
		if sum <= 0 {
			from, sum = i, 0
		}
		if sum += float64(way)*(cell.successes-cell.expected) - 2*linkSlack*cell.tries; sum > best {
			best, first, end = sum, from, i+1
		}
	}
	return first, end
}

// surpriseTowards is a binomial likelihood ratio, on as many tries as are worth independent ones.
func (e evidence) surpriseTowards(way direction, likeness float64) float64 {
	p, allowed := e.share(), e.expectedShare()+float64(way)*linkSlack
	if float64(way)*(p-allowed) <= 0 {
		return 0
	}
	term := func(p, q float64) float64 {
		if p == 0 {
			return 0
		}
		return p * math.Log(p/q)
	}
	return e.tries / (1 + (e.tries-1)*likeness) * (term(p, allowed) + term(1-p, 1-allowed))
}

// likeness is the correlation between two tries of one run: near 0 where every seed has the same link, and
// high where a seed decides it, as at the edge of range. The reference's own sampling error adds to it.
func (r *reference) likeness(h hop, g gauge) float64 {
	var rates []rate
	var pooled rate
	for _, s := range r.samples {
		if one := g.read(s.totals.of(h)[0]); one.tries > 0 {
			rates, pooled = append(rates, one), pooled.plus(one)
		}
	}
	p := pooled.share()
	var scatter float64
	for _, one := range rates {
		scatter += one.tries * (one.share() - p) * (one.share() - p)
	}
	// The floor keeps one collision on a perfect link from passing for a spread.
	binomial := max(p*(1-p), linkSlack)
	return min(max(scatter/binomial-float64(len(rates)-1), 0)/pooled.tries+1/pooled.tries, 1)
}

// rates returns what to expect of a hop in each slot. Where the reference made too few tries
// to say, the slots around stand in, as far as nothing changed between the two nodes.
func (r *reference) rates(h hop, g gauge) []rate {
	const enough = 20
	cells, changing := r.air.of(h), r.changing(h)
	rates := make([]rate, len(cells))
	for first := 0; first < len(cells); {
		end, steady := first+1, g.read(cells[first])
		for ; !changing[first] && end < len(cells) && !changing[end]; end++ {
			steady = steady.plus(g.read(cells[end]))
		}
		for ; first < end; first++ {
			if rates[first] = g.read(cells[first]); rates[first].tries < enough {
				rates[first] = steady
			}
		}
	}
	return rates
}

// changing marks the slots in which a step or movement changes the link.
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
