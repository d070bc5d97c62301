// Package canvas is the grid of cells that the console draws on. It clips whatever
// does not fit and replaces whatever is not printable, so that no page has to.
package canvas

import "strings"

type cell struct {
	glyph rune
	style Style
}

// covered marks the cell under the right half of a wide glyph.
const covered rune = -1

// Canvas is a rectangle of a screen. Copies and parts of it draw on the same screen.
type Canvas struct {
	W, H int

	rows [][]cell // the whole screen
	x, y int
}

// New returns a blank screen.
func New(width, height int) Canvas {
	c := Canvas{W: max(width, 0), H: max(height, 0)}
	cells := make([]cell, c.W*c.H)
	c.rows = make([][]cell, c.H)
	for y := range c.rows {
		c.rows[y] = cells[y*c.W : (y+1)*c.W]
	}
	return c
}

// Part returns as much of a rectangle as lies within c.
func (c Canvas) Part(x, y, width, height int) Canvas {
	x, y = clamp(x, c.W), clamp(y, c.H)
	return Canvas{W: clamp(width, c.W-x), H: clamp(height, c.H-y), rows: c.rows, x: c.x + x, y: c.y + y}
}

func clamp(n, most int) int { return max(min(n, most), 0) }

// Inset leaves a margin on every side.
func (c Canvas) Inset(x, y int) Canvas { return c.Part(x, y, c.W-2*x, c.H-2*y) }

// Below leaves out the first rows.
func (c Canvas) Below(rows int) Canvas { return c.Part(0, rows, c.W, c.H) }

// SplitRows cuts c above row y.
func (c Canvas) SplitRows(y int) (upper, lower Canvas) { return c.Part(0, 0, c.W, y), c.Below(y) }

// SplitColumns cuts c before column x, and leaves a gutter.
func (c Canvas) SplitColumns(x int) (left, right Canvas) {
	const gutter = 3
	return c.Part(0, 0, x, c.H), c.Part(x+gutter, 0, c.W, c.H)
}

// Put sets one cell to a narrow glyph of the program's own. Use Write for any other text.
func (c Canvas) Put(x, y int, glyph rune, style Style) {
	if x < 0 || y < 0 || x >= c.W || y >= c.H {
		return
	}
	row, at := c.rows[c.y+y], c.x+x
	if row[at].glyph == covered {
		row[at-1] = cell{}
	}
	if at+1 < len(row) && row[at+1].glyph == covered {
		row[at+1] = cell{}
	}
	row[at] = cell{glyph: glyph, style: style}
}

// Write draws text from a cell on, and returns the column after it. Text that is cut short ends in an ellipsis.
func (c Canvas) Write(x, y int, spans ...Span) int {
	if y < 0 || y >= c.H {
		return x
	}
	for _, span := range spans {
		for _, r := range span.Text {
			glyph, width := sanitise(r)
			if x+width > c.W {
				c.Put(c.W-1, y, '…', span.Style)
				return c.W
			}
			if width > 0 && x >= 0 {
				c.Put(x, y, glyph, span.Style)
			}
			if width == 2 && x >= 0 {
				c.Put(x+1, y, covered, span.Style)
			}
			x += width
		}
	}
	return x
}

// WriteRight draws text against the right edge, and returns the column where it begins.
func (c Canvas) WriteRight(y int, spans ...Span) int {
	x := max(c.W-Line(spans).Width(), 0)
	c.Write(x, y, spans...)
	return x
}

// WriteCentred draws text in the middle of a row.
func (c Canvas) WriteCentred(y int, spans ...Span) {
	c.Write(max((c.W-Line(spans).Width())/2, 0), y, spans...)
}

// Lines draws from the top down, and returns the room that is left.
func (c Canvas) Lines(lines ...Line) Canvas {
	for y, line := range lines {
		c.Write(0, y, line...)
	}
	return c.Below(len(lines))
}

// Middle draws lines in the centre, as an empty page does.
func (c Canvas) Middle(lines ...Line) {
	for i, line := range lines {
		c.WriteCentred(max(c.H-len(lines), 0)/2+i, line...)
	}
}

// Fill sets every cell.
func (c Canvas) Fill(glyph rune, style Style) {
	for y := range c.H {
		for x := range c.W {
			c.Put(x, y, glyph, style)
		}
	}
}

// Fade dims all that has been drawn.
func (c Canvas) Fade() {
	for _, row := range c.rows[c.y : c.y+c.H] {
		for x := range c.W {
			row[c.x+x].style = Dim
		}
	}
}

// Section draws a heading on a rule, and returns the room under it.
func (c Canvas) Section(title string, note ...Span) Canvas {
	x := c.Write(0, 0, Strong.S(title), Plain.S(" "))
	if len(note) > 0 {
		x = c.Write(x, 0, note...) + 1
	}
	c.Part(x, 0, c.W, 1).Fill('─', Dim)
	return c.Below(1)
}

// Box clears and frames a rectangle in the middle of c, and returns its inside, which is at most the given size.
func (c Canvas) Box(width, height int, title string) Canvas {
	box := c.Part((c.W-width-4)/2, (c.H-height-2)/2, width+4, height+2)
	box.Fill('─', Accent)
	box.Inset(0, 1).Fill('│', Accent)
	box.Inset(1, 1).Fill(' ', Plain)
	box.Put(0, 0, '╭', Accent)
	box.Put(box.W-1, 0, '╮', Accent)
	box.Put(0, box.H-1, '╰', Accent)
	box.Put(box.W-1, box.H-1, '╯', Accent)
	box.Inset(1, 0).Write(0, 0, Strong.S(" "+title+" "))
	return box.Inset(2, 1)
}

// Render returns the whole screen as text for a terminal.
func (c Canvas) Render(palette *Palette) string {
	var out strings.Builder
	out.Grow(2 * c.W * c.H)
	for y, row := range c.rows {
		if y > 0 {
			out.WriteByte('\n')
		}
		for len(row) > 0 && row[len(row)-1].isBlank() {
			row = row[:len(row)-1]
		}
		style := Plain
		for _, cell := range row {
			if cell.style != style {
				out.WriteString(palette[style].off)
				out.WriteString(palette[cell.style].on)
				style = cell.style
			}
			if cell.glyph != covered {
				out.WriteRune(max(cell.glyph, ' '))
			}
		}
		out.WriteString(palette[style].off)
	}
	return out.String()
}

func (c cell) isBlank() bool { return c.glyph == 0 || c.glyph == ' ' && c.style < AccentBadge }

// Copy draws as much of another canvas of the same width as fits.
func (c Canvas) Copy(from Canvas) {
	for y := range min(c.H, from.H) {
		copy(c.rows[c.y+y][c.x:][:c.W], from.rows[from.y+y][from.x:][:from.W])
	}
}
