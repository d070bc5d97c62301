package sweep

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/meshctl/meshctl/internal/mesh"
)

// Seeds is a set of seeds, as ranges in rising order that do not touch.
type Seeds []SeedRange

// SeedRange includes both its ends.
type SeedRange struct {
	First mesh.Seed `json:"first"`
	Last  mesh.Seed `json:"last"`
}

// count is not an integer, since a file may name more seeds than one holds.
func (s Seeds) count() (n float64) {
	for _, r := range s {
		n += float64(r.Last-r.First) + 1
	}
	return n
}

func (s Seeds) all() iter.Seq[mesh.Seed] {
	return func(yield func(mesh.Seed) bool) {
		for _, r := range s {
			for offset := range r.Last - r.First + 1 {
				if !yield(r.First + offset) {
					return
				}
			}
		}
	}
}

func (s Seeds) including(other Seeds) (joined Seeds) {
	ranges := slices.Concat(s, other)
	slices.SortFunc(ranges, func(a, b SeedRange) int { return cmp.Compare(a.First, b.First) })
	for _, r := range ranges {
		joined = joined.followedBy(r)
	}
	return joined
}

// followedBy appends a range that begins no earlier than any in s.
func (s Seeds) followedBy(r SeedRange) Seeds {
	if last := len(s) - 1; last >= 0 && r.First <= s[last].Last+1 {
		s[last].Last = max(s[last].Last, r.Last)
		return s
	}
	return append(s, r)
}

// String gives "seed 4", or "seeds 1-3, 7".
func (s Seeds) String() string {
	parts := make([]string, len(s))
	for i, r := range s {
		if parts[i] = fmt.Sprint(r.First); r.Last != r.First {
			parts[i] += fmt.Sprint("-", r.Last)
		}
	}
	if s.count() == 1 {
		return "seed " + parts[0]
	}
	return "seeds " + strings.Join(parts, ", ")
}
