// Package yamlfile reads the files that people write. It takes them however they
// were saved, refuses what it does not understand, and reports every fault at once
// with its line, cause and remedy.
//
//	doc, err := yamlfile.Load(path)
//	...
//	var report yamlfile.Report
//	top := doc.Open(&report, Version, "name", "timeout")
//	name := top.Get("name").Required().Text("")
//	timeout := yamlfile.Read(top.Get("timeout"), time.Second, param.ParseDuration)
//	return report.Err()
//
// YAML's own types play no part. A scalar is the text that was written, and its
// reader gives it a meaning, so `no` and `01` stay what they are.
package yamlfile

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"
)

// Document is a parsed YAML file. It never changes, so any number of readers may share it.
type Document struct {
	path     string
	text     string
	comments map[int]string // by line
	root     *node
}

// Load reads and parses a file.
func Load(path string) (*Document, error) {
	data, err := ReadFile(path, MaxSize)
	if err != nil {
		return nil, err
	}
	return Parse(path, data)
}

// Parse parses the contents of the file at path.
func Parse(path string, data []byte) (*Document, error) {
	if len(data) > MaxSize {
		return nil, tooLarge(path, MaxSize)
	}
	text, err := Decode(path, data)
	if err != nil {
		return nil, err
	}
	doc := &Document{path: path, text: text, comments: map[int]string{}}
	if text, err = doc.tidy(); err != nil {
		return nil, err
	}
	if err := doc.checkMarks(text); err != nil {
		return nil, err
	}
	tokens := lexer.Tokenize(text)
	if err := doc.checkTokens(tokens); err != nil {
		return nil, err
	}
	for _, t := range tokens {
		if t.Type == token.CommentType {
			doc.comments[t.Position.Line] = "#" + t.Value
		}
	}
	file, err := parser.Parse(tokens, 0, parser.AllowDuplicateMapKey())
	if err != nil {
		return nil, doc.explain(err)
	}
	if doc.root, err = doc.build(file); err != nil {
		return nil, err
	}
	return doc, nil
}

// Text returns the file's text, decoded.
func (d *Document) Text() string { return d.text }

// WithoutComments returns the text less its comments, where people jot down passwords.
func (d *Document) WithoutComments() string {
	lines := strings.Split(d.text, "\n")
	for i, line := range lines {
		lines[i] = trimEnd(strings.TrimSuffix(trimEnd(line), d.comments[i+1]))
	}
	return strings.Join(lines, "\n")
}

// Root returns the whole document as a value, whose faults go to report.
func (d *Document) Root(report *Report) Value {
	return Value{node: d.root, place: d.root.place, name: "the file", report: report}
}

// Open returns the top mapping of a format that has the given keys and a `version`.
// A newer version than newest is the only fault reported, as its keys may mean anything.
func (d *Document) Open(report *Report, newest int, keys ...string) Fields {
	root := d.Root(report)
	if root.IsMapping() {
		Try(root.Peek("version").Required(), func(text string) (int, error) {
			version, err := strconv.Atoi(strings.TrimSuffix(text, ".0"))
			if err != nil || version < 1 {
				return 0, fmt.Errorf("%q is not the number of a format; write version: %d", text, newest)
			}
			if version > newest {
				root.muted = true
				return 0, fmt.Errorf("the file is in format version %d, and this release reads up to version %d; install a newer meshctl", version, newest)
			}
			return version, nil
		})
	} else if fault, found := d.slipAt(root.place.Line); found {
		report.Add(fault)
		root.muted = true
	} else {
		root.Errorf("the file holds no settings; it should be `key: value` lines, beginning with version: %d", newest)
		root.muted = true
	}
	return root.Fields(slices.Concat([]string{"version"}, keys)...)
}
