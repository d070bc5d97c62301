package ui

import (
	"slices"
	"strings"

	"github.com/meshctl/meshctl/tui/internal/canvas"
)

// Key is all that there is to say about a key. The footer, the help and the read-only mode follow from it.
type Key struct {
	// On is Bubble Tea's names for it, with spaces between them. The space bar is "space".
	On string
	// Label is how it is shown, if not as the first of those names.
	Label string
	// Hint is a word or two for the footer, and Help a line for the help. Without one it is left out there.
	Hint, Help string
	// Changes marks a key that changes the lab.
	Changes bool
	Do      func()
}

// Name is how the key is shown.
func (k Key) Name() string {
	if k.Label != "" {
		return k.Label
	}
	name, _, _ := strings.Cut(k.On, " ")
	return name
}

// Press does what the first of the keys with that name does.
func Press(keys []Key, name string) {
	for _, key := range keys {
		if slices.Contains(strings.Fields(key.On), name) {
			key.Do()
			return
		}
	}
}

// Allowed leaves out the keys that would change what may not be changed.
func (u *State) Allowed(keys []Key) []Key {
	return slices.DeleteFunc(keys, func(k Key) bool { return k.Changes && !u.MayChange() })
}

// ListKeys move a cursor from one of count rows to another.
func ListKeys(help string, at, count int, move func(to int)) []Key {
	const page = 10
	by := func(rows int) func() {
		return func() {
			if count > 0 {
				move(min(max(at+rows, 0), count-1))
			}
		}
	}
	return []Key{
		{On: "up k", Label: "↑ ↓", Help: help, Do: by(-1)}, {On: "down j", Do: by(1)},
		{On: "pgup ctrl+u", Do: by(-page)}, {On: "pgdown ctrl+d", Do: by(page)},
		{On: "home g", Do: by(-count)}, {On: "end G", Do: by(count)},
	}
}

// FilterKeys narrow the page in view to the rows that it finds to match.
func (u *State) FilterKeys(help string) []Key {
	filter := &u.filters[u.tab]
	keys := []Key{{On: "/", Hint: "filter", Help: help, Do: func() { u.editFilter(filter, func() {}) }}}
	if *filter != "" {
		keys = append(keys, Key{On: "esc", Hint: "show all", Help: "drop the filter", Do: func() { *filter = "" }})
	}
	return keys
}

// Prompt is a sentence that names keys, each between a pair of backquotes.
func Prompt(text string) (line canvas.Line) {
	for i, part := range strings.Split(text, "`") {
		line = append(line, [2]canvas.Style{canvas.Plain, canvas.Chosen}[i%2].S(part))
	}
	return line
}
