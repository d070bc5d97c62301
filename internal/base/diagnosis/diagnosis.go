// Package diagnosis keeps the cause of a fault and its remedy apart, from where it is found to where it is shown.
package diagnosis

import "strings"

const separator = "; "

// Diagnosis is what is wrong, and what to do about it. It is also an error.
type Diagnosis struct {
	Cause  string `cbor:"1,keyasint"`
	Remedy string `cbor:"2,keyasint,omitempty"` // "" if none is known
}

// New returns an error that has a remedy.
func New(cause, remedy string) error { return Diagnosis{cause, remedy} }

func (d Diagnosis) Error() string {
	if d.Remedy == "" {
		return d.Cause
	}
	return d.Cause + separator + d.Remedy
}

// Diagnose lets Of find d.
func (d Diagnosis) Diagnose() Diagnosis { return d }

// Of returns what an error's Diagnose method does. An error without one is all cause. Of does not unwrap,
// which would lose the words of the wrapper: add those with Prefix.
func Of(err error) Diagnosis {
	if known, ok := err.(interface{ Diagnose() Diagnosis }); ok {
		return known.Diagnose()
	}
	return Diagnosis{Cause: err.Error()}
}

type wrapped struct {
	Diagnosis
	err error
}

func (w wrapped) Unwrap() error { return w.err }

// Wrap gives an error a remedy.
func Wrap(cause error, remedy string) error { return wrapped{Diagnosis{cause.Error(), remedy}, cause} }

// Prefix wraps an error with words before its cause, and keeps its remedy.
func Prefix(words string, err error) error {
	d := Of(err)
	d.Cause = words + d.Cause
	return wrapped{d, err}
}

// FromPeer reads a message that gives a fault both as fields and as text. The first release sends only
// the text, which is the one case in which a remedy has to be found in it.
func FromPeer(fields *Diagnosis, text string) Diagnosis {
	if fields != nil {
		return *fields
	}
	cause, remedy, _ := strings.Cut(text, separator)
	return Diagnosis{cause, remedy}
}
