package ui

import (
	"slices"

	"github.com/meshctl/meshctl/tui/internal/canvas"
)

// Confirm asks before something disruptive. Only y says yes, so that a stray Enter cannot.
func (u *State) Confirm(question, consequence string, yes func()) {
	u.Dialog = &confirmation{u: u, question: question, consequence: consequence, yes: yes}
}

type confirmation struct {
	u                     *State
	question, consequence string
	yes                   func()
}

func (q *confirmation) Keys() []Key {
	return []Key{
		{On: "y Y", Hint: "yes", Do: func() { q.u.Dialog = nil; q.yes() }},
		{On: "n N esc q", Hint: "no", Do: func() { q.u.Dialog = nil }},
	}
}

func (q *confirmation) Draw(c canvas.Canvas) {
	width := min(max(canvas.Width(q.question)+2, 52), c.W-4)
	lines := canvas.Paragraph(width, canvas.Span{}, canvas.Plain.S(q.consequence))
	lines = append(lines, nil, Prompt("`y` yes   `n` no"))
	c.Box(width, len(lines)+1, q.question).Below(1).Lines(lines...)
}

// Choice is one answer to a Pick.
type Choice struct {
	Name string
	Note canvas.Span
	Do   func()
}

// Pick has the user choose, starting on one of the choices. Where that is disruptive, its note says what follows.
func (u *State) Pick(question, note string, start int, choices []Choice) {
	u.Dialog = &picker{u: u, question: question, note: note, choices: choices, at: max(start, 0)}
}

// Find is a Pick in which the user starts by typing.
func (u *State) Find(question string, choices []Choice) {
	u.Pick(question, "", 0, choices)
	Press(u.Dialog.Keys(), "/")
}

type picker struct {
	u              *State
	question, note string
	choices        []Choice
	filter         string
	at             int // in choices
}

// shown returns the places of the choices that pass the filter, and which of them has the cursor.
func (p *picker) shown() (places []int, cursor int) {
	for i, choice := range p.choices {
		if choice.Name == p.filter {
			return []int{i}, 0
		}
		if matches(p.filter, canvas.Line{canvas.Plain.S(choice.Name)}) {
			places = append(places, i)
		}
	}
	return places, max(slices.Index(places, p.at), 0)
}

func (p *picker) choose() {
	if places, cursor := p.shown(); len(places) > 0 {
		p.u.Dialog = nil
		p.choices[places[cursor]].Do()
	}
}

func (p *picker) Keys() []Key {
	places, cursor := p.shown()
	return append(ListKeys("", cursor, len(places), func(to int) { p.at = places[to] }),
		Key{On: "enter", Hint: "choose", Do: p.choose},
		Key{On: "/", Hint: "find", Do: func() { p.u.editFilter(&p.filter, p.choose) }},
		Key{On: "esc q", Hint: "cancel", Do: func() { p.u.Dialog = nil }})
}

func (p *picker) Draw(c canvas.Canvas) {
	nameWidth, noteWidth := 0, 0
	for _, choice := range p.choices {
		nameWidth, noteWidth = max(nameWidth, canvas.Width(choice.Name)), max(noteWidth, canvas.Width(choice.Note.Text))
	}
	width := min(max(nameWidth+noteWidth+4, canvas.Width(p.question)+2, 44), c.W-4)
	var note []canvas.Line
	if p.note != "" {
		note = append(canvas.Paragraph(width, canvas.Span{}, canvas.Dim.S(p.note)), nil)
	}
	const tallest = 20
	list := c.Box(width, len(note)+min(len(p.choices), tallest), p.question).Lines(note...)
	places, cursor := p.shown()
	if len(places) == 0 {
		list.Write(2, 0, canvas.Dim.S("nothing matches"))
	}
	first := canvas.Window(len(places), list.H, cursor)
	for y, i := range places[first:min(first+list.H, len(places))] {
		name := canvas.Plain.S("  " + p.choices[i].Name)
		if first+y == cursor {
			name = canvas.Chosen.S("▸ " + p.choices[i].Name)
		}
		list.Write(0, y, name)
		list.Write(nameWidth+4, y, p.choices[i].Note)
	}
	if first+list.H < len(places) {
		list.WriteRight(list.H-1, canvas.Dim.S(" ↓"))
	}
}
