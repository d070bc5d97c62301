package air

import (
	"math"
	"slices"

	"github.com/meshctl/meshctl/internal/core/scenario"
)

// grid is a uniform spatial index. It finds the stations near a place without looking at the others.
type grid struct {
	corner        scenario.Position
	side          scenario.Metres
	columns, rows int
	members       []int32 // cell after cell, row after row
	starts        []int32 // of each cell in members, and the end of the last
}

// fill counting-sorts the stations into square cells whose side is at least least.
func (g *grid) fill(places []scenario.Position, least scenario.Metres) {
	low, high := places[0], places[0]
	for _, p := range places {
		low.X, low.Y, high.X, high.Y = min(low.X, p.X), min(low.Y, p.Y), max(high.X, p.X), max(high.Y, p.Y)
	}
	// Larger cells keep their number in proportion to the stations on a sparse field.
	width, height, count := high.X-low.X, high.Y-low.Y, scenario.Metres(4*len(places))
	g.corner, g.side = low, max(1, least, width/count, height/count, scenario.Metres(math.Sqrt(float64(width*height/count))))
	g.columns, g.rows = int(width/g.side)+1, int(height/g.side)+1

	cells := g.columns * g.rows
	g.starts = slices.Grow(g.starts[:0], cells+1)[:cells+1]
	g.members = slices.Grow(g.members[:0], len(places))[:len(places)]
	clear(g.starts)
	for _, p := range places {
		g.starts[g.cell(p)]++
	}
	for i := range cells {
		g.starts[i+1] += g.starts[i]
	}
	for node, p := range slices.Backward(places) {
		start := &g.starts[g.cell(p)]
		*start--
		g.members[*start] = int32(node)
	}
}

func (g *grid) locate(p scenario.Position) (column, row int) {
	return max(0, min(g.columns-1, int((p.X-g.corner.X)/g.side))), max(0, min(g.rows-1, int((p.Y-g.corner.Y)/g.side)))
}

func (g *grid) cell(p scenario.Position) int {
	column, row := g.locate(p)
	return row*g.columns + column
}

// around returns the members of p's cell and of the eight that touch it.
func (g *grid) around(p scenario.Position) (rows [3][]int32) {
	column, middle := g.locate(p)
	left, right := max(0, column-1), min(g.columns, column+2)
	for i := range rows {
		if row := middle - 1 + i; row >= 0 && row < g.rows {
			rows[i] = g.members[g.starts[row*g.columns+left]:g.starts[row*g.columns+right]]
		}
	}
	return rows
}
