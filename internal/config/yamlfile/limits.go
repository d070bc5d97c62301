package yamlfile

import (
	"strings"

	"github.com/goccy/go-yaml/token"
)

// MaxSize is the most bytes in a YAML file.
const MaxSize = 32 << 20

// The parser's time or memory grows faster than the file with each of these, so they are checked before it runs.
const (
	maxMarks     = 500_000 // punctuation, which bounds the number of tokens
	maxDepth     = 16
	maxKeys      = 5_000 // in all long block mappings together
	maxBlanks    = 2_000 // keys and dashes with no value
	maxKeyLength = 128
	maxDocuments = 8 // markers such as ---
	// maxWeight bounds the document once its aliases are written out. A value weighs 1, and 1 more for each 64 bytes.
	maxWeight = 1_000_000
)

func (d *Document) checkMarks(text string) error {
	marks := strings.Count(text, "- ") + strings.Count(text, "-\t") + strings.Count(text, "-\n") + strings.Count(text, "\n...")
	for _, mark := range `[]{},:#&*!?|>"'%` {
		marks += strings.Count(text, string(mark))
	}
	if marks > maxMarks {
		return Place{Path: d.path}.Errorf("the file has over %d punctuation marks, which is the limit; make it smaller", maxMarks)
	}
	return nil
}

func (d *Document) checkTokens(tokens token.Tokens) error {
	var shape outline
	for _, t := range tokens {
		shape.take(t)
		switch {
		case t.Type == token.TagType, t.Type == token.MappingKeyType:
			return d.placeOf(t).Errorf("%s has a meaning in YAML that is not used here; remove it, or quote the text", t.Value)
		case t.NextType() == token.MappingValueType && len(t.Value) > maxKeyLength:
			return d.placeOf(t).Errorf("this key is over the limit of %d characters; shorten it, or quote text that holds a colon", maxKeyLength)
		case len(shape.blocks)+len(shape.brackets) > maxDepth:
			return d.tooDeep(t)
		case shape.longKeys > maxKeys:
			return d.placeOf(t.Prev).Errorf("the file's long mappings have over %d keys, which is the limit; make them smaller", maxKeys)
		case shape.blanks > maxBlanks:
			return d.placeOf(t).Errorf("over %d values are left blank, which is the limit; fill them in, or remove them", maxBlanks)
		case shape.documents > maxDocuments:
			return d.secondDocument(t)
		}
	}
	return nil
}

func (d *Document) tooDeep(t *token.Token) Fault {
	return d.placeOf(t).Errorf("this is nested over %d deep, which is the limit; check the brackets and indentation", maxDepth)
}

func (d *Document) secondDocument(t *token.Token) Fault {
	return d.placeOf(t).Errorf("a second document begins here; give it a file of its own")
}
