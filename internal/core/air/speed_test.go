package air

import (
	"fmt"
	"math"
	"testing"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// BenchmarkBroadcast times the air alone, with 100 moving stations to the square kilometre.
// Stations send in turn, so no list of links is ever used twice.
func BenchmarkBroadcast(b *testing.B) {
	for _, profile := range Profiles() {
		for _, nodes := range []int{100, 1000} {
			b.Run(fmt.Sprintf("%s/%d", profile, nodes), func(b *testing.B) {
				random, side := mesh.Seed(1).Rand(), 100*math.Sqrt(float64(nodes))
				somewhere := func() scenario.Position {
					return scenario.Position{X: scenario.Metres(side * random.Float64()), Y: scenario.Metres(side * random.Float64())}
				}
				s := line(profile, nil, make([]scenario.Metres, nodes)...)
				for i := range nodes {
					s.Topology.Positions[i] = somewhere()
				}
				a, err := New(Config{Scenario: s}, deaf{})
				if err != nil {
					b.Fatal(err)
				}
				frame := frameTo(everyone, 24)
				for i := 0; b.Loop(); i++ {
					if i%50 == 0 {
						a.Add(scenario.Step{Kind: scenario.Move, Node: addr(random.IntN(nodes)), To: somewhere(), Speed: 20})
					}
					a.Send(a.now, i%nodes, frame)
					a.Advance(a.now + 2*millisecond)
				}
			})
		}
	}
}
