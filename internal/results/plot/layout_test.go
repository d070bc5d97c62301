package plot

import (
	"math"
	"testing"

	"github.com/meshctl/meshctl/internal/results/linkgraph"
)

func TestAGridIsDrawnWithoutFolds(t *testing.T) {
	const side = 5
	var links []linkgraph.Pair
	for i := range side * side {
		if i%side > 0 {
			links = append(links, linkgraph.Pair{i - 1, i})
		}
		if i >= side {
			links = append(links, linkgraph.Pair{i - side, i})
		}
	}
	places := stressLayout(side*side, links)
	for i, p := range places {
		for j, q := range places[:i] {
			if apart := math.Hypot(p.X-q.X, p.Y-q.Y); !(apart > 0.8) {
				t.Errorf("nodes %d and %d are %.2f hops apart", j, i, apart)
			}
		}
	}
}
