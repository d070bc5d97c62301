package inventory

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

func (inv *Inventory) readFaults(v yamlfile.Value) {
	if inv.Kind == Physical && !v.Empty() {
		v.Errorf("faults can be injected only into a virtual kit; remove them, or make the kit virtual")
		return
	}
	links, nodes := notation.Taken[scenario.Pair]{}, notation.Taken[mesh.Name]{}
	for _, item := range v.List(notation.MaxNodes) {
		fields := item.Fields("link", "delivery", "reverse", "phantom", "node", "clock_offset", "clock_drift_ppm", "serial_noise")
		switch {
		case fields.Get("link").Present():
			fields.Refuse("is for a node's fault, and this is a link's; give the node an item of its own", "node", "clock_offset", "clock_drift_ppm", "serial_noise")
			inv.readLinkFault(fields, links)
		case fields.Get("node").Present():
			fields.Refuse("is for a link's fault, and this is a node's; give the link an item of its own", "delivery", "reverse", "phantom")
			inv.readNodeFault(fields, nodes)
		default:
			fields.Errorf("this fault applies to nothing; name a link, as in {link: [n1, n2], delivery: 0.2}, or a node")
		}
	}
}

func (inv *Inventory) readLinkFault(fields yamlfile.Fields, taken notation.Taken[scenario.Pair]) {
	link := fields.Get("link")
	first, second := link.Pair("[n1, n2]")
	from, fromKnown := yamlfile.Try(first, inv.find)
	to, toKnown := yamlfile.Try(second, inv.find)
	fault := scenario.Fault{
		Link:    scenario.Link{From: from.Address, To: to.Address},
		Phantom: yamlfile.Read(fields.Get("phantom"), false, param.ParseBool),
	}
	fault.Forward, fault.Reverse = notation.Qualities(fields)
	switch {
	case !fault.Phantom && !fields.Get("delivery").Present() && !fields.Get("reverse").Present():
		fields.Errorf("this fault leaves the link as it is; add delivery, reverse or phantom: true")
	case !fromKnown || !toKnown:
	case from.Name == to.Name:
		link.Errorf("a link joins two nodes, but both ends are %q; change one", from.Name)
	case taken.Claim(scenario.PairOf(from.Address, to.Address), link, fmt.Sprintf("a fault of %s-%s", from.Name, to.Name)):
		inv.Faults.Links = append(inv.Faults.Links, fault)
	}
}

func (inv *Inventory) readNodeFault(fields yamlfile.Fields, taken notation.Taken[mesh.Name]) {
	offset, drift, noise := fields.Get("clock_offset"), fields.Get("clock_drift_ppm"), fields.Get("serial_noise")
	fault := NodeFault{
		ClockOffset: yamlfile.Read(offset, 0, parseClockOffset),
		ClockDrift:  yamlfile.Read(drift, 0, notation.Number[float64](-100_000, 100_000, "ppm")),
		SerialNoise: yamlfile.Read(noise, 0, notation.Chance),
	}
	if !offset.Present() && !drift.Present() && !noise.Present() {
		fields.Errorf("this fault leaves the node as it is; add clock_offset, clock_drift_ppm or serial_noise")
	}
	node, known := yamlfile.Try(fields.Get("node"), inv.find)
	if !known || !taken.Claim(node.Name, fields.Get("node"), fmt.Sprintf("a fault of %s", node.Name)) {
		return
	}
	if node.Serial == nil {
		fields.Refuse(fmt.Sprintf("needs a serial line, and %s has none; give the node serial: {}", node.Name), "serial_noise")
	}
	if inv.Faults.Nodes == nil {
		inv.Faults.Nodes = map[mesh.Name]NodeFault{}
	}
	inv.Faults.Nodes[node.Name] = fault
}

func parseClockOffset(text string) (time.Duration, error) {
	const most = 60 * 365 * 24 * time.Hour // a board that boots in 1970
	offset, err := param.ParseDuration(text)
	if err == nil && offset.Abs() > most {
		return 0, fmt.Errorf("%s is over 60 years; use less", text)
	}
	return offset, err
}

// find returns the node that a file names, whatever the case.
func (inv *Inventory) find(text string) (Node, error) {
	if i := slices.IndexFunc(inv.Nodes, func(n Node) bool { return strings.EqualFold(string(n.Name), text) }); i >= 0 {
		return inv.Nodes[i], nil
	}
	return inv.Node(mesh.Name(text))
}
