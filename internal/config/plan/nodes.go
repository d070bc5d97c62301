package plan

import (
	"fmt"
	"slices"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// nodeIndex finds nodes by the names that the plan uses.
type nodeIndex struct {
	// open is set while the nodes are unknown. Any name is then taken to be one of them.
	open   bool
	names  []mesh.Name       // beside the roster
	byName map[mesh.Name]int // folded
	inKit  map[mesh.Name]*inventory.Node
	spare  *notation.Pool
}

func (r *reader) readNodes(v yamlfile.Value) {
	kit := r.options.Kit
	r.nodes = newNodeIndex(kit)
	switch r.plan.needsKit = !v.Present(); {
	case !v.Present() && kit != nil:
		for _, node := range kit.Nodes {
			r.addNode(node.Name, node.Name)
		}
	case !v.Present() && !r.checking:
		v.Errorf("the plan lists no nodes, and there is no inventory to take them from; add nodes, or name one with --inventory")
	case v.Present() && v.Empty():
		v.Errorf("nodes is empty; list them, give their number, or remove the key to use the inventory's")
	case v.IsList() || v.IsMapping():
		r.readNodeList(v)
	default:
		r.countNodes(v, yamlfile.Read(v, 0, parseNodeCount))
	}
	r.nodes.open = len(r.Nodes) == 0
}

func parseNodeCount(text string) (int, error) {
	count, err := notation.Whole(1, notation.MaxNodes)(text)
	if err != nil {
		return 0, fmt.Errorf("%q is neither a list nor a count; write [n1, n2], or a number from 1 to %d", text, notation.MaxNodes)
	}
	return count, nil
}

func newNodeIndex(kit *inventory.Inventory) nodeIndex {
	index := nodeIndex{byName: map[mesh.Name]int{}, inKit: map[mesh.Name]*inventory.Node{}}
	first, used := notation.FirstAddress, []mesh.Addr(nil)
	if kit != nil {
		for i, node := range kit.Nodes {
			index.inKit[notation.Fold(node.Name)] = &kit.Nodes[i]
			used = append(used, node.Address)
		}
		if kit.Subnet.IsValid() {
			first = mesh.AddrFrom(kit.Subnet.Addr()) + 1
		}
	}
	index.spare = notation.NewPool(first, used)
	return index
}

func (r *reader) physical() bool {
	return r.options.Kit != nil && r.options.Kit.Kind == inventory.Physical
}

func (r *reader) readNodeList(v yamlfile.Value) {
	taken := notation.Taken[mesh.Name]{}
	for _, item := range v.List(notation.MaxNodes) {
		name, ok := yamlfile.Try(item, notation.Name)
		if !ok || !taken.Claim(notation.Fold(name), item, fmt.Sprintf("a node called %q", name)) {
			continue
		}
		if kit := r.options.Kit; r.physical() && r.nodes.inKit[notation.Fold(name)] == nil {
			item.Errorf("%q is not a node of the kit %q; %s", name, kit.Name, textfmt.Hint(name, kit.Roster().Names()))
		}
		r.addNode(name, name)
	}
}

// countNodes adds n1 to nN. Where a physical kit lacks one, its other nodes stand in, in order.
func (r *reader) countNodes(v yamlfile.Value, count int) {
	var substitutes []mesh.Name
	if kit := r.options.Kit; r.physical() {
		if count > len(kit.Nodes) {
			v.Errorf("the plan wants %d nodes, and the kit %q has %d; lower the count, or use a virtual kit", count, kit.Name, len(kit.Nodes))
		}
		counted := map[mesh.Name]bool{}
		for i := range count {
			counted[notation.Numbered(i+1)] = true
		}
		substitutes = slices.DeleteFunc(kit.Roster().Names(), func(name mesh.Name) bool { return counted[notation.Fold(name)] })
	}
	for i := range count {
		name := notation.Numbered(i + 1)
		if r.nodes.inKit[name] == nil && len(substitutes) > 0 {
			r.addNode(name, substitutes[0])
			substitutes = substitutes[1:]
		} else {
			r.addNode(name, name)
		}
	}
}

// addNode adds the node that the plan calls name, and that the kit, if it has it, calls inKit.
func (r *reader) addNode(name, inKit mesh.Name) {
	r.nodes.byName[notation.Fold(name)] = len(r.Nodes)
	r.nodes.names = append(r.nodes.names, name)
	if node := r.nodes.inKit[notation.Fold(inKit)]; node != nil {
		r.Nodes = append(r.Nodes, scenario.Node{Name: node.Name, Addr: node.Address})
	} else {
		r.Nodes = append(r.Nodes, scenario.Node{Name: name, Addr: r.nodes.spare.Take()})
	}
}

// findNode returns a node's place in the roster.
func (r *reader) findNode(text string) (int, error) {
	name := mesh.Name(text)
	if i, ok := r.nodes.byName[notation.Fold(name)]; ok {
		return i, nil
	}
	if !r.nodes.open || len(r.Nodes) == notation.MaxNodes {
		return 0, unknown[mesh.Name]{"node", name, r.nodes.names}
	}
	if err := name.Validate(); err != nil {
		return 0, err
	}
	r.addNode(name, name)
	return len(r.Nodes) - 1, nil
}

// node returns the address of the node that v names, or zero.
func (r *reader) node(v yamlfile.Value) mesh.Addr {
	if i, ok := yamlfile.Try(v, r.findNode); ok {
		return r.Nodes[i].Addr
	}
	return 0
}

// nodePair reads [a, b].
func (r *reader) nodePair(v yamlfile.Value) (a, b mesh.Addr) {
	first, second := v.Pair("[n1, n2]")
	return r.node(first), r.node(second)
}
