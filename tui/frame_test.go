package tui

import (
	"io"
	"testing"

	"github.com/charmbracelet/lipgloss"
	"github.com/muesli/termenv"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/tui/internal/canvas"
)

// BenchmarkFrame draws each page in colour at 160x48, for 250 nodes that each have up to two paths to every other.
func BenchmarkFrame(b *testing.B) {
	inLab(b)
	terminal := lipgloss.NewRenderer(io.Discard)
	terminal.SetColorProfile(termenv.TrueColor)
	for _, page := range []struct {
		name, keys string
		placed     bool
	}{
		{"nodes", "1", true}, {"map", "2", true}, {"map-whole", "2 - - - -", true}, {"map-graph", "2", false},
		{"routes", "3", true}, {"flows", "4", true}, {"plans", "5", true}, {"runs", "6 enter", true}, {"log", "7", true},
	} {
		b.Run(page.name, func(b *testing.B) {
			s := gridScene(250, 25, page.placed)
			for len(s.Flows) < 100 {
				flow := s.Flows[0]
				flow.Name = scenario.FlowName(s.Nodes[len(s.Flows)].Name)
				s.Flows = append(s.Flows, flow)
			}
			for len(s.Log) < 2000 {
				s.Log = append(s.Log, s.Log[1])
			}
			d := drive(b, s, false).resize(160, 48).keyIn(page.keys)
			d.palette = canvas.NewPalette(terminal)
			b.ReportAllocs()
			for b.Loop() {
				d.View()
			}
		})
	}
}
