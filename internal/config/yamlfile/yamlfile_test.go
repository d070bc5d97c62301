package yamlfile_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/meshctl/meshctl/internal/config/yamlfile"
)

// outline writes out all that a value holds.
func outline(v yamlfile.Value) string {
	var parts []string
	switch {
	case v.IsMapping():
		for _, entry := range v.Entries() {
			parts = append(parts, entry.Name+"="+outline(entry.Value))
		}
		return "{" + strings.Join(parts, " ") + "}"
	case v.IsList():
		for _, item := range v.List(1_000_000) {
			parts = append(parts, outline(item))
		}
		return "[" + strings.Join(parts, " ") + "]"
	default:
		return v.Text("?")
	}
}

func read(data string) (string, error) {
	doc, err := yamlfile.Parse("f.yaml", []byte(data))
	if err != nil {
		return "", err
	}
	var report yamlfile.Report
	return outline(doc.Root(&report)), report.Err()
}

func TestFilesReadAlikeHoweverTheyWereSaved(t *testing.T) {
	const clean = "# café\nname: café\nlist:\n  - a\n\n  - {b: c}\n"
	in := func(e encoding.Encoding) string {
		saved, err := e.NewEncoder().String(clean)
		if err != nil {
			t.Fatal(err)
		}
		return saved
	}
	for name, saved := range map[string]string{
		"UTF-8 with a mark":   "\ufeff" + clean,
		"UTF-16LE":            in(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16BE":            in(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		"UTF-16LE, no mark":   in(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
		"UTF-16BE, no mark":   in(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
		"UTF-32":              in(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)),
		"Windows-1252":        in(charmap.Windows1252),
		"CRLF":                strings.ReplaceAll(clean, "\n", "\r\n"),
		"CR":                  strings.ReplaceAll(clean, "\n", "\r"),
		"trailing blanks":     strings.ReplaceAll(clean, "\n", " \t\n"),
		"no-break spaces":     strings.ReplaceAll(clean, " ", "\u00a0"),
		"no last line feed":   strings.TrimSpace(clean),
		"a tab, then comment": "\t" + clean,
		"document markers":    "%YAML 1.2\n---\n" + clean + "...\n",
	} {
		if got, err := read(saved); err != nil || got != "{name=café list=[a {b=c}]}" {
			t.Errorf("%s: got %s, %v", name, got, err)
		}
	}
}

func TestScalarsAreTheirSourceText(t *testing.T) {
	const words = "no 01 0o17 1e3 1.10 null ~ True 0x1f 1_000 12:30 .inf 2026-01-02 802.11g 95%"
	got, err := read("[" + strings.ReplaceAll(words, " ", ", ") + "]")
	if err != nil || got != "["+words+"]" {
		t.Errorf("got %s, %v", got, err)
	}
	if got, err = read("no: a\n01: b\n1: c\nnull: d"); err != nil || got != "{no=a 01=b 1=c null=d}" {
		t.Errorf("as keys: got %s, %v", got, err)
	}
}

func TestAliasesAndMerges(t *testing.T) {
	got, err := read("a: &base {x: 1, y: 2}\nb: *base\nc:\n  y: 3\n  <<: *base\nd: {<<: *base, x: 4}")
	if want := "{a={x=1 y=2} b={x=1 y=2} c={y=3 x=1} d={x=4 y=2}}"; err != nil || got != want {
		t.Errorf("got %s, %v; want %s", got, err, want)
	}
}

func numbered(n int, format string) string {
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, format, i, i+1)
	}
	return text.String()
}

func TestRefusals(t *testing.T) {
	for _, c := range []struct{ name, data, want string }{
		{"tab", "a:\n\tb: 1", "f.yaml:2:1: this line is indented with a tab"},
		{"repeated key", "a: 1\nb: 2\na: 3", `f.yaml:3:1: "a" is repeated from line 1`},
		{"open list", "a: [1, 2\nb: 3", "f.yaml:2:1: a comma or the closing ]"},
		{"no space", "a:1\nb: 2", "f.yaml:1:3: a space is missing after the colon"},
		{"no space, later", "a: 1\n\nb:2\n# c\nd: 3", "f.yaml:3:3: a space is missing after the colon"},
		{"no space, in a list", "a:\n  - b:1s\n    c: 2", "f.yaml:2:7: a space is missing after the colon"},
		{"no space after a dash", "a:\n  -b: 1\n   c: 2", "f.yaml:2:4: a space is missing after the dash"},
		{"equals", "a = 1\nb: 2", "f.yaml:1:3: a key takes a colon"},
		{"no colon", "a 1\nb: 2", "f.yaml:1:1: this is not a `key: value` line"},
		{"open quote", "a: \"x", "f.yaml:1:4: this quoted text is never closed"},
		{"colon in text", "a: b: c", "quote text that holds a colon"},
		{"indentation", "a:\n  - x\n - y", "f.yaml:3:2: this does not line up"},
		{"two documents", "a: 1\n---\nb: 2", "a second document"},
		{"tag", "a: !!python/object x", "f.yaml:1:4: !!python/object has a meaning"},
		{"binary", "\x7fELF\x02\x00\x00\x00", "not a text file"},
		{"unknown alias", "a: *b", "*b stands for nothing"},
		{"alias of itself", "a: &a [*a]", "*a stands for nothing"},
		{"alias bomb", "k0: &a0 [x]\n" + numbered(40, "k%[2]d: &a%[2]d [*a%[1]d, *a%[1]d]\n"), "aliases written out"},
		{"merge bomb", "k0: &a0 {x: y}\n" + numbered(40, "k%[2]d: &a%[2]d {<<: [*a%[1]d, *a%[1]d]}\n"), "aliases written out"},
		{"brackets", strings.Repeat("[", 100_000), "nested over 16 deep"},
		{"dashes", strings.Repeat("- ", 100_000), "nested over 16 deep"},
		{"punctuation", strings.Repeat("[", 600_000), "over 500000 punctuation marks"},
		{"keys", numbered(5001, "k%d: %d\n"), "f.yaml:5001:1: the file's long mappings have over 5000 keys"},
		{"blank items", strings.Repeat("- # none\n", 2001), "over 2000 values are left blank"},
		{"blank values", strings.Repeat("- a: &x\n", 2001), "over 2000 values are left blank"},
		{"bare keys", "{" + strings.Repeat("a, b: , ", 1001) + "}", "over 2000 values are left blank"},
		{"code fence", "```yaml\na: 1\n```", "remove the lines of backticks"},
		{"long key", strings.Repeat("k", 200) + ": 1", "over the limit of 128"},
		{"size", strings.Repeat(" ", yamlfile.MaxSize+1), "over the limit of 32 MB"},
	} {
		if _, err := read(c.data); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.name, err, c.want)
		}
	}
}

func TestLongListsOfMappingsAreWithinTheLimits(t *testing.T) {
	if _, err := read("a:\n" + numbered(3000, "- x:\n  - [%d, 0]\n  y: {a: %d, b: c}\n")); err != nil {
		t.Error(err)
	}
}

func open(t *testing.T, text string) (yamlfile.Fields, *yamlfile.Report) {
	t.Helper()
	doc, err := yamlfile.Parse("dir/f.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	report := new(yamlfile.Report)
	return doc.Open(report, 1, "name", "duration", "inner"), report
}

func TestEveryFaultIsReportedOnceInOrderOfLine(t *testing.T) {
	top, report := open(t, "version: 1\ninner: {share: 0,9, text: a, b c}\nduraton: [5]\nname:\n")
	top.Get("name").Text("")
	top.Get("name").Text("")
	top.Get("duration").Required().Text("")
	top.Get("inner").Fields("share", "text")
	want := `dir/f.yaml:2:18: "9" is not a key here; if it is the rest of a number, write that with a decimal point and no comma
dir/f.yaml:2:30: "b c" is not a key here; if it is the rest of a text with a comma, quote that; otherwise use one of share, text
dir/f.yaml:3:1: "duraton" is not a key here; did you mean "duration"?
dir/f.yaml:4:7: name has no value; give it one, or remove it`
	if err := report.Err(); err == nil || err.Error() != want {
		t.Errorf("got\n%v\nwant\n%s", err, want)
	}
}

func TestANewerVersionIsTheOnlyFault(t *testing.T) {
	top, report := open(t, "version: 2\nnovelty: 1\n")
	top.Get("name").Required()
	faults, _ := errors.AsType[yamlfile.Faults](report.Err())
	if len(faults) != 1 || !strings.Contains(faults[0].Message, "format version 2") {
		t.Errorf("got %v", faults)
	}
}

func TestFaultsAreBoundedAndPrintable(t *testing.T) {
	top, report := open(t, "version: 1\n"+numbered(500, "k%d: %d\n"))
	top.Errorf("late")
	if faults, _ := errors.AsType[yamlfile.Faults](report.Err()); len(faults) != 101 {
		t.Errorf("got %d faults, want 100 and a last word", len(faults))
	}
	message := yamlfile.Place{}.Errorf("\x1b[2J%s; the remedy", strings.Repeat("é", 9000)).Message
	if len(message) > 500 || strings.Contains(message, "\x1b") || !strings.HasSuffix(message, "the remedy") {
		t.Errorf("got %q", message)
	}
}

func TestPathsStartFromTheDocument(t *testing.T) {
	top, _ := open(t, "version: 1\nname: ..\\keys\\a\n")
	cwd, _ := os.Getwd()
	if got, want := top.Get("name").Path(), filepath.Join(cwd, "keys", "a"); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestWithLeavesTheOriginalAndItsAliasesAlone(t *testing.T) {
	doc, err := yamlfile.Parse("f.yaml", []byte("a: &l [1, 2]\nb: *l"))
	if err != nil {
		t.Fatal(err)
	}
	edited := doc.With("9", "a", "1").With("new", "c", "d")
	got := []string{outline(doc.Root(new(yamlfile.Report))), outline(edited.Root(new(yamlfile.Report)))}
	if want := []string{"{a=[1 2] b=[1 2]}", "{a=[1 9] b=[1 2] c={d=new}}"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestReadFileStopsAtItsLimit(t *testing.T) {
	if _, err := yamlfile.ReadFile("/dev/zero", 1<<20); err == nil || !strings.Contains(err.Error(), "limit of 1 MB") {
		t.Errorf("got %v", err)
	}
	if _, err := yamlfile.Load(filepath.Join(t.TempDir(), "absent")); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("got %v", err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add("version: 1\na: &x {b: [1, 'c', \"d\\n\"], e: }\nf:\n  - <<: *x # g\n  - |\n    h\n  - >-\n    i\n")
	f.Add("\xff\xfea\x00:\x00 \x001\x00")
	f.Fuzz(func(t *testing.T, data string) {
		if _, err := read(data); err != nil && !strings.HasPrefix(err.Error(), "f.yaml:") {
			t.Errorf("an error with no place: %v", err)
		}
	})
}
