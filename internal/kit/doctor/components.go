package doctor

import (
	"cmp"
	"slices"
)

// components are the sets of nodes that have been joined, directly or through others (union-find).
type components map[*nodeState]*nodeState

// joinedBy returns the components that some of the links make.
func joinedBy(links []Link, counts func(Link) bool) components {
	c := components{}
	for _, l := range links {
		if counts(l) {
			c.join(l.a, l.b)
		}
	}
	return c
}

// root returns the node that stands for n's component.
func (c components) root(n *nodeState) *nodeState {
	if c[n] == nil {
		return n
	}
	c[n] = c.root(c[n])
	return c[n]
}

func (c components) together(a, b *nodeState) bool { return c.root(a) == c.root(b) }

func (c components) join(a, b *nodeState) {
	if !c.together(a, b) {
		c[c.root(b)] = c.root(a)
	}
}

// partition groups nodes by component, the largest first and otherwise in their order.
func (c components) partition(nodes []*nodeState) (groups [][]*nodeState) {
	for _, n := range nodes {
		if i := slices.IndexFunc(groups, func(group []*nodeState) bool { return c.together(group[0], n) }); i >= 0 {
			groups[i] = append(groups[i], n)
		} else {
			groups = append(groups, []*nodeState{n})
		}
	}
	slices.SortStableFunc(groups, func(a, b []*nodeState) int { return cmp.Compare(len(b), len(a)) })
	return groups
}
