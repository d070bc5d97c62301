package timeline

import (
	"cmp"
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/core/air"
	"github.com/meshctl/meshctl/internal/core/node"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// resolution is the latest that a filter follows a moving node.
const resolution = 20 * time.Millisecond

// follow fills the filters with what positions, movement and tunings do to each pair.
func (all filters) follow(s *scenario.Scenario, profile air.Profile) {
	tracks, coverages := tracksOf(s), coveragesOf(s, profile)
	for i, from := range s.Nodes {
		for j, to := range s.Nodes[:i] {
			last := scenario.Link{From: from.Addr, To: to.Addr}
			a, b, out, in := tracks[i], tracks[j], coverages[i], coverages[j]
			for now := mesh.Time(0); now < s.End; {
				a, b, out, in = a.from(now), b.from(now), out.from(now), in.from(now)
				distance := a[0].At(now).Distance(b[0].At(now))
				forward, slack := out[0].at(distance)
				reverse, reverseSlack := in[0].at(distance)
				if forward != last.Forward || reverse != last.Reverse {
					last.Forward, last.Reverse = forward, reverse
					all.set(now, last)
				}
				soonest := air.WhenCovered(min(slack, reverseSlack), a.speed(now)+b.speed(now), now)
				now = min(a.turns(now), b.turns(now), out[0].until, in[0].until, max(soonest, now.Add(resolution)))
			}
		}
	}
	for _, n := range s.Nodes {
		slices.SortStableFunc(all[n.Addr].Changes, func(a, b node.FilterChange) int { return cmp.Compare(a.At, b.At) })
	}
}

// track is one node's courses, the present one first.
type track []scenario.Course

func tracksOf(s *scenario.Scenario) []track {
	tracks := make([]track, len(s.Nodes))
	for i, position := range s.Topology.Positions {
		tracks[i] = track{scenario.Resting(position)}
	}
	for _, step := range s.StepsAndMoves() {
		if i := s.Nodes.Index(step.Node); step.Kind == scenario.Move && i >= 0 {
			tracks[i] = append(tracks[i], tracks[i][len(tracks[i])-1].After(step))
		}
	}
	return tracks
}

// from drops the courses that a later one has replaced by now.
func (t track) from(now mesh.Time) track {
	for len(t) > 1 && t[1].Departs <= now {
		t = t[1:]
	}
	return t
}

// turns is when the node next stops or takes a new course.
func (t track) turns(now mesh.Time) mesh.Time {
	next := mesh.Never
	if len(t) > 1 {
		next = t[1].Departs
	}
	if t[0].Arrives > now {
		next = min(next, t[0].Arrives)
	}
	return next
}

func (t track) speed(now mesh.Time) scenario.Speed {
	c := t[0]
	if now >= c.Arrives {
		return 0
	}
	return scenario.Speed(float64(c.From.Distance(c.To)) / c.Arrives.Sub(c.Departs).Seconds())
}
