package compare

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// links returns the causes among the candidate links. When there is a difference to
// explain, a link that the affected flows use need not be significant.
func (a analysis) links(candidates []candidate, differs bool) []Cause {
	var causes []Cause
	degraded := slices.ContainsFunc(candidates, func(c candidate) bool { return c.dir == worse && c.inUse() })
	for _, c := range candidates {
		if worthSaying := c.significant && c.effect >= remarkableEffect || differs && (c.significant || c.inUse()); !worthSaying {
			continue
		}
		cause := a.linkCause(c)
		cause.Weight = c.llr / (c.llr + significantLLR) * c.effect * c.effect * (0.1 + 0.9*c.involvement)
		// The links around a fault are quieter than planned, so their doing well explains nothing.
		if cause.Kind != LinkBetter || differs && !degraded {
			causes = append(causes, cause)
		}
	}
	return append(causes, a.isolated(causes)...)
}

// linkCause classifies a candidate's fault, and puts its evidence into a sentence.
func (a analysis) linkCause(c candidate) Cause {
	from, to := a.run.name(c.from), a.run.name(c.to)
	strongest := c.evidence[0]
	cause := Cause{Link: []mesh.Name{from, to}, Since: new(a.firstTried(strongest))}
	cited := slices.DeleteFunc(slices.Clone(c.evidence[:min(len(c.evidence), 2)]), func(e evidence) bool { return e.llr == 0 })
	var claim string
	switch dead, working := a.oneWay(c); {
	case c.dir == better && strongest.estimator == broadcastsHeard && strongest.expectedShare() < 0.01:
		if cause.Kind, claim = LinkUnexpected, "should not exist"; a.ref.simulated != nil {
			claim = "is new"
		}
	case c.dir == better:
		cause.Kind, claim = LinkBetter, "is better than expected"
	case working != nil:
		cause.Kind, claim = LinkOneWay, fmt.Sprintf("works only from %s to %s", a.run.name(working.from), a.run.name(working.to))
		cited = []evidence{*dead, *working}
	case a.arrivals(c.hop, strongest.span)+a.arrivals(c.back(), strongest.span) == 0:
		cause.Kind, claim = LinkMissing, "is missing"
	default:
		cause.Kind, claim = LinkWorse, "is worse than expected"
	}
	if span := strongest.span; span.Length() < a.run.scenario.End.Sub(0) {
		claim += fmt.Sprintf(" from %v to %v", span.From, span.To)
	}
	facts := make([]string, len(cited))
	for i, e := range cited {
		facts[i] = a.describeEvidence(e, i == 0)
	}
	cause.Summary = fmt.Sprintf("The link %s-%s %s: %s%s.", from, to, claim, strings.Join(facts, ", and "), a.lossNote(c.hop))
	return cause
}

// oneWay returns the broadcasts of both directions, if one has all but failed while the other is well.
func (a analysis) oneWay(c candidate) (dead, working *evidence) {
	for i, e := range c.evidence {
		switch {
		case e.estimator != broadcastsHeard:
		case e.llr >= suggestiveLLR && e.successes <= 0.1*e.expected:
			dead = &c.evidence[i]
		case e.llr == 0 && e.successes >= 2:
			working = &c.evidence[i]
		}
	}
	if dead == nil || working == nil {
		return nil, nil
	}
	return dead, working
}

func (a analysis) arrivals(h hop, span mesh.Span) (n int) {
	for i, f := range a.run.air.hops[h] {
		if span.Contains(a.run.air.slots.span(i).From) {
			n += f.arrived()
		}
	}
	return n
}

// firstTried is the first slot of the evidence in which anything was tried.
func (a analysis) firstTried(e evidence) mesh.Time {
	for i, f := range a.run.air.of(e.hop) {
		if from := a.run.air.slots.span(i).From; e.span.Contains(from) && e.estimator.read(f).tries > 0 {
			return from
		}
	}
	return e.span.From
}

func (a analysis) describeEvidence(e evidence, first bool) string {
	from, to := a.run.name(e.from), a.run.name(e.to)
	format := map[estimator]string{
		broadcastsHeard: "%s heard %.0f of %.0f broadcasts from %s",
		attemptsAcked:   "%s acknowledged %.0f of %.0f transmissions from %s",
		framesAcked:     "%s acknowledged %.0f of %.0f frames from %s",
		framesArrived:   "%s received %.0f of %.0f frames from %s",
	}[e.estimator]
	where := ""
	if first {
		where = " in " + a.ref.name
	}
	return fmt.Sprintf(format, to, e.successes, e.tries, from) + fmt.Sprintf(" (%.0f%%, against %.0f%%%s)", 100*e.share(), 100*e.expectedShare(), where)
}

// lossNote says how many packets ended on a link, if any did.
func (a analysis) lossNote(h hop) string {
	lost := a.run.losses.onLink[scenario.PairOf(h.from, h.to)]
	if lost == 0 {
		return ""
	}
	return "; " + textfmt.Count(lost, "packet") + " ended there"
}

// isolated blames a node when it has several links and has lost them all: one fault is likelier than many.
func (a analysis) isolated(links []Cause) []Cause {
	var causes []Cause
	for _, node := range a.run.scenario.Nodes {
		cause := Cause{Kind: NodeIsolated, Node: node.Name}
		missing := 0
		for _, link := range links {
			if link.Kind == LinkMissing && slices.Contains(link.Link, node.Name) {
				missing++
				cause.Weight, cause.Since = min(cause.Weight+link.Weight, 1), cmp.Or(cause.Since, link.Since)
			}
		}
		heard := func(other scenario.Node) bool {
			return a.arrivals(hop{node.Addr, other.Addr}, mesh.Span{To: mesh.Never})+a.arrivals(hop{other.Addr, node.Addr}, mesh.Span{To: mesh.Never}) > 0
		}
		if missing >= 2 && !slices.ContainsFunc(a.run.scenario.Nodes, heard) {
			cause.Summary = fmt.Sprintf("%s is cut off, as with a wrong channel or a loose antenna: it heard nobody and nobody heard it, and %d of its links are missing.", node.Name, missing)
			causes = append(causes, cause)
		}
	}
	return causes
}
