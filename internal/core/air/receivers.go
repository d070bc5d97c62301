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

// linkTerms are what a plan or a fault says of a link.
type linkTerms struct {
	chance [rateClasses]mesh.Chance // that a frame which clears the SINR threshold is received
	stated bool                     // its whole quality is given, so it does not fade
	signal mesh.Signal              // of a stated link
}

// propagated are the terms of a link that only propagation decides.
var propagated = linkTerms{chance: [rateClasses]mesh.Chance{1, 1}}

// receivers are the stations that one sender reaches.
type receivers struct {
	links     []link
	linkTerms []linkTerms // of the last links; those before them are natural
}

func (rs *receivers) termsOf(i int) *linkTerms {
	if i -= len(rs.links) - len(rs.linkTerms); i >= 0 {
		return &rs.linkTerms[i]
	}
	return &propagated
}

// signal is the RSSI that the receiver at the end of the ith link reports.
func (rs *receivers) signal(i int) mesh.Signal {
	if t := rs.termsOf(i); t.stated {
		return t.signal
	}
	return milliwatts(rs.links[i].power).reading()
}

func (rs *receivers) add(l link, t linkTerms) {
	rs.links, rs.linkTerms = append(rs.links, l), append(rs.linkTerms, t)
}

// take removes the link to a station and returns it. If there is none, its terms let nothing through.
func (rs *receivers) take(to int32) (link, linkTerms) {
	i := slices.IndexFunc(rs.links, func(l link) bool { return l.to == to })
	if i < 0 {
		return link{to: to}, linkTerms{}
	}
	l, t := rs.links[i], *rs.termsOf(i)
	if j := i - (len(rs.links) - len(rs.linkTerms)); j >= 0 {
		rs.linkTerms = slices.Delete(rs.linkTerms, j, j+1)
	}
	rs.links = slices.Delete(rs.links, i, i+1)
	return l, t
}

// faded returns the receivers of one frame, with its links in buffer.
func (rs *receivers) faded(f fader, r *rand.Rand, buffer []link) receivers {
	buffer = append(buffer[:0], rs.links...)
	for i := range buffer {
		if !rs.termsOf(i).stated {
			buffer[i].power *= float32(f.gain(r))
		}
	}
	return receivers{buffer, rs.linkTerms}
}
