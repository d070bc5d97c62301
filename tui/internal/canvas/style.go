package canvas

import (
	"strings"

	"github.com/charmbracelet/lipgloss"
)

// Style is what a cell means, and so how it looks. Without colour all styles look
// alike, so no state may be told by its style alone.
type Style uint8

// The styles.
const (
	Plain Style = iota
	Dim
	Strong
	Accent
	Chosen
	Good
	Warn
	Bad
	Spare
	AccentBadge
	WarnBadge
	SpareBadge
	styles
)

// The hues are mid-tones that read on white and on black, so the terminal is never asked which it has.
var (
	grey   = lipgloss.CompleteColor{TrueColor: "#808080", ANSI256: "244", ANSI: "8"}
	blue   = lipgloss.CompleteColor{TrueColor: "#0087d7", ANSI256: "32", ANSI: "6"}
	green  = lipgloss.CompleteColor{TrueColor: "#1f9a55", ANSI256: "29", ANSI: "2"}
	orange = lipgloss.CompleteColor{TrueColor: "#c87000", ANSI256: "166", ANSI: "3"}
	red    = lipgloss.CompleteColor{TrueColor: "#e5484d", ANSI256: "197", ANSI: "1"}
	violet = lipgloss.CompleteColor{TrueColor: "#af5fd7", ANSI256: "134", ANSI: "5"}
	white  = lipgloss.CompleteColor{TrueColor: "#ffffff", ANSI256: "231", ANSI: "0"}
)

// Palette holds the sequences that turn each style on and off. The zero Palette writes plain text.
type Palette [styles]struct{ on, off string }

// NewPalette suits the styles to a terminal.
func NewPalette(terminal *lipgloss.Renderer) *Palette {
	plain := terminal.NewStyle()
	badge := plain.Bold(true).Foreground(white)
	var p Palette
	for style, look := range [styles]lipgloss.Style{
		Plain: plain, Dim: plain.Foreground(grey), Strong: plain.Bold(true),
		Accent: plain.Foreground(blue), Chosen: plain.Foreground(blue).Bold(true),
		Good: plain.Foreground(green), Warn: plain.Foreground(orange), Bad: plain.Foreground(red), Spare: plain.Foreground(violet),
		AccentBadge: badge.Background(blue), WarnBadge: badge.Background(orange), SpareBadge: badge.Background(violet),
	} {
		p[style].on, p[style].off, _ = strings.Cut(look.Render("|"), "|")
	}
	return &p
}
