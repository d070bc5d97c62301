package textfmt

import (
	"fmt"
	"math"
	"strings"
	"text/tabwriter"
)

// List joins words for a message, cutting a long list short.
func List[Word ~string](words []Word) string {
	const most = 12
	return listOf(words, most)
}

func listOf[Word ~string](words []Word, most int) string {
	if len(words) <= most+1 { // "and 1 more" would save nothing
		most = len(words)
	}
	shown := make([]string, most)
	for i := range shown {
		shown[i] = string(words[i])
	}
	list := strings.Join(shown, ", ")
	if more := len(words) - most; more > 0 {
		list += fmt.Sprintf(" and %d more", more)
	}
	return list
}

// Count writes a number of things whose plural ends in s.
func Count(n int, thing string) string {
	if n != 1 {
		thing += "s"
	}
	return fmt.Sprintf("%d %s", n, thing)
}

// Points writes a score as a whole number, which is 0 or 100 only if the score is.
func Points(score float64) string {
	if score > 0 && score < 100 {
		score = min(max(math.Round(score), 1), 99)
	}
	return fmt.Sprintf("%.0f", score)
}

// Columns lines up rows of cells.
func Columns(rows [][]string) string {
	var padded, text strings.Builder
	columns := tabwriter.NewWriter(&padded, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		fmt.Fprintln(columns, strings.Join(row, "\t"))
	}
	_ = columns.Flush() // a strings.Builder takes everything
	for line := range strings.Lines(padded.String()) {
		text.WriteString(strings.TrimRight(line, " \n") + "\n")
	}
	return text.String()
}
