package ui

import (
	"github.com/charmbracelet/bubbles/cursor"
	"github.com/charmbracelet/bubbles/textinput"
	tea "github.com/charmbracelet/bubbletea"

	"github.com/meshctl/meshctl/tui/internal/canvas"
)

// Field is a line that the user is typing.
type Field struct {
	label   string
	input   textinput.Model
	fault   error
	changed func(text string)
	accept  func(text string) error
}

// Ask has the user type a line, until accept takes it or they give up.
func (u *State) Ask(label, example string, accept func(text string) error) {
	input := textinput.New()
	input.CharLimit, input.Placeholder = 100, example
	input.KeyMap.Paste.SetEnabled(false) // it would run a clipboard program; the terminal's own paste works
	input.Cursor.SetMode(cursor.CursorStatic)
	input.Focus()
	u.Field = &Field{label: label, input: input, changed: func(string) {}, accept: accept}
}

// editFilter applies a filter as it is typed.
func (u *State) editFilter(filter *string, accepted func()) {
	u.Ask("/", "", func(string) error { accepted(); return nil })
	u.Field.input.SetValue(*filter)
	u.Field.changed = func(text string) { *filter = text }
}

// Type gives a key to the Field.
func (u *State) Type(key tea.KeyMsg) {
	f := u.Field
	switch f.fault = nil; key.Type {
	case tea.KeyEsc:
		u.Field = nil
		f.changed("")
	case tea.KeyEnter:
		u.Field = nil
		if f.fault = f.accept(f.input.Value()); f.fault != nil {
			u.Field = f
		}
	default:
		f.input, _ = f.input.Update(key) // a cursor that does not blink has no commands
		f.changed(f.input.Value())
	}
}

// Keys only describe what Type does.
func (*Field) Keys() []Key {
	return []Key{{On: "enter", Hint: "accept"}, {On: "esc", Hint: "cancel"}}
}

// Lines show the field, under the fault in what was last entered.
func (f *Field) Lines(width int) (lines []canvas.Line) {
	if f.fault != nil {
		lines = canvas.Paragraph(width, canvas.Bad.S("✗ "), canvas.Bad.S(f.fault.Error()))
	}
	text, at := []rune(f.input.Value()), f.input.Position()
	line := canvas.Line{canvas.Chosen.S(f.label), canvas.Plain.S(string(text[:at])), canvas.Chosen.S("▏"), canvas.Plain.S(string(text[at:]))}
	if len(text) == 0 {
		line = append(line, canvas.Dim.S(f.input.Placeholder))
	}
	return append(lines, line)
}
