// Package textfmt words things for people: what a mistyped name was meant to be, lists, counts and tables.
package textfmt

import (
	"fmt"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

const (
	longestHint = 240 // characters of choices: room for any of our own vocabularies but the parameters
	longestWord = 100 // bounds the quadratic distance
)

// Hint returns the remedy for an unknown word: the nearest choice, or else the
// list of choices.
func Hint[Word ~string](word Word, choices []Word) string {
	if nearest, ok := Nearest(word, choices); ok {
		return fmt.Sprintf("did you mean %q?", string(nearest))
	}
	if len(choices) == 0 {
		return "there are none"
	}
	var distinct []Word
	seen, fitting, length := map[Word]bool{}, 0, 0
	for _, choice := range choices {
		if seen[choice] {
			continue
		}
		seen[choice], distinct = true, append(distinct, choice)
		if length += len(choice) + len(", "); length <= longestHint {
			fitting++
		}
	}
	return "use one of " + listOf(distinct, max(fitting, 1))
}

// Nearest returns the choice that word is most likely a slip for.
func Nearest[Word ~string](word Word, choices []Word) (nearest Word, ok bool) {
	if len(word) > longestWord {
		return "", false
	}
	least := min(len(word)/3+2, len(word))
	for _, choice := range choices {
		if distance := slips(strings.ToLower(string(word)), strings.ToLower(string(choice))); distance < least {
			nearest, least, ok = choice, distance, true
		}
	}
	return nearest, ok
}

// slips is the Levenshtein distance, except that the right letters in the wrong order are one slip.
func slips(a, b string) int {
	distance := levenshtein.ComputeDistance(a, b)
	if distance == 2 && slices.Equal(slices.Sorted(slices.Values([]byte(a))), slices.Sorted(slices.Values([]byte(b)))) {
		return 1
	}
	return distance
}
