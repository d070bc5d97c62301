// Package jsonfile reads JSON that people may have edited, and says where it is wrong in their words, not Go's.
package jsonfile

import (
	"bytes"
	"cmp"
	"encoding"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"
	"unicode/utf8"
)

// Fault is what is wrong at one place in a text. Lines and columns count from 1.
type Fault struct {
	Line, Column int
	Cause        string
}

func (f Fault) Error() string {
	return fmt.Sprintf("line %d, column %d: %s", f.Line, f.Column, f.Cause)
}

func faultAt(data []byte, offset int, cause string) Fault {
	before := data[:min(max(offset, 0), len(data))]
	line := before[bytes.LastIndexByte(before, '\n')+1:]
	return Fault{Line: bytes.Count(before, []byte("\n")) + 1, Column: utf8.RuneCount(line) + 1, Cause: cause}
}

// Unmarshal is json.Unmarshal, but it passes over a byte order mark, and its error is a Fault.
func Unmarshal[T any](data []byte, into *T) error {
	data = bytes.TrimPrefix(data, []byte("\ufeff"))
	err := json.Unmarshal(data, into)
	if err == nil {
		return nil
	}
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return syntaxFault(data, syntax)
	}
	culprit, err := narrow[T](whole(data), err)
	return faultAt(data, culprit.offset, culprit.explain(err))
}

// FaultIn places a cause at one item, counted from 0, of the list that a key of the outermost object holds.
func FaultIn(data []byte, key string, item int, cause string) Fault {
	for _, member := range slices.Backward(whole(data).children()) {
		if strings.EqualFold(member.path, key) {
			if items := member.children(); item < len(items) {
				return faultAt(data, items[item].offset, cause)
			}
		}
	}
	return faultAt(data, 0, cause)
}

func syntaxFault(data []byte, err *json.SyntaxError) Fault {
	at := max(int(err.Offset)-1, 0)
	before, rest := bytes.TrimSpace(data[:at]), data[at:]
	switch {
	case len(bytes.TrimSpace(data)) == 0:
		return faultAt(data, 0, "the file is empty")
	case strings.Contains(err.Error(), "unexpected end"):
		return faultAt(data, len(data), "the file ends too soon, as if it had been cut short")
	case len(before) == 0:
		return faultAt(data, at, "this is not JSON, which would begin with {")
	case bytes.HasSuffix(before, []byte(",")) && (rest[0] == '}' || rest[0] == ']'):
		return faultAt(data, bytes.LastIndexByte(data[:at], ','), "JSON allows no comma after the last item")
	case strings.Contains(err.Error(), "after top-level"):
		return faultAt(data, at, "more text follows the end of the JSON")
	case strings.Contains(err.Error(), "after array element") || strings.Contains(err.Error(), "after object key:value"):
		return faultAt(data, at, "a comma or a closing bracket is missing before this")
	default:
		return faultAt(data, at, err.Error())
	}
}

// value is a part of a document.
type value struct {
	text   json.RawMessage
	offset int
	path   string
	// before and after make a document of it in which it is alone, at the same depth and under the same keys.
	before, after string
}

func whole(data []byte) value {
	text := bytes.TrimLeft(data, " \t\r\n")
	return value{text: text, offset: len(data) - len(text)}
}

// narrow finds the innermost value that fails to decode by itself. The library gives no place
// for what a type's own method refuses, and no index into a list.
func narrow[T any](v value, err error) (value, error) {
	alone := func(text []byte, in value) error {
		return json.Unmarshal([]byte(in.before+string(text)+in.after), new(T))
	}
	if empty := map[byte]string{'{': "{}", '[': "[]"}[v.text[0]]; empty == "" || alone([]byte(empty), v) != nil {
		return v, err
	}
	for _, child := range v.children() {
		if err := alone(child.text, child); err != nil {
			return narrow[T](child, err)
		}
	}
	return v, err
}

// children are the members of an object or the items of a list, whose syntax is known to be right.
func (v value) children() (all []value) {
	in := json.NewDecoder(bytes.NewReader(v.text))
	opening, _ := in.Token()
	for in.More() {
		child := value{path: fmt.Sprintf("%s[%d]", v.path, len(all)), before: v.before + "[", after: "]" + v.after}
		if opening == json.Delim('{') {
			key, _ := in.Token()
			quoted, _ := json.Marshal(key)
			child.path = strings.TrimPrefix(v.path+"."+string(quoted[1:len(quoted)-1]), ".")
			child.before, child.after = v.before+"{"+string(quoted)+":", "}"+v.after
		}
		if in.Decode(&child.text) != nil {
			break
		}
		child.offset = v.offset + int(in.InputOffset()) - len(child.text)
		all = append(all, child)
	}
	return all
}

func (v value) explain(err error) string {
	found := cmp.Or(map[byte]string{'{': "an object", '[': "a list"}[v.text[0]], fmt.Sprintf("%.40s", bytes.TrimSpace(v.text)))
	subject := cmp.Or(v.path, "the whole file")
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Sprintf("%s is %s, and should be %s", subject, found, wanted(mismatch.Type))
	}
	if _, ok := errors.AsType[*time.ParseError](err); ok || strings.HasPrefix(err.Error(), "Time.") {
		return fmt.Sprintf("%s is %s, and should be a time like \"2026-05-17T14:30:00Z\"", subject, found)
	}
	return fmt.Sprintf("%s: %v", subject, err)
}

func wanted(t reflect.Type) string {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	switch zero := reflect.Zero(t); {
	case t.Kind() == reflect.String || reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]()):
		return "text in quotes"
	case t.Kind() == reflect.Bool:
		return "true or false"
	case zero.CanUint():
		return fmt.Sprintf("a whole number from 0 to %d", ^uint64(0)>>(64-t.Bits()))
	case zero.CanInt():
		return "a whole number"
	case zero.CanFloat():
		return "a number"
	case t.Kind() == reflect.Slice || t.Kind() == reflect.Array:
		return "a list, in [ ]"
	default:
		return "an object, in { }"
	}
}
