package yamlfile

import (
	"slices"
	"strconv"
)

// With returns a document in which text stands at the end of route: keys of mappings,
// and indexes of lists. It makes the mappings that the route lacks. Text stays as it was.
func (d *Document) With(text string, route ...string) *Document {
	edited := *d
	edited.root = d.root.with(text, route)
	return &edited
}

func (n *node) with(text string, route []string) *node {
	if len(route) == 0 {
		return &node{place: n.place, text: text}
	}
	edited := &node{kind: n.kind, place: n.place, keys: slices.Clone(n.keys), items: slices.Clone(n.items)}
	i, err := strconv.Atoi(route[0])
	if n.kind != list || err != nil || i < 0 || i >= len(n.items) {
		if n.kind != mapping {
			edited.kind, edited.items = mapping, nil
		}
		if i = edited.find(route[0]); i < 0 {
			i = len(edited.keys)
			nowhere := Place{Path: n.place.Path}
			edited.keys = append(edited.keys, &node{place: nowhere, text: route[0]})
			edited.items = append(edited.items, &node{place: nowhere})
		}
	}
	edited.items[i] = edited.items[i].with(text, route[1:])
	return edited
}
