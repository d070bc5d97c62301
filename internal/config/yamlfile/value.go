package yamlfile

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// Value is one part of a document, or the lack of one. Asking it for what it
// is not reports a fault and gives an empty answer, so readers carry on.
type Value struct {
	node   *node // nil if it was left out
	place  Place // of the enclosing mapping if it was left out
	name   string
	report *Report
	muted  bool // its faults would only follow from one that has been reported
}

func (v Value) child(name string, n *node) Value {
	v.node, v.name = n, name
	if n != nil {
		v.place = n.place
	}
	return v
}

// Place returns where v was written.
func (v Value) Place() Place { return v.place }

// Present reports whether v was written, even if empty.
func (v Value) Present() bool { return v.node != nil }

// Empty reports whether v was left out, or written with nothing in it.
func (v Value) Empty() bool {
	return v.node == nil || v.node.null || v.node.kind != scalar && len(v.node.items) == 0
}

// IsList reports whether v is a list.
func (v Value) IsList() bool { return v.node != nil && v.node.kind == list }

// IsMapping reports whether v has keys and values.
func (v Value) IsMapping() bool { return v.node != nil && v.node.kind == mapping }

// Errorf reports a fault at v.
func (v Value) Errorf(format string, args ...any) {
	if v.muted || v.report.more {
		v.report.count++
		return
	}
	v.report.Add(v.place.Errorf(format, args...))
}

// At returns v with its faults placed elsewhere, such as on one line of a Block.
func (v Value) At(place Place) Value {
	v.place = place
	return v
}

// Blame reports an error in a file that v names: at its own lines if it has them, otherwise at v.
func (v Value) Blame(err error) {
	faults, placed := errors.AsType[Faults](err)
	if !placed {
		v.Errorf("%s: %v", v.name, err)
	}
	for _, fault := range faults {
		v.At(fault.Place).Errorf("%s", fault.Message)
	}
}

// Required reports a fault if v was left out, and returns v.
func (v Value) Required() Value {
	if !v.Present() {
		v.Errorf("%q is missing; add it here", v.name)
	}
	return v
}

// Try gives a single value its meaning. It fails quietly for one that was left out.
func Try[T any](v Value, parse func(text string) (T, error)) (value T, ok bool) {
	switch {
	case v.node == nil:
	case v.node.kind != scalar:
		v.Errorf("%s takes a single value; remove the brackets, or quote text that holds a colon", v.name)
	case strings.TrimSpace(v.node.text) == "":
		v.Errorf("%s has no value; give it one, or remove it", v.name)
	default:
		parsed, err := parse(strings.TrimSpace(v.node.text))
		if err == nil {
			return parsed, true
		}
		v.Errorf("%s: %v", v.name, err)
	}
	return value, false
}

// Read is Try, with a fallback for a value that is left out or wrong.
func Read[T any](v Value, fallback T, parse func(text string) (T, error)) T {
	if value, ok := Try(v, parse); ok {
		return value
	}
	return fallback
}

// Text returns a single value as it was written, less the space around it.
func (v Value) Text(fallback string) string {
	return Read(v, fallback, func(text string) (string, error) { return text, nil })
}

// Path returns the absolute path that v names, starting from the document's folder, or "".
func (v Value) Path() string {
	return Read(v, "", func(path string) (string, error) {
		path = strings.ReplaceAll(path, `\`, "/") // as typed on Windows
		if rest, ok := strings.CutPrefix(path, "~/"); ok {
			home, err := os.UserHomeDir()
			if err != nil {
				return "", fmt.Errorf("%w; write the whole path", err)
			}
			return filepath.Join(home, rest), nil
		}
		if !filepath.IsAbs(path) {
			path = filepath.Join(filepath.Dir(v.place.Path), path)
		}
		return filepath.Abs(path)
	})
}

// Block returns the lines of a text that was written under a |, and the place of the first.
func (v Value) Block() (text string, first Place) {
	if v.Empty() {
		return "", v.place
	}
	if !v.node.block {
		v.Errorf("%s takes lines of text; write `%s: |` and indent them below it", v.name, v.name)
		return "", v.place
	}
	return v.node.text, Place{Path: v.place.Path, Line: v.place.Line + 1}
}

// List returns the items of a list of at most limit.
func (v Value) List(limit int) []Value {
	switch {
	case v.Empty():
		return nil
	case !v.IsList():
		v.Errorf("%s takes a list; write [a, b], or begin each item's line with a dash and a space", v.name)
		return nil
	case len(v.node.items) > limit:
		v.Errorf("%s has %d items, over the limit of %d; use fewer", v.name, len(v.node.items), limit)
		return nil
	}
	items := make([]Value, len(v.node.items))
	for i, item := range v.node.items {
		items[i] = v.child(v.name, item)
	}
	return items
}

// Pair returns the items of a list of two, like the example. Otherwise both are absent.
func (v Value) Pair(example string) (first, second Value) {
	if v.IsList() && len(v.node.items) == 2 {
		return v.child(v.name, v.node.items[0]), v.child(v.name, v.node.items[1])
	}
	if v.Present() {
		v.Errorf("%s takes two values; write it like %s", v.name, example)
	}
	return v.child(v.name, nil), v.child(v.name, nil)
}
