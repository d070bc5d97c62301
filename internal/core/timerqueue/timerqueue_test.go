package timerqueue

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/testenv"
)

func TestNextIsTheEarliestAndThenTheLowest(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		const size = 20
		queue, plain := New(size), slices.Repeat([]mesh.Time{mesh.Never}, size)
		set := func(id int, at mesh.Time) {
			queue.Set(id, at)
			plain[id] = at
			want := slices.Min(plain)
			if id, at := queue.Next(); at != want || at != mesh.Never && id != slices.Index(plain, want) {
				t.Fatalf("next is %d at %d among %v", id, at, plain)
			}
		}
		times := rapid.SampledFrom([]mesh.Time{0, 1, 2, 3, 4, 5, 6, 7, mesh.Never})
		for range 100 {
			set(rapid.IntRange(0, size-1).Draw(t, "id"), times.Draw(t, "at"))
		}
		for range size {
			id, _ := queue.Next()
			set(id, mesh.Never)
		}
	})
}
