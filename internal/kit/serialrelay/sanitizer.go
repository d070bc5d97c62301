package serialrelay

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Sanitizer makes a console's text safe for a terminal. It keeps what a shell or an editor draws with, which is
// colours, cursor moves and erasing. It drops what could change the terminal, read from it or make it answer.
// Text may come in pieces that end anywhere.
type Sanitizer struct{ unfinished []byte }

// longestSequence bounds what is held back while a sequence has yet to end.
const longestSequence = 256

// Clean returns what can be shown so far.
func (s *Sanitizer) Clean(piece []byte) (clean []byte) {
	text := slices.Concat(s.unfinished, piece)
	for len(text) > 0 {
		n, keep := next(text)
		if n == 0 {
			break
		}
		if keep {
			clean = append(clean, text[:n]...)
		}
		text = text[n:]
	}
	s.unfinished = text
	return clean
}

const escape, bell = 0x1b, 0x07

// next measures the character or sequence that text begins with: 0 if it has yet to end.
func next(text []byte) (n int, keep bool) {
	if text[0] != escape {
		if !utf8.FullRune(text) {
			return 0, false
		}
		r, n := utf8.DecodeRune(text)
		return n, r != utf8.RuneError && (!unicode.IsControl(r) || strings.ContainsRune("\n\r\t\b", r))
	}
	for i := 1; i < min(len(text), longestSequence); i++ {
		switch kind, b := text[1], text[i]; {
		case kind == ']' && b == bell:
			return i + 1, false
		case b < ' ' || b > '~':
			return i, false // cut short by another sequence, or by noise
		case kind != '[' && kind != ']':
			return i + 1, false
		case kind == '[' && i > 1 && b >= '@':
			return i + 1, strings.IndexByte("mABCDGHJKLMP@X", b) >= 0 && strings.Trim(string(text[2:i]), "0123456789;") == ""
		}
	}
	if len(text) >= longestSequence {
		return 1, false
	}
	return 0, false
}
