package air

import (
	"math/rand/v2"
	"slices"

	"github.com/meshctl/meshctl/internal/mesh"
)

// link is one direction between two stations. It is small, since a run goes through millions.
type link struct {
	to    int32
	power float32 // milliwatts
}

// terms are what a plan or a fault says of a link.
type terms struct {
	chance [speeds]mesh.Chance // that a frame which nothing else spoils is received
	stated bool                // its whole quality is given, so it does not fade
	signal mesh.Signal         // of a stated link
}

// natural are the terms of a link that only propagation decides.
var natural = terms{chance: [speeds]mesh.Chance{1, 1}}

// audience is whom one station reaches.
type audience struct {
	links []link
	terms []terms // of the last links; those before them are natural
}

func (a *audience) termsOf(i int) *terms {
	if i -= len(a.links) - len(a.terms); i >= 0 {
		return &a.terms[i]
	}
	return &natural
}

// signal is what the receiver at the end of the ith link reports.
func (a *audience) signal(i int) mesh.Signal {
	if t := a.termsOf(i); t.stated {
		return t.signal
	}
	return milliwatts(a.links[i].power).reading()
}

func (a *audience) add(l link, t terms) { a.links, a.terms = append(a.links, l), append(a.terms, t) }

// take removes the link to a station and returns it. If there is none, its terms let nothing through.
func (a *audience) take(to int32) (link, terms) {
	i := slices.IndexFunc(a.links, func(l link) bool { return l.to == to })
	if i < 0 {
		return link{to: to}, terms{}
	}
	l, t := a.links[i], *a.termsOf(i)
	if j := i - (len(a.links) - len(a.terms)); j >= 0 {
		a.terms = slices.Delete(a.terms, j, j+1)
	}
	a.links = slices.Delete(a.links, i, i+1)
	return l, t
}

// faded returns the audience of one frame, with its links in buffer.
func (a *audience) faded(f fader, r *rand.Rand, buffer []link) audience {
	buffer = append(buffer[:0], a.links...)
	for i := range buffer {
		if !a.termsOf(i).stated {
			buffer[i].power *= float32(f.gain(r))
		}
	}
	return audience{buffer, a.terms}
}
