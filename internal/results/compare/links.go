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

// links returns the causes among the suspects. When there is a difference to
// explain, a link that the affected flows use needs no proof.
func (q inquiry) links(suspects []suspect, differs bool) []Cause {
	var causes []Cause
	spoilt := slices.ContainsFunc(suspects, func(s suspect) bool { return s.way == worse && s.inUse() })
	for _, s := range suspects {
		if worthSaying := s.proven && s.gap >= remarkableGap || differs && (s.proven || s.inUse()); !worthSaying {
			continue
		}
		cause := q.accuse(s)
		cause.Weight = s.surprise / (s.surprise + convincing) * s.gap * s.gap * (0.1 + 0.9*s.involvement)
		// The links around a fault are quieter than planned, so their doing well explains nothing.
		if cause.Kind != LinkBetter || differs && !spoilt {
			causes = append(causes, cause)
		}
	}
	return append(causes, q.isolated(causes)...)
}

// accuse puts the case into a sentence.
func (q inquiry) accuse(s suspect) Cause {
	from, to := q.run.name(s.from), q.run.name(s.to)
	strongest := s.evidence[0]
	cause := Cause{Link: []mesh.Name{from, to}, Since: new(q.onset(strongest))}
	cited := slices.DeleteFunc(slices.Clone(s.evidence[:min(len(s.evidence), 2)]), func(e evidence) bool { return e.surprise == 0 })
	var claim string
	switch deaf, sound := q.oneWay(s); {
	case s.way == better && strongest.gauge == broadcastsHeard && strongest.expectedShare() < 0.01:
		if cause.Kind, claim = LinkUnexpected, "should not exist"; q.ref.mimic != nil {
			claim = "is new"
		}
	case s.way == better:
		cause.Kind, claim = LinkBetter, "is better than expected"
	case sound != nil:
		cause.Kind, claim = LinkOneWay, fmt.Sprintf("works only from %s to %s", q.run.name(sound.from), q.run.name(sound.to))
		cited = []evidence{*deaf, *sound}
	case q.arrivals(s.hop, strongest.span)+q.arrivals(s.back(), strongest.span) == 0:
		cause.Kind, claim = LinkMissing, "is missing"
	default:
		cause.Kind, claim = LinkWorse, "is worse than expected"
	}
	if span := strongest.span; span.Length() < q.run.scenario.End.Sub(0) {
		claim += fmt.Sprintf(" from %v to %v", span.From, span.To)
	}
	facts := make([]string, len(cited))
	for i, e := range cited {
		facts[i] = q.cite(e, i == 0)
	}
	cause.Summary = fmt.Sprintf("The link %s-%s %s: %s%s.", from, to, claim, strings.Join(facts, ", and "), q.toll(s.hop))
	return cause
}

// oneWay returns the broadcasts of both directions, if one has all but failed while the other is well.
func (q inquiry) oneWay(s suspect) (deaf, sound *evidence) {
	for i, e := range s.evidence {
		switch {
		case e.gauge != broadcastsHeard:
		case e.surprise >= suggestive && e.successes <= 0.1*e.expected:
			deaf = &s.evidence[i]
		case e.surprise == 0 && e.successes >= 2:
			sound = &s.evidence[i]
		}
	}
	if deaf == nil || sound == nil {
		return nil, nil
	}
	return deaf, sound
}

func (q inquiry) arrivals(h hop, span mesh.Span) (n int) {
	for i, f := range q.run.air.hops[h] {
		if span.Contains(q.run.air.slots.span(i).From) {
			n += f.arrived()
		}
	}
	return n
}

// onset is the first slot of the evidence in which anything was tried.
func (q inquiry) onset(e evidence) mesh.Time {
	for i, f := range q.run.air.of(e.hop) {
		if from := q.run.air.slots.span(i).From; e.span.Contains(from) && e.gauge.read(f).tries > 0 {
			return from
		}
	}
	return e.span.From
}

func (q inquiry) cite(e evidence, first bool) string {
	from, to := q.run.name(e.from), q.run.name(e.to)
	format := map[gauge]string{
		broadcastsHeard: "%s heard %.0f of %.0f broadcasts from %s",
		attemptsAcked:   "%s acknowledged %.0f of %.0f transmissions from %s",
		framesAcked:     "%s acknowledged %.0f of %.0f frames from %s",
		framesArrived:   "%s received %.0f of %.0f frames from %s",
	}[e.gauge]
	where := ""
	if first {
		where = " in " + q.ref.name
	}
	return fmt.Sprintf(format, to, e.successes, e.tries, from) + fmt.Sprintf(" (%.0f%%, against %.0f%%%s)", 100*e.share(), 100*e.expectedShare(), where)
}

// toll says how many packets ended on a link, if any did.
func (q inquiry) toll(h hop) string {
	lost := 0
	for _, p := range q.run.packets {
		if !p.Delivered() && scenario.PairOf(p.Holder, p.NextHop) == scenario.PairOf(h.from, h.to) {
			lost++
		}
	}
	if lost == 0 {
		return ""
	}
	return "; " + textfmt.Count(lost, "packet") + " ended there"
}

// isolated blames a node when it has several links and has lost them all: one fault is likelier than many.
func (q inquiry) isolated(links []Cause) []Cause {
	var causes []Cause
	for _, node := range q.run.scenario.Nodes {
		cause := Cause{Kind: NodeIsolated, Node: node.Name}
		missing := 0
		for _, link := range links {
			if link.Kind == LinkMissing && slices.Contains(link.Link, node.Name) {
				missing++
				cause.Weight, cause.Since = min(cause.Weight+link.Weight, 1), cmp.Or(cause.Since, link.Since)
			}
		}
		heard := func(other scenario.Node) bool {
			return q.arrivals(hop{node.Addr, other.Addr}, mesh.Span{To: mesh.Never})+q.arrivals(hop{other.Addr, node.Addr}, mesh.Span{To: mesh.Never}) > 0
		}
		if missing >= 2 && !slices.ContainsFunc(q.run.scenario.Nodes, heard) {
			cause.Summary = fmt.Sprintf("%s is cut off, as with a wrong channel or a loose antenna: it heard nobody and nobody heard it, and %d of its links are missing.", node.Name, missing)
			causes = append(causes, cause)
		}
	}
	return causes
}
