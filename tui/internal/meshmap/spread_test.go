package meshmap

import (
	"math"
	"testing"

	"github.com/meshctl/meshctl/tui/internal/scene"
)

func joined(nodes int, linked func(low, high int) bool) scene.Graph {
	graph := make(scene.Graph, nodes)
	for high := range nodes {
		for low := range high {
			if linked(low, high) {
				graph[low], graph[high] = append(graph[low], high), append(graph[high], low)
			}
		}
	}
	return graph
}

func grid(across, down int) scene.Graph {
	return joined(across*down, func(low, high int) bool { return high-low == across || high-low == 1 && high%across > 0 })
}

func cycle(nodes int) scene.Graph {
	return joined(nodes, func(low, high int) bool { return high-low == 1 || high-low == nodes-1 })
}

// In a layout that is not folded, each node's nearest is one of its neighbours.
func TestPlainGraphsLieFlat(t *testing.T) {
	for name, graph := range map[string]scene.Graph{
		"pair": grid(2, 1), "chain": grid(9, 1), "ladder": grid(3, 2), "square": grid(5, 5), "field": grid(16, 8),
		"diamond": cycle(4), "five": cycle(5), "twelve": cycle(12),
	} {
		points := stressLayout(graph)
		for i, p := range points {
			for j, hops := range graph.Hops(i) {
				if apart := math.Hypot(p.X-points[j].X, p.Y-points[j].Y); hops == 1 && !(apart < 1.4) || hops > 1 && !(apart > 1.4) {
					t.Fatalf("%s: %d and %d are %d hops apart, and lie %.2f apart", name, i, j, hops, apart)
				}
			}
		}
	}
}

func TestNodesThatHopsCannotTellApartGetPlacesOfTheirOwn(t *testing.T) {
	for name, graph := range map[string]scene.Graph{
		"one": make(scene.Graph, 1), "strangers": make(scene.Graph, 7),
		"clique": joined(7, func(int, int) bool { return true }), "star": joined(9, func(low, _ int) bool { return low == 0 }),
	} {
		points := stressLayout(graph)
		for i, p := range points {
			for _, q := range points[:i] {
				if !(math.Hypot(p.X-q.X, p.Y-q.Y) > 0.3) {
					t.Fatalf("%s: %v", name, points)
				}
			}
		}
	}
}

// BenchmarkSpread is the most that a frame can spend on a new layout.
func BenchmarkSpread(b *testing.B) {
	graph := grid(16, mostSpread/16)
	for b.Loop() {
		stressLayout(graph)
	}
}
