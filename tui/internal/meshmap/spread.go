package meshmap

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/meshctl/meshctl/tui/internal/canvas"
	"github.com/meshctl/meshctl/tui/internal/scene"
)

// ring places nodes of which nothing is known, clockwise from the left.
func ring(count int) []canvas.Point {
	points := make([]canvas.Point, count)
	for i := range points {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(count))
		points[i] = canvas.Point{X: -cos, Y: -sin}
	}
	return points
}

// stressLayout places a graph's nodes so that their distances follow the hops between them, by stress
// majorisation. The same graph always gets the same places, with its long way across the screen.
func stressLayout(graph scene.Graph) []canvas.Point {
	hops := make([][]int, len(graph))
	farthest := 1
	for i := range graph {
		hops[i] = graph.Hops(i)
		farthest = max(farthest, slices.Max(hops[i]))
	}
	for _, row := range hops {
		for j := range row {
			if row[j] < 0 {
				row[j] = farthest
			}
		}
	}
	points := classicalMDS(hops)
	for range 25 {
		for i := range points {
			points[i] = relaxed(points, i, hops[i])
		}
	}
	alignPrincipalAxis(points)
	return points
}

// classicalMDS is classical scaling, by power iteration. Starting from it makes a folded layout unlikely.
func classicalMDS(hops [][]int) []canvas.Point {
	var axes [2][]float64
	for k := range axes {
		axis := make([]float64, len(hops))
		for i := range axis {
			axis[i] = math.Sin(float64((i + 1) * (i + k + 2))) // any start will do that has no pattern
		}
		var strength float64
		for range 30 {
			axis = pulled(hops, axis)
			if k == 1 {
				floats.AddScaled(axis, -floats.Dot(axis, axes[0])/max(floats.Dot(axes[0], axes[0]), tiny), axes[0])
			}
			strength = max(floats.Norm(axis, 2), tiny)
			floats.Scale(1/strength, axis)
		}
		floats.Scale(math.Sqrt(strength), axis)
		axes[k] = axis
	}
	points := ring(len(hops)) // keeps apart the nodes that their hops cannot
	for i, p := range points {
		points[i] = canvas.Point{X: axes[0][i] + p.X/20, Y: axes[1][i] + p.Y/20}
	}
	return points
}

const tiny = 1e-9

// pulled multiplies an axis by the doubly centred matrix of squared hops.
func pulled(hops [][]int, axis []float64) []float64 {
	centre := func(v []float64) { floats.AddConst(-floats.Sum(v)/float64(len(v)), v) }
	centre(axis)
	next := make([]float64, len(axis))
	for i, row := range hops {
		for j, h := range row {
			next[i] -= float64(h*h) * axis[j] / 2
		}
	}
	centre(next)
	return next
}

// relaxed is the weighted mean of where each other node would have this one.
func relaxed(points []canvas.Point, i int, hops []int) canvas.Point {
	p := points[i]
	var sum canvas.Point
	var weights float64
	for j, q := range points {
		dx, dy := p.X-q.X, p.Y-q.Y
		if apart := math.Sqrt(dx*dx + dy*dy); j != i && apart > 0 {
			wanted := float64(hops[j])
			weight := 1 / (wanted * wanted)
			sum.X += weight * (q.X + dx*wanted/apart)
			sum.Y += weight * (q.Y + dy*wanted/apart)
			weights += weight
		}
	}
	if weights == 0 {
		return p
	}
	return canvas.Point{X: sum.X / weights, Y: sum.Y / weights}
}

// alignPrincipalAxis turns points until their principal axis lies across, with the first to the left and the second high.
// A round layout has no such axis, and gets its first point due left.
func alignPrincipalAxis(points []canvas.Point) {
	var mean canvas.Point
	for i, p := range points {
		mean = mean.Toward(p, 1/float64(i+1))
	}
	var xx, xy, yy float64
	for i, p := range points {
		p = canvas.Point{X: p.X - mean.X, Y: p.Y - mean.Y}
		points[i], xx, xy, yy = p, xx+p.X*p.X, xy+p.X*p.Y, yy+p.Y*p.Y
	}
	angle := math.Atan2(2*xy, xx-yy) / 2
	if math.Hypot(2*xy, xx-yy) < (xx+yy)/10 {
		angle = math.Atan2(points[0].Y, points[0].X)
	}
	sin, cos := math.Sincos(-angle)
	for i, p := range points {
		points[i] = canvas.Point{X: p.X*cos - p.Y*sin, Y: p.X*sin + p.Y*cos}
	}
	flipX, flipY := -math.Copysign(1, points[0].X), -math.Copysign(1, points[min(1, len(points)-1)].Y)
	for i, p := range points {
		const grain = 1000 // rounding makes the picture the same on every processor
		points[i] = canvas.Point{X: math.Round(p.X*flipX*grain) / grain, Y: math.Round(p.Y*flipY*grain) / grain}
	}
}
