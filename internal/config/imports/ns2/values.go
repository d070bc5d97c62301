package ns2

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// reading is an attribute's value as ns-2 takes it: by C's strtol and strtod, which stop silently at what they do not know.
type reading struct {
	value      float64
	surprising bool // a person would read the text otherwise
}

var (
	leadingInteger = regexp.MustCompile(`^([-+]?(?:0[xX][[:xdigit:]]+|0[0-7]*|\d+))[\w.+]*$`)
	bitRate        = regexp.MustCompile(`^(\d*\.?\d+(?:[eE][-+]?\d+)?|\d+\.)([kKmMgG]?)(B?)(?:b|bits?|ytes?)?(?:ps|/s)?$`)
	plainWord      = regexp.MustCompile(`^\pL+$`)
)

func readInteger(text string) (reading, error) {
	if match := leadingInteger.FindStringSubmatch(text); match != nil {
		if n, err := strconv.ParseInt(match[1], 0, 64); err == nil {
			meant, _ := strconv.ParseFloat(text, 64)
			return reading{float64(n), meant != float64(n) && !strings.ContainsAny(match[1], "xX")}, nil
		}
	}
	return reading{}, fmt.Errorf("%q is not a whole number; write one like 512", text)
}

// readFlag reads random_, which is a number. Any word is therefore 0, both NSG2's `null` and `true`.
func readFlag(text string) (reading, error) {
	if plainWord.MatchString(text) {
		meant, _ := param.ParseBool(text)
		return reading{surprising: meant}, nil
	}
	n, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return reading{}, fmt.Errorf("%q is neither 0 nor 1", text)
	}
	return reading{value: n}, nil
}

// readBitRate reads 64000, 64k, 0.5Mb, or 8kB for bytes. ns-2 sees the B only after a prefix.
func readBitRate(text string) (reading, error) {
	match := bitRate.FindStringSubmatch(text)
	if match == nil {
		return reading{}, fmt.Errorf("%q is not a bit rate; write one like 64000, 64kb or 0.5Mb", text)
	}
	rate, _ := strconv.ParseFloat(match[1], 64) // an overflow gives a rate that is refused as out of range
	prefix, inBytes := strings.ToLower(match[2]), match[3] != ""
	rate *= map[string]float64{"": 1, "k": 1e3, "m": 1e6, "g": 1e9}[prefix]
	if inBytes && prefix != "" {
		rate *= 8
	}
	return reading{rate, inBytes && prefix == ""}, nil
}

// parseInterval reads seconds, or a time with a unit such as 5ms or 5msec.
func parseInterval(text string) (float64, error) {
	if interval, err := param.ParseDuration(strings.TrimSuffix(text, "ec")); err == nil {
		return interval.Seconds(), nil
	}
	return notation.Number(0, notation.MaxTime.Seconds())(text)
}
