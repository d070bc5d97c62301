package textfmt

import (
	"slices"
	"strings"
	"testing"
)

func TestHint(t *testing.T) {
	choices := []string{"aodv", "aomdv", "dsdv"}
	for word, want := range map[string]string{
		"AODV":  `did you mean "aodv"?`,
		"aomvd": `did you mean "aomdv"?`,
		"dsv":   `did you mean "dsdv"?`,
		"babel": "use one of aodv, aomdv, dsdv",
		"":      "use one of aodv, aomdv, dsdv",
	} {
		if got := Hint(word, choices); got != want {
			t.Errorf("%q gives %q, want %q", word, got, want)
		}
	}
}

func TestAHintListsEachChoiceOnceAndAsManyAsFit(t *testing.T) {
	letters := strings.Split("abcdefghijklmnop", "")
	if got, want := Hint("other", slices.Concat(letters, letters)), "use one of "+strings.Join(letters, ", "); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	for i := range letters {
		letters[i] = strings.Repeat(letters[i], 100)
	}
	if got, want := Hint("other", letters), "use one of "+letters[0]+", "+letters[1]+" and 14 more"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
