package yamlfile

import (
	"errors"
	"regexp"
	"strings"

	"github.com/goccy/go-yaml/token"
)

func trimEnd(line string) string { return strings.TrimRight(line, " \t") }

// tidy returns the text without the white space that means nothing but would trip the parser.
func (d *Document) tidy() (string, error) {
	var report Report
	var tidied strings.Builder
	tidied.Grow(len(d.text) + 1)
	number := 0
	for line := range strings.SplitSeq(d.text, "\n") {
		number++
		line = trimEnd(line)
		content := strings.TrimLeft(line, " \t")
		if tab := strings.IndexByte(line[:len(line)-len(content)], '\t'); tab >= 0 {
			if content[0] != '#' {
				report.Add(Place{d.path, number, tab + 1}.Errorf("this line is indented with a tab, whose width is unknown; indent with spaces"))
			}
			line = content
		}
		tidied.WriteString(line)
		tidied.WriteByte('\n')
	}
	return tidied.String(), report.Err()
}

func (d *Document) placeOf(t *token.Token) Place {
	if t == nil || t.Position == nil {
		return Place{d.path, 1, 1}
	}
	return Place{d.path, max(t.Position.Line, 1), max(t.Position.Column, 1)}
}

// advice puts the parser's commonest complaints into words that name the slip.
var advice = []struct{ complaint, says string }{
	{"',' or ']'", "a comma or the closing ] is missing before here; check the list that leads up to it"},
	{"',' or '}'", "a comma or the closing } is missing before here; check the mapping that leads up to it"},
	{"sequence end token", "this [ is never closed; add the ]"},
	{"flow mapping end token", "this { is never closed; add the }"},
	{"quoted text", "this quoted text is never closed; add the closing quote"},
	{"mapping value is not allowed", "a colon follows where a value should end; quote text that holds a colon, and check the next line's indentation"},
	{"value is not allowed", "this does not line up with the lines above; check its indentation"},
	{"non-map value", "this is not a `key: value` line; put a colon and a space after the key"},
	{"unexpected key name", "this is not a `key: value` line; put a colon and a space after the key"},
	{"'`' is a reserved", "a backtick cannot begin a value; remove the lines of backticks around pasted text, or quote the value"},
	{"escape", "a backslash in double quotes begins an escape; use single quotes"},
}

// slips are the ways to mistype the start of a line. Each pattern ends where the fault is.
var slips = []struct {
	start *regexp.Regexp
	says  string
}{
	{regexp.MustCompile(`^( *(?:- +)?\w[\w.-]*:)[^ ]`), "a space is missing after the colon; write `key: value`"},
	{regexp.MustCompile(`^( *(?:- +)?\w[\w.-]* *)=`), "a key takes a colon, not an equals sign; write `key: value`"},
	{regexp.MustCompile(`^( *-)[\pL\[{]`), "a space is missing after the dash; write `- item`"},
}

// slipAt returns the fault of a line that begins with one of the slips.
func (d *Document) slipAt(number int) (Fault, bool) {
	lines := strings.Split(d.text, "\n")
	if number > len(lines) {
		return Fault{}, false
	}
	for _, slip := range slips {
		if match := slip.start.FindStringSubmatch(lines[number-1]); match != nil {
			return Place{d.path, number, len(match[1]) + 1}.Errorf("%s", slip.says), true
		}
	}
	return Fault{}, false
}

// explain turns the parser's error into a fault. It leaves out the parser's excerpt, which may hold a secret.
func (d *Document) explain(err error) Fault {
	type located interface {
		error
		GetToken() *token.Token
		GetMessage() string
	}
	syntax, ok := errors.AsType[located](err)
	if !ok {
		return d.placeOf(nil).Errorf("this is not YAML; check that it is the right file")
	}
	place := d.placeOf(syntax.GetToken())
	if fault, found := d.slipAt(place.Line); found {
		return fault
	}
	for _, a := range advice {
		if strings.Contains(syntax.GetMessage(), a.complaint) {
			return place.Errorf("%s", a.says)
		}
	}
	return place.Errorf("%s; check the indentation, brackets and quotes here", syntax.GetMessage())
}
