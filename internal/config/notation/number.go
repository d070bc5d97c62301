// Package notation is how the values that plans, inventories and imports share are written, and their limits.
package notation

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// The limits on what any file describes.
const (
	MaxNodes = 5_000
	MaxLinks = 40_000
	MaxFlows = 10_000
	MaxMoves = 500_000
	MaxSteps = 20_000

	MaxTime   = mesh.Time(30 * 24 * time.Hour)
	MaxMetres = 10_000_000 // holds UTM coordinates
	MaxSpeed  = 10_000
)

// withoutUnit takes the first unit that fits off the end of text.
func withoutUnit(text string, units []string) string {
	for _, unit := range units {
		if digits, ok := strings.CutSuffix(strings.ToLower(text), unit); ok {
			return strings.TrimSpace(digits)
		}
	}
	return text
}

// Number returns a parser of numbers from least to most, which may be followed by one of the lower-case units.
func Number[N ~float32 | ~float64](least, most N, units ...string) func(string) (N, error) {
	return func(text string) (N, error) {
		n, err := strconv.ParseFloat(withoutUnit(text, units), 64)
		if err != nil {
			return 0, cmp.Or(wrongUnit(text, units), fmt.Errorf("%q is not a number; write one like 12 or 1.5, with a point for decimals", text))
		}
		if inRange := n >= float64(least) && n <= float64(most); !inRange { // NaN is in no range
			return 0, fmt.Errorf("%s is out of range; use %s to %s", text, Decimal(least), Decimal(most))
		}
		return N(n), nil
	}
}

// Whole is Number for whole numbers.
func Whole[N ~int | ~uint32 | ~uint64](least, most N, units ...string) func(string) (N, error) {
	return func(text string) (N, error) {
		digits := withoutUnit(text, units)
		n, err := strconv.ParseUint(strings.TrimSuffix(digits, ".0"), 10, 64) // a float64 would round a large seed
		fits := err == nil
		if !fits {
			decimal, err := strconv.ParseFloat(digits, 64)
			if err != nil {
				return 0, cmp.Or(wrongUnit(text, units), fmt.Errorf("%q is not a number; write digits alone, from %d to %d", text, least, most))
			}
			if decimal != math.Trunc(decimal) {
				return 0, fmt.Errorf("%s is not a whole number; use one from %d to %d", text, least, most)
			}
			n, fits = uint64(decimal), decimal >= 0 && decimal < 1<<53
		}
		if !fits || n < uint64(least) || n > uint64(most) {
			return 0, fmt.Errorf("%s is out of range; use a whole number from %d to %d", text, least, most)
		}
		return N(n), nil
	}
}

// Decimal writes a number in full, with no exponent.
func Decimal[N ~float32 | ~float64](n N) string { return strconv.FormatFloat(float64(n), 'f', -1, 64) }

// Chance reads a share, as 0.95 or 95%.
func Chance(text string) (mesh.Chance, error) {
	n, err := param.ParseNumber(text)
	switch {
	case err != nil:
		return 0, err
	case n > 1 && n <= 100 && !strings.HasSuffix(text, "%"):
		return 0, fmt.Errorf("%s is more than 1, which is all; write %s%% if it is a percentage", text, text)
	case n < 0 || n > 1:
		return 0, fmt.Errorf("%s is out of range; use 0 to 1, or 0%% to 100%%", text)
	}
	return mesh.Chance(n), nil
}

// Time reads an instant in a run, or a length of time.
func Time(text string) (mesh.Time, error) {
	d, err := param.ParseDuration(text)
	if err != nil {
		return 0, cmp.Or(wrongUnit(text, []string{"s"}), err)
	}
	if d < 0 || mesh.Time(d) > MaxTime {
		return 0, fmt.Errorf("%s is out of range; use 0s to 720h", text)
	}
	return mesh.Time(d), nil
}

// Seconds reads an instant that is written as a bare number, in formats that know no other unit.
func Seconds(text string) (mesh.Time, error) {
	seconds, err := Number(0, MaxTime.Seconds())(text)
	return mesh.Time(seconds*1e9 + 0.5), err
}

// InSeconds writes an instant as Seconds reads it.
func InSeconds(t mesh.Time) string { return Decimal(float64(t) / 1e9) }

// Metres reads a coordinate.
func Metres(text string) (scenario.Metres, error) {
	return Number[scenario.Metres](-MaxMetres, MaxMetres, "m")(text)
}

// Speed reads metres per second.
func Speed(text string) (scenario.Speed, error) {
	return Number[scenario.Speed](0, MaxSpeed, "m/s")(text)
}
