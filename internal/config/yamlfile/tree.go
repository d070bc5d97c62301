package yamlfile

import (
	"slices"

	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/token"
)

type kind uint8

const (
	scalar kind = iota
	list
	mapping
)

// node is a value with its aliases and merges resolved.
type node struct {
	kind   kind
	place  Place
	text   string
	null   bool    // a scalar that also serves as an empty list or mapping
	block  bool    // a scalar whose lines are the file's, from the one after place
	keys   []*node // of a mapping, beside items
	items  []*node
	weight int
}

// builder turns the parser's tree into nodes. After a fault it builds only empty ones.
type builder struct {
	*Document
	anchors map[string]*node
	weight  int
	err     error
}

func (d *Document) build(file *ast.File) (*node, error) {
	b := builder{Document: d, anchors: map[string]*node{}}
	var body ast.Node
	for _, doc := range file.Docs {
		if doc.Body == nil || doc.Body.Type() == ast.DirectiveType {
			continue
		}
		if body != nil {
			return nil, d.secondDocument(doc.Body.GetToken())
		}
		body = doc.Body
	}
	root := b.node(body, 0)
	return root, b.err
}

func (b *builder) node(source ast.Node, depth int) *node {
	if source == nil || b.err != nil {
		return &node{place: b.placeOf(nil), null: true}
	}
	t, before := source.GetToken(), b.weight
	n := &node{place: b.placeOf(t)}
	if depth > 2*maxDepth { // a list in a mapping need not be indented, so one column can hold two levels
		b.err = b.tooDeep(t)
	}
	switch source := source.(type) {
	case *ast.AnchorNode:
		n = b.node(source.Value, depth+1)
		b.anchors[source.Name.GetToken().Value] = n
		return n
	case *ast.AliasNode:
		return b.alias(source.Value.GetToken().Value, n)
	case *ast.MappingNode:
		b.mapping(n, source.Values, depth)
		if !source.IsFlowStyle && len(n.keys) > 0 {
			n.place = b.placeOf(source.Values[0].Key.GetToken())
		}
	case *ast.MappingValueNode:
		b.mapping(n, []*ast.MappingValueNode{source}, depth)
	case *ast.SequenceNode:
		n.kind = list
		for _, item := range source.Values {
			n.items = append(n.items, b.node(item, depth+1))
		}
	case *ast.LiteralNode:
		n.text, n.block = source.Value.Value, t.Type == token.LiteralType
	case *ast.NullNode:
		if n.null = true; t.Type == token.NullType {
			n.text = t.Value
		}
	default:
		n.text = t.Value
	}
	b.weight += 1 + len(n.text)/64
	n.weight = b.weight - before
	return n
}

// alias returns what the anchor stands for. An anchor is known only once it is whole, so no alias can lead into itself.
func (b *builder) alias(anchor string, here *node) *node {
	n, ok := b.anchors[anchor]
	if !ok {
		b.err = here.place.Errorf("*%s stands for nothing above; mark a value with &%s first, or quote the text", anchor, anchor)
		return here
	}
	if b.weight += n.weight; b.weight > maxWeight {
		b.err = here.place.Errorf("with its aliases written out the file has over %d values, which is the limit; use fewer aliases", maxWeight)
		return here
	}
	return n
}

func (b *builder) mapping(n *node, pairs []*ast.MappingValueNode, depth int) {
	n.kind = mapping
	var merged []*node
	for _, pair := range pairs {
		key, value := b.node(pair.Key, depth+1), b.node(pair.Value, depth+1)
		switch {
		case pair.Key.Type() != ast.MergeKeyType:
			n.keys, n.items = append(n.keys, key), append(n.items, value)
		case value.kind == list:
			merged = append(merged, value.items...)
		default:
			merged = append(merged, value)
		}
	}
	if len(merged) > 0 && b.err == nil {
		b.merge(n, merged)
	}
}

// merge gives n the keys of others that it lacks.
func (b *builder) merge(n *node, others []*node) {
	has := map[string]bool{}
	for _, key := range n.keys {
		has[key.text] = true
	}
	for _, other := range others {
		if other.kind != mapping {
			b.err = n.place.Errorf("<< takes the keys of a mapping; give it an alias of one")
		}
		for i, key := range other.keys {
			if !has[key.text] {
				has[key.text] = true
				n.keys, n.items = append(n.keys, key), append(n.items, other.items[i])
			}
		}
	}
}

func (n *node) find(key string) int {
	return slices.IndexFunc(n.keys, func(k *node) bool { return k.text == key })
}
