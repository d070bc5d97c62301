package yamlfile

import "github.com/goccy/go-yaml/token"

// longMapping is the number of keys from which the parser's quadratic cost shows.
const longMapping = 100

// outline follows the shape of a stream of tokens, closely enough to tell what parsing it would cost.
type outline struct {
	blocks   []block      // the open ones, outermost first
	brackets []token.Type // likewise

	longKeys, blanks, documents int
}

type block struct{ column, keys int }

func (o *outline) take(t *token.Token) {
	switch t.Type {
	case token.SequenceStartType, token.MappingStartType:
		o.brackets = append(o.brackets, t.Type)
	case token.SequenceEndType, token.MappingEndType:
		o.brackets = o.brackets[:max(len(o.brackets)-1, 0)]
	case token.CollectEntryType:
		// The item of a {mapping} that follows this comma may be a key alone.
		if n := len(o.brackets); n > 0 && o.brackets[n-1] == token.MappingStartType && typeOf(after(after(t))) != token.MappingValueType {
			o.blanks++
		}
	case token.SequenceEntryType:
		o.enter(t.Position.Column)
		if value := after(t); value == nil || value.Position.Line > t.Position.Line && value.Position.Column <= t.Position.Column {
			o.blanks++
		}
	case token.MappingValueType:
		if t.Prev != nil {
			o.takeKey(t.Prev, after(t))
		}
	case token.DocumentHeaderType, token.DocumentEndType:
		o.documents++
	default:
	}
}

func (o *outline) takeKey(key, value *token.Token) {
	if len(o.brackets) > 0 {
		if typeOf(value) == token.CollectEntryType || typeOf(value) == token.MappingEndType {
			o.blanks++
		}
		return
	}
	mapping := o.enter(keyColumn(key))
	if mapping.keys++; mapping.keys == longMapping {
		o.longKeys += longMapping
	} else if mapping.keys > longMapping {
		o.longKeys++
	}
	// A list may stand in its key's own column.
	if value == nil || value.Position.Line > key.Position.Line && (value.Position.Column < mapping.column ||
		value.Position.Column == mapping.column && value.Type != token.SequenceEntryType) {
		o.blanks++
	}
}

func (o *outline) enter(column int) *block {
	for len(o.blocks) > 0 && o.blocks[len(o.blocks)-1].column > column {
		o.blocks = o.blocks[:len(o.blocks)-1]
	}
	if len(o.blocks) == 0 || o.blocks[len(o.blocks)-1].column < column {
		o.blocks = append(o.blocks, block{column: column})
	}
	return &o.blocks[len(o.blocks)-1]
}

// after returns the next token that is neither a comment nor an anchor, or nil.
func after(t *token.Token) *token.Token {
	for t != nil {
		if t = t.Next; t == nil || t.Type != token.CommentType && t.Type != token.AnchorType && t.PreviousType() != token.AnchorType {
			break
		}
	}
	return t
}

func typeOf(t *token.Token) token.Type {
	if t == nil {
		return token.UnknownType
	}
	return t.Type
}

// keyColumn is where a key begins, with any anchor before it.
func keyColumn(key *token.Token) int {
	const longest = 3 // &, its name, *
	for range longest {
		if key.Prev == nil || key.Prev.Position.Line != key.Position.Line || key.Prev.Type == token.SequenceEntryType {
			break
		}
		key = key.Prev
	}
	return key.Position.Column
}
