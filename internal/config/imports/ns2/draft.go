package ns2

import (
	"bytes"
	"fmt"
	"maps"
	"slices"

	"github.com/meshctl/meshctl/internal/config/imports"
	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// draft is an imported plan before it is written.
type draft struct {
	path     string // of the file that names it
	protocol routing.Name
	end      mesh.Time
	nodes    []int               // their numbers, rising
	starts   []scenario.Position // beside nodes, or none
	moves    []Move
	flows    []flow
	switches []radioSwitch
}

func (d *draft) text() []byte {
	var text bytes.Buffer
	text.WriteString("# Imported from ns-2. Its AODV sends no HELLOs: to compare, run with --set hello_interval=0.\n")
	fmt.Fprintf(&text, "version: 1\nname: %s\n", imports.PlanName(d.path, "ns2"))
	if d.protocol != "" {
		fmt.Fprintf(&text, "protocol: %s\n", d.protocol)
	}
	text.WriteString("parameters:  # ns-2's values\n")
	for _, name := range slices.Sorted(maps.Keys(parameters)) {
		fmt.Fprintf(&text, "  %s: %s\n", name, parameters[name])
	}
	names := make([]mesh.Name, len(d.nodes))
	for i, number := range d.nodes {
		names[i] = notation.Numbered(number)
	}
	fmt.Fprintf(&text, "radio: %s\nduration: %ss\n%s", scenario.WaveLAN, notation.InSeconds(d.end), notation.NodeList(names))
	d.writeTopology(&text, names)
	d.writeSteps(&text)
	d.writeFlows(&text)
	return text.Bytes()
}

func (d *draft) writeTopology(text *bytes.Buffer, names []mesh.Name) {
	if len(d.starts) > 0 {
		text.WriteString("topology:\n  positions:\n")
	}
	for i, p := range d.starts {
		fmt.Fprintf(text, "    %s: [%s, %s]\n", names[i], notation.Decimal(p.X), notation.Decimal(p.Y))
	}
	if len(d.moves) > 0 {
		text.WriteString("  moves: |\n    # seconds node x y speed\n")
	}
	for _, move := range d.moves {
		fmt.Fprintf(text, "    %s %s %s %s %s\n", notation.InSeconds(move.At), names[move.Node],
			notation.Decimal(move.To.X), notation.Decimal(move.To.Y), notation.Decimal(move.Speed))
	}
}

func (d *draft) writeSteps(text *bytes.Buffer) {
	if len(d.switches) > 0 {
		text.WriteString("steps:\n")
	}
	for _, s := range d.switches {
		kind := scenario.StopNode
		if s.on {
			kind = scenario.StartNode
		}
		fmt.Fprintf(text, "  - {at: %ss, %s: %s}\n", notation.InSeconds(s.at), kind, notation.Numbered(s.node))
	}
}

func (d *draft) writeFlows(text *bytes.Buffer) {
	if len(d.flows) > 0 {
		text.WriteString("flows:\n")
	}
	for _, f := range d.flows {
		fmt.Fprintf(text, "  - {name: %s, from: %s, to: %s, rate: %s/s, size: %d, pattern: %s, start: %ss",
			notation.Quoted(mesh.Name(f.Name)), notation.Numbered(f.from), notation.Numbered(f.to),
			notation.Decimal(f.Rate), f.Size, f.Pattern, notation.InSeconds(f.Start))
		if f.Stop != mesh.Never {
			fmt.Fprintf(text, ", stop: %ss", notation.InSeconds(f.Stop))
		}
		if f.Count != 0 {
			fmt.Fprintf(text, ", count: %d", f.Count)
		}
		text.WriteString("}\n")
	}
}
