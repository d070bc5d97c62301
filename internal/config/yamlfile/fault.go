package yamlfile

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"
)

const (
	mostFaults     = 100
	longestMessage = 400
)

// Place is a spot in a file. Lines and columns count from 1; zero is unknown.
type Place struct {
	Path         string
	Line, Column int
}

func (p Place) String() string {
	switch {
	case p.Line == 0:
		return p.Path
	case p.Column == 0:
		return fmt.Sprintf("%s:%d", p.Path, p.Line)
	default:
		return fmt.Sprintf("%s:%d:%d", p.Path, p.Line, p.Column)
	}
}

// Errorf returns a fault at p, which is safe to print whatever the file held.
func (p Place) Errorf(format string, args ...any) Fault {
	return Fault{Place: p, Message: Printable(fmt.Sprintf(format, args...))}
}

// Printable makes text from a file into one short line with no control characters.
// It shortens the middle, since a message ends with its remedy.
func Printable(text string) string {
	if len(text) > longestMessage {
		text = strings.ToValidUTF8(text[:longestMessage/2]+"..."+text[len(text)-longestMessage/2:], "")
	}
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return ' '
	}, text)
}

// Fault is one thing wrong with a file.
type Fault struct {
	Place
	Message string // the cause, then the remedy
}

func (f Fault) Error() string { return fmt.Sprintf("%v: %s", f.Place, f.Message) }

// Faults is the error for a bad file: all that is wrong with it, in order of line.
type Faults []Fault

func (f Faults) Error() string {
	lines := make([]string, len(f))
	for i, fault := range f {
		lines[i] = fault.Error()
	}
	return strings.Join(lines, "\n")
}

// Report gathers faults, so that a user can fix them all in one go. The zero Report is ready.
type Report struct {
	faults Faults
	more   bool
	count  int
}

// Add notes a fault, once.
func (r *Report) Add(fault Fault) {
	r.count++
	if len(r.faults) == mostFaults {
		r.more = true
	} else if !slices.Contains(r.faults, fault) {
		r.faults = append(r.faults, fault)
	}
}

// Clean runs read and reports whether it found no fault. It lets a caller skip
// the checks that would only repeat one.
func (r *Report) Clean(read func()) bool {
	before := r.count
	read()
	return r.count == before
}

// Err returns the Faults, or nil.
func (r *Report) Err() error {
	if len(r.faults) == 0 {
		return nil
	}
	faults := slices.Clone(r.faults)
	slices.SortStableFunc(faults, func(a, b Fault) int {
		return cmp.Or(cmp.Compare(a.Path, b.Path), cmp.Compare(a.Line, b.Line), cmp.Compare(a.Column, b.Column))
	})
	if r.more {
		faults = append(faults, Place{Path: faults[0].Path}.Errorf("there are more faults; fix these %d first", mostFaults))
	}
	return faults
}
