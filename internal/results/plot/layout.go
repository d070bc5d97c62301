package plot

import (
	"math"
	"slices"

	"github.com/meshctl/meshctl/internal/results/linkgraph"
)

// stressLayout places nodes so that their distances come close to their hop counts, by stress majorisation.
// It draws no random numbers, so a report is the same each time.
func stressLayout(count int, links []linkgraph.Pair) []point {
	const rounds, effort = 300, 200_000_000
	places := make([]point, count)
	for i := range places {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(count))
		places[i] = point{-cos, -sin}
	}
	everyPair := count * (count - 1) / 2
	if len(links) == 0 || len(links) == everyPair || count*count > effort/20 {
		return places
	}
	hops := hopCounts(count, links)
	// Two far-apart pairs of nodes give the first guess its axes, which keeps the result from folding.
	farthest := func(distance func(i int) float64) (far int) {
		for i := range count {
			if distance(i) > distance(far) {
				far = i
			}
		}
		return far
	}
	east := farthest(func(i int) float64 { return hops[0][i] })
	west := farthest(func(i int) float64 { return hops[east][i] })
	north := farthest(func(i int) float64 { return min(hops[east][i], hops[west][i]) })
	south := farthest(func(i int) float64 { return min(hops[east][i], hops[west][i]) + 2*hops[north][i] })
	for i, p := range places {
		places[i] = point{hops[west][i] - hops[east][i] + p.X/10, hops[north][i] - hops[south][i] + p.Y/10}
	}
	for range min(rounds, effort/(count*count)) {
		for i := range places {
			places[i] = relax(i, places, hops[i])
		}
	}
	return alignPrincipalAxis(places)
}

// relax is one localised update: the mean of where each other node would have node i, weighted by 1/hops².
func relax(i int, places []point, hops []float64) point {
	var sum point
	var weights float64
	for j, other := range places {
		if j != i {
			dx, dy := places[i].X-other.X, places[i].Y-other.Y
			weight, stretch := 1/(hops[j]*hops[j]), hops[j]/max(math.Sqrt(dx*dx+dy*dy), 1e-9)
			sum.X, sum.Y, weights = sum.X+weight*(other.X+stretch*dx), sum.Y+weight*(other.Y+stretch*dy), weights+weight
		}
	}
	return point{sum.X / weights, sum.Y / weights}
}

// alignPrincipalAxis turns a drawing so that it is longest from left to right, as a page is.
func alignPrincipalAxis(places []point) []point {
	var mean point
	for _, p := range places {
		mean.X, mean.Y = mean.X+p.X/float64(len(places)), mean.Y+p.Y/float64(len(places))
	}
	var wide, skew float64
	for _, p := range places {
		x, y := p.X-mean.X, p.Y-mean.Y
		wide, skew = wide+x*x-y*y, skew+2*x*y
	}
	sin, cos := math.Sincos(math.Atan2(skew, wide) / 2)
	for i, p := range places {
		places[i] = point{p.X*cos + p.Y*sin, p.Y*cos - p.X*sin}
	}
	return places
}

// hopCounts searches breadth first. It puts nodes that cannot reach each other a little beyond the farthest that can.
func hopCounts(count int, links []linkgraph.Pair) [][]float64 {
	neighbours := make([][]int, count)
	for _, l := range links {
		neighbours[l[0]], neighbours[l[1]] = append(neighbours[l[0]], l[1]), append(neighbours[l[1]], l[0])
	}
	hops, longest := make([][]float64, count), 0.0
	for from := range hops {
		row := slices.Repeat([]float64{-1}, count)
		row[from] = 0
		for queue := []int{from}; len(queue) > 0; queue = queue[1:] {
			for _, next := range neighbours[queue[0]] {
				if row[next] < 0 {
					row[next], queue = row[queue[0]]+1, append(queue, next)
				}
			}
		}
		hops[from], longest = row, max(longest, slices.Max(row))
	}
	for _, row := range hops {
		for i := range row {
			if row[i] < 0 {
				row[i] = longest/2 + 1
			}
		}
	}
	return hops
}
