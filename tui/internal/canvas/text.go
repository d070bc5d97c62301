package canvas

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/mattn/go-runewidth"
)

// Span is text in one style.
type Span struct {
	Text  string
	Style Style
}

// S returns text in this style.
func (i Style) S(text string) Span { return Span{Text: text, Style: i} }

// F is S with formatting.
func (i Style) F(format string, args ...any) Span { return i.S(fmt.Sprintf(format, args...)) }

// Line is one row of text.
type Line []Span

// Width is the number of cells that the line takes.
func (l Line) Width() (width int) {
	for _, span := range l {
		width += Width(span.Text)
	}
	return width
}

// Width is the number of cells that text takes.
func Width(text string) (width int) {
	for _, r := range text {
		_, cells := sanitise(r)
		width += cells
	}
	return width
}

// widths ignores the locale, as Bubble Tea does when it trims lines.
var widths = runewidth.Condition{StrictEmojiNeutral: true}

// sanitise returns what stands for r on screen, and its width. All text passes through here,
// which is why nothing from a node or a file can send the terminal a command.
func sanitise(r rune) (rune, int) {
	switch {
	case r >= ' ' && r <= '~':
		return r, 1
	case unicode.IsSpace(r):
		return ' ', 1
	case !unicode.IsPrint(r), unicode.Is(unicode.Regional_Indicator, r): // a pair of those joins into one flag
		return unicode.ReplacementChar, 1
	case unicode.IsMark(r):
		return r, 0
	default:
		return r, widths.RuneWidth(r)
	}
}

// Wrap breaks text into lines no wider than width, where it has spaces or line ends.
func Wrap(text string, width int) (lines []string) {
	for paragraph := range strings.Lines(text) {
		line := ""
		for word := range strings.FieldsSeq(paragraph) {
			switch {
			case line == "":
				line = word
			case Width(line)+1+Width(word) <= width:
				line += " " + word
			default:
				lines, line = append(lines, line), word
			}
		}
		lines = append(lines, line)
	}
	return lines
}

// Paragraph wraps text into lines that hang from a lead, such as a bullet.
func Paragraph(width int, lead, text Span) (lines []Line) {
	indent := Width(lead.Text)
	for _, line := range Wrap(text.Text, width-indent) {
		lines = append(lines, Line{lead, text.Style.S(line)})
		lead = Plain.S(strings.Repeat(" ", indent))
	}
	return lines
}
