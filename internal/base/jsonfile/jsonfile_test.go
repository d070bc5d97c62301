package jsonfile

import (
	"errors"
	"strings"
	"testing"
	"time"
)

type colour int

func (*colour) UnmarshalText(text []byte) error { return errors.New(string(text) + " is no colour") }

type document struct {
	Name  string
	Taken time.Time
	Links []struct {
		Share  float64
		Count  uint8
		Colour colour
	}
}

func TestAFaultHasItsPlaceAndItsCause(t *testing.T) {
	for text, want := range map[string]string{
		"":                     "line 1, column 1: the file is empty",
		"name: x":              "line 1, column 2: invalid character 'a'",
		"links: x":             "line 1, column 1: this is not JSON",
		"{\n\"name\": \"x":     "line 2, column 11: the file ends too soon",
		"{\"name\": \"é\",\n}": "line 1, column 13: JSON allows no comma after the last item",
		`{"links": [{} {}]}`:   "column 15: a comma or a closing bracket is missing",
		"{}\n{}":               "line 2, column 1: more text follows",
		" [1]":                 "column 2: the whole file is a list, and should be an object, in { }",
		`{"name": 7}`:          "column 10: name is 7, and should be text in quotes",
		`{"links": {"a": 1}}`:  "links is an object, and should be a list",
		"{\"links\": [{},\n {\"share\": \"1\"}]}": `line 2, column 12: links[1].share is "1", and should be a number`,
		`{"links": [{"count": -1}]}`:              "links[0].count is -1, and should be a whole number from 0 to 255",
		`{"links": [{"colour": "loud"}]}`:         "column 23: links[0].colour: loud is no colour",
		`{"links": [{"colour": 3}]}`:              "links[0].colour is 3, and should be text in quotes",
		`{"taken": "today"}`:                      `taken is "today", and should be a time like`,
		`{"taken": 5}`:                            "taken is 5, and should be a time like",
	} {
		if err := Unmarshal([]byte(text), new(document)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %s", text, err, want)
		}
	}
}

func TestAByteOrderMarkIsPassedOver(t *testing.T) {
	var d document
	if err := Unmarshal([]byte("\ufeff{\"name\": \"x\"}\r\n"), &d); err != nil || d.Name != "x" {
		t.Errorf("got %+v, %v", d, err)
	}
}

func FuzzUnmarshal(f *testing.F) {
	f.Add([]byte(`{"name": "x", "taken": null, "links": [{"share": 1, "count": [2]}]}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		if err := Unmarshal(data, new(document)); err != nil && strings.Contains(err.Error(), "of type") && !strings.Contains(string(data), "type") {
			t.Error(err)
		}
	})
}
