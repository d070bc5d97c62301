package serialrelay

import (
	"bytes"
	"regexp"
	"testing"
	"unicode"
	"unicode/utf8"
)

func TestSanitizer(t *testing.T) {
	for text, want := range map[string]string{
		"plain ünïcode\r\n\tand\b":             "plain ünïcode\r\n\tand\b",
		"\x1b[1;32mok\x1b[0m\x1b[K\x1b[2;5H":   "\x1b[1;32mok\x1b[0m\x1b[K\x1b[2;5H",
		"a\x1b]0;title\ab":                     "ab",
		"a\x1b]52;c;Y2xpcGJvYXJk\x1b\\b":       "ab",
		"a\x1b[6nb\x1b[?1049hc\x1b[>4;2md":     "abcd",
		"a\x1bcb\x00\x05\x0e\u009b\xff\x1b\nc": "ab\nc",
	} {
		if got := new(Sanitizer).Clean([]byte(text)); string(got) != want {
			t.Errorf("%q became %q, want %q", text, got, want)
		}
	}
}

func FuzzSanitizer(f *testing.F) {
	f.Add([]byte("é\x1b[31mx\x1b]0;t\a\x1b[6n"))
	harmless := regexp.MustCompile("\x1b\\[[0-9;]*[mABCDGHJKLMP@X]|[\n\r\t\b]")
	f.Fuzz(func(t *testing.T, text []byte) {
		whole := new(Sanitizer).Clean(text)
		if rest := harmless.ReplaceAll(whole, nil); !utf8.Valid(rest) || bytes.ContainsFunc(rest, unicode.IsControl) {
			t.Errorf("%q got through", whole)
		}
		var (
			s      Sanitizer
			pieces []byte
		)
		for i := range text {
			pieces = append(pieces, s.Clean(text[i:i+1])...)
		}
		if !bytes.Equal(pieces, whole) || len(s.unfinished) > longestSequence {
			t.Errorf("byte by byte it gives %q, and whole %q", pieces, whole)
		}
	})
}
