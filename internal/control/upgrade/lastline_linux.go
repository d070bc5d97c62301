package upgrade

import (
	"bytes"
	"fmt"
	"os"
)

// lastLine passes a child's log on to this process's, and keeps the line that best says why it ended:
// the first of a Go panic, or else the last.
type lastLine struct {
	line, unfinished []byte
	panicked         bool
}

func (l *lastLine) Write(text []byte) (int, error) {
	const longest = 200
	_, _ = os.Stderr.Write(text) // a log that is gone must not fail the probation
	for piece := range bytes.Lines(text) {
		l.unfinished = append(l.unfinished, piece[:min(len(piece), longest-len(l.unfinished))]...)
		if line := bytes.TrimSpace(l.unfinished); len(line) > 0 && !l.panicked {
			l.line = bytes.Clone(line)
		}
		if bytes.HasSuffix(piece, []byte("\n")) {
			l.panicked = bytes.HasPrefix(l.line, []byte("panic: ")) || bytes.HasPrefix(l.line, []byte("fatal error: "))
			l.unfinished = l.unfinished[:0]
		}
	}
	return len(text), nil
}

// String is for the end of a sentence.
func (l lastLine) String() string {
	if len(l.line) == 0 {
		return ""
	}
	return fmt.Sprintf(", after saying %q", l.line)
}
