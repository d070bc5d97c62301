package stall

import (
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/mesh"
)

func TestOnlyStallsThatLieCloseAddUp(t *testing.T) {
	for second, excused := range map[mesh.Time]bool{1e9: false, 1.3e9: true, 3e9: false} {
		stalls := []Stall{{Span: mesh.Span{From: 1e9, To: 1.2e9}}, {Span: mesh.Span{From: second, To: second + 0.2e9}}}
		if got := Clustered(350*time.Millisecond, time.Second)(stalls) != nil; got != excused {
			t.Errorf("stalls of 200 ms from 1s and from %v: excused %v", second, got)
		}
	}
}
