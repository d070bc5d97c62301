// Command screenshot turns a screen, as `tmux capture-pane -e` prints it, into SVG.
// It draws lines, blocks and dots as shapes, so that the picture needs no particular font.
package main

import (
	"bufio"
	"flag"
	"fmt"
	"html"
	"os"
	"strings"
)

const (
	cellWidth, cellHeight = 9, 18
	margin                = 14
)

func main() {
	light := flag.Bool("light", false, "draw on white")
	flag.Parse()
	p := picture{ink: "#d8dee9", paper: "#14171c"}
	if *light {
		p = picture{ink: "#1f2328", paper: "#ffffff"}
	}
	var style style
	for lines := bufio.NewScanner(os.Stdin); lines.Scan(); p.rows++ {
		p.drawRow(style.read(lines.Text()))
	}
	fmt.Printf(`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d" font-family="DejaVu Sans Mono,Menlo,Consolas,monospace" font-size="15">`+"\n",
		p.columns*cellWidth+2*margin, p.rows*cellHeight+2*margin)
	fmt.Printf("<rect width=\"100%%\" height=\"100%%\" rx=\"8\" fill=%q/>\n%s</svg>\n", p.paper, p.body.String())
}

type picture struct {
	ink, paper    string
	rows, columns int
	body          strings.Builder
}

func (p *picture) drawRow(cells []cell) {
	p.columns = max(p.columns, len(cells))
	for from := 0; from < len(cells); {
		to := from
		for to < len(cells) && cells[to].style == cells[from].style {
			to++
		}
		p.drawRun(cells[from:to], margin+from*cellWidth, margin+p.rows*cellHeight)
		from = to
	}
}

// drawRun draws cells that have one style.
func (p *picture) drawRun(cells []cell, left, top int) {
	style, ink, weight := cells[0].style, p.ink, ""
	if style.ink != "" {
		ink = style.ink
	}
	if style.bold {
		weight = ` font-weight="bold"`
	}
	if style.paper != "" {
		fmt.Fprintf(&p.body, "<path d=%q fill=%q/>\n", box(left, top, len(cells)*cellWidth, cellHeight), style.paper)
	}
	var path strings.Builder
	for i, c := range cells {
		x := left + i*cellWidth
		if outline := shape(c.glyph, x, top); outline != "" {
			path.WriteString(outline)
		} else if c.glyph != ' ' {
			fmt.Fprintf(&p.body, `<text x="%d" y="%d" fill=%q%s>%s</text>`, x, top+14, ink, weight, html.EscapeString(string(c.glyph)))
		}
	}
	if path.Len() > 0 {
		fmt.Fprintf(&p.body, "<path d=%q fill=%q/>\n", path.String(), ink)
	}
}

func box(x, y, width, height int) string {
	return fmt.Sprintf("M%d %dh%dv%dh-%[3]dz", x, y, width, height)
}

// shape returns the outline of a glyph that should fill its cell exactly, or else "".
func shape(glyph rune, x, y int) (outline string) {
	switch {
	case glyph == '─':
		return box(x, y+9, cellWidth, 1)
	case glyph == '━':
		return box(x, y+8, cellWidth, 3)
	case glyph == '│':
		return box(x+4, y, 1, cellHeight)
	case glyph == '▀':
		return box(x, y, cellWidth, cellHeight/2)
	case glyph >= '▁' && glyph <= '█':
		height := int(glyph-'▁'+1) * cellHeight / 8
		return box(x, y+cellHeight-height, cellWidth, height)
	case glyph >= '⠁' && glyph <= '⣿':
		for bit, dot := range [8][2]int{{1, 1}, {1, 5}, {1, 10}, {5, 1}, {5, 5}, {5, 10}, {1, 14}, {5, 14}} {
			if glyph>>bit&1 == 1 {
				outline += box(x+dot[0], y+dot[1], 2, 2)
			}
		}
	}
	return outline
}
