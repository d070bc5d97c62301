package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"syscall"
	"unicode"

	"github.com/meshctl/meshctl/internal/base/textfmt"
)

// watchedOutput remembers a write that failed, so that no caller need check and no result is lost unnoticed.
type watchedOutput struct {
	io.Writer
	failed error
}

func (w *watchedOutput) Write(text []byte) (int, error) {
	n, err := w.Writer.Write(text)
	if errors.Is(err, syscall.EPIPE) {
		return len(text), nil // the reader has had enough
	}
	w.failed = cmp.Or(w.failed, err)
	return n, err
}

func (a *app) printf(format string, args ...any) {
	fmt.Fprint(a.out, stripControls(fmt.Sprintf(format, args...)))
}

// notef writes a line that is not part of the result.
func (a *app) notef(format string, args ...any) {
	fmt.Fprintln(a.err, stripControls(fmt.Sprintf(format, args...)))
}

// stripControls keeps text from a node or a file from sending escape sequences to the terminal.
func stripControls(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\n' && r != '\t' {
			return unicode.ReplacementChar
		}
		return r
	}, text)
}

func printJSON[T any](a *app, value T) error {
	encoder := json.NewEncoder(a.out)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

// table lines up rows of cells.
type table [][]string

func (t *table) add(cells ...string) { *t = append(*t, cells) }

func (a *app) printTable(t table) { a.printf("%s", textfmt.Columns(t)) }
