package compare

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// setups returns the settings in which two sides differ.
func setups(ours, theirs *side) []Setting {
	mine, other := ours.describe(), theirs.describe()
	var settings []Setting
	for _, name := range slices.Concat(mine.names, other.names) {
		here, there := mine.values[name], other.values[name]
		// The protocol explains a parameter that only one of them has.
		if here != there && (here != "" && there != "" || !strings.HasPrefix(name, "parameter ")) {
			settings = append(settings, Setting{Name: name, Run: cmp.Or(here, "none"), Other: cmp.Or(there, "none")})
		}
		other.values[name] = here
	}
	return settings
}

// description is a set-up as named values, in the order that people would look for them.
type description struct {
	names  []string
	values map[string]string
}

func (d *description) set(name, format string, args ...any) {
	value := fmt.Sprintf(format, args...)
	if earlier, ok := d.values[name]; ok {
		value = earlier + "; " + value
	} else {
		d.names = append(d.names, name)
	}
	d.values[name] = value
}

func (d *description) setAll(prefix string, values param.Values) {
	for _, name := range slices.Sorted(maps.Keys(values)) {
		d.set(prefix+string(name), "%s", values[name])
	}
}

func (s *side) describe() *description {
	run, planned := s.first, s.runs[0].scenario
	d := &description{values: map[string]string{}}
	d.set("world", "%s", run.World)
	d.set("plan", "%q", run.Plan)
	d.set("protocol", "%s", run.Protocol)
	d.setAll("parameter ", run.Parameters.With(planned.Parameters))
	d.set("radio", "%s", planned.Radio.Profile)
	d.setAll("radio ", planned.Radio.Settings)
	d.set("duration", "%v", planned.End)
	d.set("warmup", "%v", planned.Warmup)
	d.set("runs", "%d", len(s.runs))
	d.set("seed", "%d", run.Seed)
	d.set("meshctl", "%s", run.Meshctl)
	for _, node := range planned.Nodes {
		d.set("node "+string(node.Name), "%v", node.Addr)
	}
	for _, node := range run.Nodes {
		if node.Detector != "" && node.Detector != mesh.ByAck { // as the simulator has it
			d.set("link-failure detector", "%s by %s", node.Name, node.Detector)
		}
	}
	d.describeAir(planned)
	for _, flow := range planned.Flows {
		d.set("flow "+string(flow.Name), "%s", describeFlow(flow, planned))
	}
	for _, step := range planned.Steps {
		if step.Kind != scenario.Cue {
			d.set(fmt.Sprintf("step at %v", step.At), "%s", step.Describe(planned.Nodes))
		}
	}
	return d
}

func (d *description) describeAir(s *scenario.Scenario) {
	t := s.Topology
	d.set("topology", "%s", map[scenario.Layout]string{scenario.Cell: "one cell", scenario.Graph: "links", scenario.Space: "positions"}[t.Layout])
	for _, l := range t.Links {
		if s.Nodes.Name(l.From) > s.Nodes.Name(l.To) {
			l = scenario.Link{From: l.To, To: l.From, Forward: l.Reverse, Reverse: l.Forward}
		}
		d.set(fmt.Sprintf("link %s-%s", s.Nodes.Name(l.From), s.Nodes.Name(l.To)), "delivery %.3g and %.3g back", l.Forward.Unicast, l.Reverse.Unicast)
	}
	if t.Layout != scenario.Space {
		return
	}
	moves, end := map[mesh.Addr]int{}, s.At(s.End)
	for _, move := range t.Moves {
		moves[move.Node]++
	}
	for i, node := range s.Nodes {
		name := "place of " + string(node.Name)
		d.set(name, "(%.0f, %.0f)", t.Positions[i].X, t.Positions[i].Y)
		if last := end.Courses[i].At(s.End); moves[node.Addr] > 0 {
			d.set(name, "%s to (%.0f, %.0f)", textfmt.Count(moves[node.Addr], "move"), last.X, last.Y)
		}
	}
}

func describeFlow(f scenario.Flow, s *scenario.Scenario) string {
	text := fmt.Sprintf("%s to %s, %d bytes at %v, %v to %v", s.Nodes.Name(f.From), s.Nodes.Name(f.To), f.Size, f.Rate, f.Start, min(f.Stop, s.End))
	if f.Pattern != "" && f.Pattern != scenario.Constant {
		text += ", " + string(f.Pattern)
	}
	if f.Pattern == scenario.OnOff {
		text += fmt.Sprintf(" (%v on, %v off)", f.On, f.Off)
	}
	if f.Count > 0 {
		text += ", at most " + textfmt.Count(int(f.Count), "packet")
	}
	return text
}
