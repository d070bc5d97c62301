package graph

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/meshctl/meshctl/internal/config/imports"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// object is a JSON object with its keys in lower case. Reading a key removes it,
// so what remains is what the import passed over.
type object map[string]value

// value is any JSON, or nothing.
type value = json.RawMessage

// infinity is a JSON number as long as Python's word for it, which keeps the columns in errors true.
const infinity = "1e999999"

// pythonWord matches a string, to step over it, or a word that Python writes though JSON has no such value.
var pythonWord = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|\bInfinity\b|\bNaN\b`)

// parse returns the object that a file holds.
func parse(path, text string) (object, error) {
	file := yamlfile.Place{Path: path}
	if strings.Count(text, ",") > maxValues {
		return nil, file.Errorf("the file has over %d values, which is the limit; make it smaller", maxValues)
	}
	if err := refuseOtherText(path, strings.TrimSpace(text)); err != nil {
		return nil, err
	}
	plain := text
	if strings.Contains(text, "Infinity") || strings.Contains(text, "NaN") {
		plain = pythonWord.ReplaceAllStringFunc(text, func(word string) string {
			if word[0] == '"' {
				return word
			}
			return map[string]string{"Infinity": infinity, "NaN": `"" `}[word]
		})
	}
	var whole value
	if err := json.Unmarshal([]byte(plain), &whole); err != nil {
		return nil, explain(path, text, err)
	}
	top, ok := asObject(whole)
	if !ok {
		return nil, file.Errorf(`the file holds a bare list or value; put a list of links in an object, as {"links": [...]}`)
	}
	return top, nil
}

var (
	tclStatement = regexp.MustCompile(`(?m)^\s*\$(?:node|ns|n\d)`)
	edgeListLine = regexp.MustCompile(`^(?:\s*#.*\n)*\s*[\w.:-]+[ \t,;]+[\w.:-]+`)
)

func refuseOtherText(path, text string) error {
	switch {
	case text == "":
		return yamlfile.Place{Path: path}.Errorf("the file is empty; give it %s", formats)
	case text[0] == '{' || text[0] == '[':
	case tclStatement.MatchString(text):
		return yamlfile.Place{Path: path}.Errorf("this is an ns-2 scenario, not a graph; use `meshctl import ns2`")
	case edgeListLine.MatchString(text) && !strings.Contains(text, `":`):
		return imports.Unread(path, "plain text", "if each line is a link, like `a b`, "+imports.ViaNetworkX("read_edgelist"))
	}
	return nil
}

func explain(path, text string, err error) error {
	syntax, ok := errors.AsType[*json.SyntaxError](err)
	if !ok {
		return fmt.Errorf("%s: %w", path, err)
	}
	before := text[:max(min(int(syntax.Offset), len(text))-1, 0)]
	line := before[strings.LastIndexByte(before, '\n')+1:]
	place := yamlfile.Place{Path: path, Line: strings.Count(before, "\n") + 1, Column: utf8.RuneCountInString(line) + 1}
	return place.Errorf("%v; the file must be whole, plain JSON, with double quotes and no comments or spare commas", err)
}

func asObject(v value) (object, bool) {
	var written map[string]value
	if json.Unmarshal(v, &written) != nil || written == nil {
		return nil, false
	}
	o := make(object, len(written))
	for _, key := range slices.Sorted(maps.Keys(written)) {
		o[strings.ToLower(strings.TrimSpace(key))] = written[key]
	}
	return o, true
}

func asList(v value) (items []value, ok bool) {
	ok = v == nil || json.Unmarshal(v, &items) == nil
	return items, ok
}

// asText returns a string, a number or a switch as text, since tools differ in which they write.
// NetworkX writes a node that is a tuple as a list, which becomes its items joined by dashes.
func asText(v value) string {
	var text string
	switch {
	case len(v) == 0 || v[0] == '{' || json.Unmarshal(v, &text) == nil:
		return strings.TrimSpace(text)
	case v[0] == '[':
		return strings.Join(strings.FieldsFunc(string(v), func(r rune) bool { return strings.ContainsRune("[],\" \t\n", r) }), "-")
	default: // a number that has been through a table of floats is 7.0 in one place and 7 in another
		return strings.TrimSuffix(strings.Replace(string(v), infinity, "Infinity", 1), ".0")
	}
}

func isWhole(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }

// take removes a key and returns its value.
func (o object) take(key string) value {
	v := o[key]
	delete(o, key)
	return v
}

// text takes all of the keys, which mean the same, and returns the first that has a value.
func (o object) text(keys ...string) (first string) {
	for _, key := range keys {
		if text := asText(o.take(key)); first == "" {
			first = text
		}
	}
	return first
}

// says takes a key, and reports whether its value is the given switch.
func (o object) says(key string, want bool) bool {
	got, err := param.ParseBool(o.text(key))
	return err == nil && got == want
}

// flatten lifts the keys of the object under key, such as NetJSON's properties, where o has no value for them.
func (o object) flatten(key string) {
	inner, _ := asObject(o.take(key))
	for name, v := range inner {
		if asText(o[name]) == "" {
			o[name] = v
		}
	}
}

// keySet gathers the keys that were passed over.
type keySet map[string]bool

// add puts in the keys that are left in o, but for those with no value and those that only describe.
func (s keySet) add(o object, descriptive []string) {
	for key, v := range o {
		if !slices.Contains(descriptive, key) && !slices.Contains([]string{"null", `""`, "[]", "{}"}, string(v)) {
			s[key] = true
		}
	}
}

func (s keySet) sorted() []string { return slices.Sorted(maps.Keys(s)) }
