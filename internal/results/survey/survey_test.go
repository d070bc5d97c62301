package survey

import (
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/results/record"
)

func TestASurveySurvivesItsFile(t *testing.T) {
	want := halfLink(record.Virtual)
	want.Ceilings = []Link{} // no link at all, which is not the same as no ceilings
	data, _ := json.Marshal(want)
	path := filepath.Join(t.TempDir(), "survey.json")
	for _, mark := range []string{"", "\ufeff"} { // as Notepad saves it
		if err := os.WriteFile(path, append([]byte(mark), data...), 0o644); err != nil {
			t.Fatal(err)
		}
		if got, err := Load(path); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, %v", got, err)
		}
	}
}

var badFiles = map[string]string{
	`version: 1`:                                   `not a survey`,
	`{"format": 1, "id": "x"}`:                     `needs a format, nodes and links`,
	`{"format": 2, "links": 3}`:                    `newer meshctl`,
	`{"format": 1, "nodes": ["a b"], "links": []}`: `cannot be a name`,
	`{"format": 1, "nodes": ["n1"], "links": [{"from": "n1", "to": "n2"}]}`:                                      `does not join two`,
	`{"format": 1, "nodes": ["n1", "n2"], "links": [{"from": "n1", "to": "n2", "unicast": 90, "broadcast": 1}]}`: `from 0 to 1`,
	`{"format": 1, "nodes": ["n1", "n2"], "links": [{"from": "n1", "to": "n2", "unicats": 1, "broadcast": 1}]}`:  `is missing`,
}

func TestAFaultInASurveyHasItsLine(t *testing.T) {
	const there, back = `{"from": "a", "to": "b", "unicast": 1, "broadcast": 1}`, `{"from": "b", "to": "a", "unicast": 1, "broadcast": 1}`
	file := func(links ...string) string {
		return `{"format": 1, "nodes": ["a", "b"], "links": [` + "\n" + strings.Join(links, ",\n") + "]}"
	}
	if _, err := parse([]byte(file(there, back+`], "ceilings": [`+there))); err != nil {
		t.Errorf("a direction may have a link and a ceiling: %v", err)
	}
	for text, want := range map[string]string{
		file(there, back, there):                          "line 4, column 1: the link from a to b is listed twice, first on line 2",
		file(there+`], "ceilings": [`+back, back):         "line 3, column 1: the link from b to a is listed twice, first on line 2",
		file(there, `{"unicast": "90%"}`):                 `line 3, column 13: links[1].unicast is "90%", and should be a number`,
		file(there, `["a", "b"]`):                         "line 3, column 1: links[1] is a list, and should be an object",
		file(`{"counts": {"heard": 1.5}}`):                "links[0].counts.heard is 1.5, and should be a whole number",
		`{"format": 1, "nodes": ["a", "a"], "links": []}`: "line 1, column 30: the node a is listed twice",
	} {
		if _, err := parse([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestABadFileSaysWhatIsWrong(t *testing.T) {
	for text, want := range badFiles {
		if _, err := parse([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	good, _ := json.Marshal(halfLink(record.Virtual))
	f.Add(good)
	for text := range badFiles {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		s, err := parse(data)
		if err != nil {
			return
		}
		s.Tables()
		calibrated, err := s.Apply(cellOf(2))
		if err != nil {
			return
		}
		for _, l := range calibrated.Topology.Links {
			for _, q := range []scenario.Quality{l.Forward, l.Reverse} {
				if min(q.Unicast, q.Broadcast) < 0 || max(q.Unicast, q.Broadcast) > 1 {
					t.Errorf("got the link %+v", l)
				}
			}
		}
	})
}
