package notation

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// quantity matches a number with a unit after it.
var quantity = regexp.MustCompile(`^([-+]?[0-9]*\.?[0-9]+) *([\pL%][\pL/]*)$`)

// splitUnit parts text such as "1.5 km" into its number and its unit.
func splitUnit(text string) (n float64, unit string, ok bool) {
	parts := quantity.FindStringSubmatch(text)
	if parts == nil {
		return 0, "", false
	}
	n, err := strconv.ParseFloat(parts[1], 64)
	return n, parts[2], err == nil
}

// measure is a unit that files use, with the others that people try in its place.
type measure struct {
	name    string
	suffix  string             // that a value in this unit needs
	factors map[string]float64 // by the other unit, in lower case
}

// measures are keyed by the first of the units that a parser takes.
var measures = map[string]measure{
	"":      {name: "a plain number", factors: map[string]float64{"k": 1e3}},
	"bytes": {name: "bytes", factors: map[string]float64{"byte": 1, "octets": 1, "k": 1e3, "kb": 1e3, "kib": 1024, "mb": 1e6, "bit": 0.125, "bits": 0.125}},
	"m":     {name: "metres", factors: map[string]float64{"metres": 1, "meters": 1, "km": 1e3, "cm": 0.01, "mm": 0.001, "ft": 0.3048}},
	"m/s":   {name: "metres a second", factors: map[string]float64{"mps": 1, "km/h": 1 / 3.6, "kmh": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704}},
	"dbm":   {name: "dBm"},
	"ppm":   {name: "parts per million", factors: map[string]float64{"%": 1e4, "ppb": 0.001}},
	"s": {name: "h, m, s, ms or us", suffix: "s", factors: map[string]float64{"msec": 0.001, "sec": 1, "secs": 1, "second": 1, "seconds": 1,
		"min": 60, "mins": 60, "minute": 60, "minutes": 60, "hr": 3600, "hour": 3600, "hours": 3600, "d": 86400, "day": 86400, "days": 86400}},
}

// wrongUnit returns the error for a number in a unit that its parser does not take, and nil for other text.
func wrongUnit(text string, units []string) error {
	n, unit, ok := splitUnit(text)
	if !ok {
		return nil
	}
	wanted := measures[""]
	if len(units) > 0 {
		wanted = measures[units[0]]
		wanted.name = cmp.Or(wanted.name, units[0])
	}
	remedy := "use " + wanted.name
	if factor, known := wanted.factors[strings.ToLower(unit)]; known {
		remedy += ", and write " + Decimal(math.Round(n*factor*1e3)/1e3) + wanted.suffix
	} else if milliwatts := map[string]float64{"mw": n, "w": 1e3 * n}[strings.ToLower(unit)]; milliwatts > 0 && wanted.name == "dBm" {
		remedy += ", and write " + Decimal(math.Round(100*math.Log10(milliwatts))/10)
	}
	return fmt.Errorf("%q has the unit %s, which is not read here; %s", text, unit, remedy)
}
