package param

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/meshctl/meshctl/internal/base/textfmt"
)

// ParseDuration reads a time such as 1.5s or "1500 ms". Only zero may go without a unit.
func ParseDuration(text string) (time.Duration, error) {
	compact := strings.ToLower(strings.Join(strings.Fields(text), ""))
	if n, err := strconv.ParseFloat(compact, 64); err == nil {
		if n == 0 {
			return 0, nil
		}
		return 0, fmt.Errorf("%s has no unit; write %ss for seconds or %sms for milliseconds", compact, compact, compact)
	}
	d, err := time.ParseDuration(compact)
	if err != nil {
		return 0, fmt.Errorf("%q is not a time; write one like 20s, 1.5s, 250ms or 2m", text)
	}
	return d, nil
}

// ParseNumber reads a finite number, or a percentage as its share of 1.
func ParseNumber(text string) (float64, error) {
	digits, percent := strings.CutSuffix(strings.TrimSpace(text), "%")
	digits = strings.TrimSpace(digits)
	if percent {
		digits += "e-2" // exact where dividing by 100 is not
	}
	n, err := strconv.ParseFloat(digits, 64)
	if err != nil || math.IsNaN(n) || math.IsInf(n, 0) {
		return 0, fmt.Errorf("%q is not a number; write one like 12, 0.95 or 95%%, with a point for decimals", text)
	}
	return n, nil
}

// ParseBool reads a switch in any of its usual spellings.
func ParseBool(text string) (bool, error) {
	switch strings.ToLower(strings.TrimSpace(text)) {
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	}
	return false, fmt.Errorf("%q is neither true nor false", text)
}

// ParseChoice finds text among choices, whatever its case.
func ParseChoice[Word ~string](text string, choices []Word) (Word, error) {
	for _, choice := range choices {
		if strings.EqualFold(strings.TrimSpace(text), string(choice)) {
			return choice, nil
		}
	}
	return "", fmt.Errorf("%q is not known; %s", text, textfmt.Hint(Word(text), choices))
}
