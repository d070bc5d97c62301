package yamlfile

import (
	"slices"
	"strings"

	"github.com/meshctl/meshctl/internal/base/textfmt"
)

// Entry is a key of a mapping with its value.
type Entry struct {
	Name       string
	Key, Value Value
}

// Entries returns a mapping whose keys are the user's to choose. It reports and skips a repeated key.
func (v Value) Entries() []Entry {
	if v.Empty() || v.report.more { // a full report needs no more faults, and some are slow to word
		return nil
	}
	if !v.IsMapping() {
		v.Errorf("%s takes keys and values here; write {key: value}, with a space after the colon", v.name)
		return nil
	}
	entries := make([]Entry, 0, len(v.node.keys))
	seen := make(map[string]Place, len(v.node.keys))
	for i, key := range v.node.keys {
		name := strings.TrimSpace(key.text)
		entry := Entry{Name: name, Key: v.child(v.name, key), Value: v.child(name, v.node.items[i])}
		if first, repeated := seen[name]; repeated {
			entry.Key.Errorf("%q is repeated from line %d; keep one of them", name, first.Line)
			continue
		}
		seen[name] = key.place
		entries = append(entries, entry)
	}
	return entries
}

// Peek returns the value of one key without checking the others, or that v is a mapping.
func (v Value) Peek(key string) Value {
	if v.IsMapping() {
		if i := v.node.find(key); i >= 0 {
			return v.child(key, v.node.items[i])
		}
	}
	return v.child(key, nil)
}

// Fields is a mapping whose keys are fixed.
type Fields struct {
	Value
	values  map[string]Value
	unknown bool
}

// Fields returns a mapping, and reports each key that is not among the known ones.
func (v Value) Fields(known ...string) Fields {
	fields := Fields{Value: v, values: map[string]Value{}}
	fields.muted = v.muted || !v.Empty() && !v.IsMapping()
	var unknown []Entry
	for _, entry := range v.Entries() {
		if slices.Contains(known, entry.Name) {
			fields.values[entry.Name] = entry.Value
		} else {
			unknown = append(unknown, entry)
		}
	}
	fields.unknown = len(unknown) > 0
	for _, entry := range unknown {
		entry.Key.Errorf("%q is not a key here; %s", entry.Name, entry.remedy(known))
		// Standing in for the key that was meant keeps one slip to one message.
		if meant, ok := textfmt.Nearest(entry.Name, known); ok && !fields.Get(meant).Present() {
			entry.Value.muted = true
			fields.values[meant] = entry.Value
		}
	}
	return fields
}

func (e Entry) remedy(known []string) string {
	_, near := textfmt.Nearest(e.Name, known)
	switch bare := e.Value.node.null && e.Value.node.text == ""; {
	case bare && strings.Trim(e.Name, "0123456789") != e.Name && e.Name[0] <= '9':
		return "if it is the rest of a number, write that with a decimal point and no comma"
	case bare && strings.Contains(e.Name, ":"):
		return "put a space after the colon"
	case bare && !near:
		return "if it is the rest of a text with a comma, quote that; otherwise " + textfmt.Hint(e.Name, known)
	default:
		return textfmt.Hint(e.Name, known)
	}
}

// Get returns the value of a key, which may have been left out.
func (f Fields) Get(key string) Value {
	if value, ok := f.values[key]; ok {
		return value
	}
	return f.child(key, nil)
}

// HasUnknown reports whether a key was refused, which may be why another is lacking.
func (f Fields) HasUnknown() bool { return f.unknown }

// Refuse reports those of the keys that were written, with the reason and remedy.
func (f Fields) Refuse(why string, keys ...string) {
	for _, key := range keys {
		if value := f.Get(key); value.Present() {
			value.Errorf("%s %s", key, why)
		}
	}
}
