package stall

import (
	"cmp"
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/mesh"
)

// Excuse picks, from a run's stalls, those that are enough to explain one kind of failure.
type Excuse func(stalls []Stall) (evidence []Stall)

// Gap explains a gap in a node's log. Scoring sees one in a silence of 2.5 s, and in a start that is a second late.
var Gap = Lasting(time.Second)

// Lasting asks for a single stall of at least that length.
func Lasting(least time.Duration) Excuse {
	return func(stalls []Stall) []Stall {
		return keep(stalls, func(s Stall) bool { return s.Length() >= least })
	}
}

// Covering asks for stalls that between them cover at least so much of a window.
func Covering(least time.Duration, window mesh.Span) Excuse {
	return func(stalls []Stall) []Stall {
		inside := keep(stalls, func(s Stall) bool { return s.Intersect(window).Length() > 0 })
		slices.SortFunc(inside, func(a, b Stall) int { return cmp.Compare(a.From, b.From) })
		var covered time.Duration
		rest := window
		for _, s := range inside {
			if part := s.Intersect(rest); part.Length() > 0 {
				covered, rest.From = covered+part.Length(), part.To
			}
		}
		if covered < least {
			return nil
		}
		return inside
	}
}

// Clustered is Covering for any window of the given width. One packet can meet a stall at each of its hops.
func Clustered(least, width time.Duration) Excuse {
	return func(stalls []Stall) []Stall {
		for _, first := range stalls {
			if evidence := Covering(least, mesh.Span{From: first.From, To: first.From.Add(width)})(stalls); evidence != nil {
				return evidence
			}
		}
		return nil
	}
}

// Or is met by the evidence for either excuse.
func (e Excuse) Or(other Excuse) Excuse {
	return func(stalls []Stall) []Stall {
		if evidence := e(stalls); len(evidence) > 0 {
			return evidence
		}
		return other(stalls)
	}
}

// At heeds only the lateness of the named nodes themselves, for a test that stalls another on purpose.
func (e Excuse) At(nodes ...mesh.Name) Excuse {
	return func(stalls []Stall) []Stall {
		return e(keep(stalls, func(s Stall) bool { return s.Sign != SlowHop && slices.Contains(nodes, s.Node) }))
	}
}

func keep(stalls []Stall, wanted func(Stall) bool) []Stall {
	return slices.DeleteFunc(slices.Clone(stalls), func(s Stall) bool { return !wanted(s) })
}
