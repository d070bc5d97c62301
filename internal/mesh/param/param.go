// Package param binds the settings that users write as KEY=VALUE to typed fields.
package param

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/meshctl/meshctl/internal/base/textfmt"
)

// Name is a parameter's key, such as hello_interval.
type Name string

// Values are settings as a user wrote them.
type Values map[Name]string

// With returns v with overrides laid over it.
func (v Values) With(overrides Values) Values {
	merged := Values{}
	maps.Copy(merged, v)
	maps.Copy(merged, overrides)
	return merged
}

// Parameter is one setting, bound to the field that holds it.
type Parameter struct {
	Name Name
	Help string
	Set  func(text string) error
	Get  func() string

	// Since is the revision that added the parameter.
	Since Revision
	// Former is the value of a run that was stored or armed without one. If it is empty, the default serves.
	Former string
}

// List is the parameters of one thing.
type List []Parameter

// Names returns the keys in l's order.
func (l List) Names() []Name {
	names := make([]Name, len(l))
	for i, p := range l {
		names[i] = p.Name
	}
	return names
}

// Values returns every parameter's present value.
func (l List) Values() Values {
	values := make(Values, len(l))
	for _, p := range l {
		values[p.Name] = p.Get()
	}
	return values
}

// Apply sets the fields that values name and reports every fault.
func (l List) Apply(values Values) error {
	var faults []error
	names := l.Names()
	for _, name := range slices.Sorted(maps.Keys(values)) {
		i := slices.Index(names, name)
		if i < 0 {
			faults = append(faults, fmt.Errorf("%q is not a parameter; %s", name, textfmt.Hint(name, names)))
		} else if err := l[i].Set(strings.TrimSpace(values[name])); err != nil {
			faults = append(faults, fmt.Errorf("%s: %w", name, err))
		}
	}
	return errors.Join(faults...)
}

// Duration binds a time between least and most.
func Duration(name Name, field *time.Duration, least, most time.Duration, help string) Parameter {
	return bounded(name, field, least, most, help, ParseDuration)
}

// Int binds a whole number between least and most.
func Int[N ~int | ~uint8 | ~uint32](name Name, field *N, least, most N, help string) Parameter {
	return bounded(name, field, least, most, help, func(text string) (N, error) {
		n, err := strconv.ParseInt(text, 10, 64)
		if err != nil || int64(N(n)) != n {
			return 0, fmt.Errorf("%q is not a whole number from %d to %d", text, least, most)
		}
		return N(n), nil
	})
}

// Float binds a number between least and most.
func Float[N ~float32 | ~float64](name Name, field *N, least, most N, help string) Parameter {
	p := bounded(name, field, least, most, help, func(text string) (N, error) {
		n, err := ParseNumber(text)
		return N(n), err
	})
	p.Get = func() string { return strconv.FormatFloat(float64(*field), 'g', 7, 64) }
	return p
}

// Bool binds a switch.
func Bool(name Name, field *bool, help string) Parameter {
	return Parameter{Name: name, Help: help,
		Get: func() string { return strconv.FormatBool(*field) },
		Set: func(text string) (err error) {
			*field, err = ParseBool(text)
			return err
		},
	}
}

// Choice binds one of a few words.
func Choice[Word ~string](name Name, field *Word, choices []Word, help string) Parameter {
	return Parameter{Name: name, Help: help,
		Get: func() string { return string(*field) },
		Set: func(text string) (err error) {
			*field, err = ParseChoice(text, choices)
			return err
		},
	}
}

type number interface {
	~int | ~int64 | ~uint8 | ~uint32 | ~float32 | ~float64
}

func bounded[N number](name Name, field *N, least, most N, help string, parse func(string) (N, error)) Parameter {
	return Parameter{Name: name, Help: help,
		Get: func() string { return fmt.Sprint(*field) },
		Set: func(text string) error {
			value, err := parse(text)
			if err != nil {
				return err
			}
			if value < least || value > most {
				return fmt.Errorf("%s is out of range; use %v to %v", text, least, most)
			}
			*field = value
			return nil
		},
	}
}
