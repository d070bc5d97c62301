package pages

import (
	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/tui/internal/canvas"
	"github.com/meshctl/meshctl/tui/internal/meshmap"
	"github.com/meshctl/meshctl/tui/internal/scene"
	"github.com/meshctl/meshctl/tui/internal/ui"
)

// flowTrails returns the paths of the chosen flow, while it runs.
func flowTrails(u *ui.State) []scene.Trail {
	if s, flow := u.Scene(), u.Flow(); flow != nil && flow.Running(s.Time) {
		return s.Trails(flow.From, flow.To)
	}
	return nil
}

func flowSubject(u *ui.State) meshmap.Subject {
	subject := meshmap.Subject{Node: u.Node().Addr, Trails: flowTrails(u)}
	subject.Delivering = subject.Trails != nil && u.Flow().Now().Delivered > 0
	return subject
}

// drawMap keeps the last row for the legend and the caption.
func drawMap(a *meshmap.View, c canvas.Canvas, u *ui.State, subject meshmap.Subject) {
	picture, foot := c.SplitRows(c.H - 1)
	if room := foot.WriteRight(0, a.Draw(picture, u.Scene(), subject)...); room >= meshmap.Legend.Width() {
		foot.Write(0, 0, meshmap.Legend...)
	}
}

// trailLines give each path a line. One that is too long loses hops from its middle.
func trailLines(s *scene.Scene, trails []scene.Trail, width int) (lines []canvas.Line) {
	for i, trail := range trails {
		role := canvas.Good.S("in use  ")
		if i > 0 {
			role = canvas.Spare.S("spare   ")
		} else if len(trail.Nodes) == 1 {
			role = canvas.Dim.S("no path ")
		}
		var names []string
		for _, node := range trail.Nodes {
			names = append(names, s.NameOf(node))
		}
		for {
			line := canvas.Line{role, canvas.Plain.S(names[0])}
			for _, name := range names[1:] {
				line = append(line, canvas.Dim.S(" → "), canvas.Plain.S(name))
			}
			if line = append(line, canvas.Plain.S("  "), ending(s, trail)); line.Width() <= width || len(names) <= 3 {
				lines = append(lines, line)
				break
			}
			middle := len(names) / 2
			names = append(append(names[:middle-1], "…"), names[middle+1:]...)
		}
	}
	return lines
}

func ending(s *scene.Scene, trail scene.Trail) canvas.Span {
	last := s.Node(trail.Last())
	switch {
	case trail.Ending == scene.Arrives:
		return canvas.Dim.S(textfmt.Count(len(trail.Nodes)-1, "hop"))
	case trail.Ending == scene.Loops:
		return canvas.Bad.F("↺ loops back to %s", last.Name)
	case trail.Ending == scene.Unseen:
		return canvas.Warn.F("? the table of %s is stale", last.Name)
	case last.State == scene.Stopped:
		return canvas.Bad.F("✗ %s is stopped", last.Name)
	case trail.Ending == scene.Broken:
		return canvas.Bad.S("✗ the last link is cut")
	default:
		return canvas.Warn.F("✗ no route at %s", last.Name)
	}
}
