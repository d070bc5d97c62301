package timeline

import (
	"math"
	"sort"

	"github.com/meshctl/meshctl/internal/core/air"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// A script may cross a serial line, so a link's quality changes in steps: fine ones where
// frames begin to be lost, and coarse ones where the signal is strong. All are in dB,
// counted from the sensitivity so that a radio with a sharp range keeps it exactly.
const (
	strongest  = 42
	strong     = 12
	coarseStep = 10
	fineStep   = 2
)

// ring is the distances up to outer that no smaller ring has, all given one quality.
type ring struct {
	outer   scenario.Metres
	quality scenario.Quality
}

// rings run outwards. The last is endless and delivers nothing.
type rings []ring

func ringsOf(profile air.Profile) rings {
	var all rings
	for margin, step := mesh.Signal(strongest), mesh.Signal(coarseStep); ; margin -= step {
		floor := profile.Sensitivity() + margin
		middle := profile.Quality(distanceAt(profile, floor+step/2))
		quality := scenario.Quality{
			Unicast: percent(middle.Unicast), Broadcast: percent(middle.Broadcast), Signal: mesh.Signal(math.Round(float64(middle.Signal))),
		}
		outer := distanceAt(profile, floor)
		if quality.Broadcast == 0 || outer == farthest {
			return append(all, ring{outer: scenario.Metres(math.Inf(1))})
		}
		all = append(all, ring{outer: outer, quality: quality})
		if margin <= strong {
			step = fineStep
		}
	}
}

func percent(c mesh.Chance) mesh.Chance { return mesh.Chance(math.Round(100*float64(c)) / 100) }

const farthest scenario.Metres = 1 << 40

// distanceAt bisects for where the mean signal falls below floor.
func distanceAt(profile air.Profile, floor mesh.Signal) scenario.Metres {
	near, far := scenario.Metres(0), farthest
	for far-near > far/1e6 && far > 0.01 {
		if middle := (near + far) / 2; profile.Quality(middle).Signal >= floor {
			near = middle
		} else {
			far = middle
		}
	}
	return far
}

// at returns the quality at a distance, and how much the distance can change before the quality does.
func (r rings) at(distance scenario.Metres) (quality scenario.Quality, slack scenario.Metres) {
	i := sort.Search(len(r)-1, func(i int) bool { return distance <= r[i].outer })
	slack = r[i].outer - distance
	if i > 0 {
		slack = min(slack, distance-r[i-1].outer)
	}
	return r[i].quality, slack
}

// coverage is one sender's rings through a run, the present ones first.
type coverage []timedRings

type timedRings struct {
	rings
	until mesh.Time
}

func coveragesOf(s *scenario.Scenario, profile air.Profile) []coverage {
	known := map[scenario.Tuning]rings{}
	all := make([]coverage, len(s.Nodes))
	for i, n := range s.Nodes {
		for now := mesh.Time(0); now < s.End; {
			tuning, until := s.TuningAt(n.Addr, now)
			if known[tuning] == nil {
				known[tuning] = ringsOf(profile.Tuned(tuning))
			}
			all[i], now = append(all[i], timedRings{known[tuning], until}), until
		}
	}
	return all
}

// from drops the rings that a tuning has replaced by now.
func (c coverage) from(now mesh.Time) coverage {
	for c[0].until <= now {
		c = c[1:]
	}
	return c
}
