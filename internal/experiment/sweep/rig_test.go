package sweep

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/meshctl/meshctl/internal/config/plan"
	"github.com/meshctl/meshctl/internal/core/routing"
)

const roaming = `
version: 1
name: Roaming / small
radio: wavelan
duration: 6s
warmup: 1s
nodes: 8
topology: {random_waypoint: {area: [600, 400], speed: [1, 40], pause: 0s}}
flows: [{random_pairs: 6, rate: 5/s, pattern: jittered}]
`

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

// request has 2 protocols, 2 speeds and 3 seeds, and a folder of its own.
func request(t testing.TB) Request {
	return Request{
		Plan: must(plan.Parse("plan.yaml", []byte(roaming)))(t), RunsDir: t.TempDir(), Build: Build{"test", "1"},
		Protocols: []routing.Name{"aodv", "aomdv"}, Axes: []Axis{{"speed", []string{"20", "60"}}}, Seeds: 3,
	}
}

// run also returns how many cells had to be simulated.
func run(t testing.TB, r Request) (report *Report, simulated int) {
	t.Helper()
	s := must(Prepare(t.Context(), r))(t)
	if err := s.Run(t.Context(), func(p Progress) { simulated = p.Done }); err != nil {
		t.Fatal(err)
	}
	return s.Report(), simulated
}

// expectSame compares all that two reports print, but for where they are kept.
func expectSame(t *testing.T, got, want *Report) {
	t.Helper()
	text := func(r Report) string {
		r.Dir = ""
		return string(must(json.Marshal(r))(t))
	}
	if text(*got) != text(*want) {
		t.Errorf("the reports differ:\n%s\n%s", text(*got), text(*want))
	}
}

func expectFault(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got error %v, want one with %q", err, want)
	}
}

func write(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
}

// firstCellFile returns a file of the report's sweep, and its lines with their ends.
func firstCellFile(t testing.TB, r *Report) (path string, lines []string) {
	path = must(filepath.Glob(filepath.Join(r.Dir, "*"+extension)))(t)[0]
	for line := range strings.Lines(string(must(os.ReadFile(path))(t))) {
		lines = append(lines, line)
	}
	return path, lines
}
