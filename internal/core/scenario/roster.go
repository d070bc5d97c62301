package scenario

import (
	"fmt"
	"slices"
	"strings"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Node is one member of a scenario.
type Node struct {
	Name mesh.Name `json:"name"`
	Addr mesh.Addr `json:"address"`
}

// Roster is the nodes of a scenario, in the plan's order.
type Roster []Node

// Index returns the place of addr, or -1.
func (r Roster) Index(addr mesh.Addr) int {
	return slices.IndexFunc(r, func(n Node) bool { return n.Addr == addr })
}

// Name returns what addr is called: its dotted form if it is a stranger, and "" if it is nobody.
func (r Roster) Name(addr mesh.Addr) mesh.Name {
	if i := r.Index(addr); i >= 0 {
		return r[i].Name
	}
	if addr == 0 {
		return ""
	}
	return mesh.Name(addr.String())
}

// Names returns every node's name.
func (r Roster) Names() []mesh.Name {
	names := make([]mesh.Name, len(r))
	for i, n := range r {
		names[i] = n.Name
	}
	return names
}

// Find returns the address of the named node, in any case, or an error with a suggestion.
func (r Roster) Find(name mesh.Name) (mesh.Addr, error) {
	for _, n := range r {
		if strings.EqualFold(string(n.Name), string(name)) {
			return n.Addr, nil
		}
	}
	return 0, fmt.Errorf("%q is not a node; %s", name, textfmt.Hint(name, r.Names()))
}

// Has reports whether the named node is in the roster.
func (r Roster) Has(name mesh.Name) bool {
	return slices.ContainsFunc(r, func(n Node) bool { return n.Name == name })
}
