package canvas

import (
	"iter"
	"math"
)

// Point is a place on a canvas, in cells. The middle of the first cell is (0.5, 0.5).
type Point struct{ X, Y float64 }

// Cell returns the cell that p lies in.
func (p Point) Cell() (x, y int) { return int(math.Floor(p.X)), int(math.Floor(p.Y)) }

// Toward returns the point a share of the way to q.
func (p Point) Toward(q Point, share float64) Point {
	return Point{X: p.X + (q.X-p.X)*share, Y: p.Y + (q.Y-p.Y)*share}
}

// Braille patterns give each cell two columns of four dots.
const (
	noDots      = '⠀'
	dotsAcross  = 2
	dotsDown    = 4
	dotPatterns = 256
)

var dotBits = [dotsDown][dotsAcross]rune{{0x01, 0x08}, {0x02, 0x10}, {0x04, 0x20}, {0x40, 0x80}}

// Dot adds one dot to those of the same style in its cell, and replaces anything else.
func (c Canvas) Dot(p Point, style Style) {
	x, y := p.Cell()
	if x < 0 || y < 0 || x >= c.W || y >= c.H {
		return
	}
	glyph := noDots
	if old := c.rows[c.y+y][c.x+x]; old.style == style && old.glyph >= noDots && old.glyph < noDots+dotPatterns {
		glyph = old.glyph
	}
	c.Put(x, y, glyph|dotBits[int(p.Y*dotsDown)%dotsDown][int(p.X*dotsAcross)%dotsAcross], style)
}

// Stroke is how a line is drawn.
type Stroke uint8

// The strokes.
const (
	Thin Stroke = iota
	Dotted
	Thick
)

// Join draws a straight line between two points on or near the canvas.
func (c Canvas) Join(from, to Point, stroke Stroke, style Style) {
	beside := Point{X: -1.0 / dotsAcross}
	if math.Abs(to.X-from.X)*dotsAcross > math.Abs(to.Y-from.Y)*dotsDown {
		beside = Point{Y: -1.0 / dotsDown}
	}
	for i, p := range dotsBetween(from, to) {
		if stroke != Dotted || i%4 == 0 {
			c.Dot(p, style)
		}
		if stroke == Thick {
			c.Dot(Point{X: p.X + beside.X, Y: p.Y + beside.Y}, style)
		}
	}
}

// Erase clears the cells that a thin line would cross.
func (c Canvas) Erase(from, to Point) {
	for _, p := range dotsBetween(from, to) {
		x, y := p.Cell()
		c.Put(x, y, ' ', Plain)
	}
}

// dotsBetween gives the same dots whichever end it starts from.
func dotsBetween(from, to Point) iter.Seq2[int, Point] {
	if to.X < from.X || to.X == from.X && to.Y < from.Y {
		from, to = to, from
	}
	steps := max(math.Ceil(max(math.Abs(to.X-from.X)*dotsAcross, math.Abs(to.Y-from.Y)*dotsDown)), 1)
	return func(yield func(int, Point) bool) {
		const nudge = 1e-6 // keeps a dot on a boundary from falling either way by rounding
		for i := range int(steps) + 1 {
			if p := from.Toward(to, float64(i)/steps); !yield(i, Point{X: p.X + nudge, Y: p.Y + nudge}) {
				return
			}
		}
	}
}
