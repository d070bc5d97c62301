package sweep

import (
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// stored is a file as the first release writes it.
const stored = `{"format":1,"origin":{"plan":"p","plan_digest":"ab","varied":["speed"],"build":{"version":"v1","digest":"cd"}},"grid":{"protocols":["aodv","aomdv"],"vary":[{"key":"speed","values":["5"]}],"seeds":[{"first":1,"last":4}]}}
{"protocol":"aodv","values":{"speed":"5"},"seed":1,"metrics":{"pdr":0.5,"hops_mean":2},"counts":{"drops.no_route":3}}
{"protocol":"aodv","values":{"speed":"5"},"seed":2,"metrics":{"pdr":0.25,"hops_mean":null},"counts":{}}
{"protocol":"aodv","values":{"speed":"5"},"seed":3,"metrics":{"pdr":0.75,"hops_mean":null},"counts":{}}
{"protocol":"aomdv","values":{"speed":"5"},"seed":4,"metrics":{"pdr":0,"hops_mean":3},"counts":{}}
{"protocol":"aomdv","values":{"speed":"5"},"seed":3,"metrics":{"pdr":1,"hops_mean":3},"counts":{}}
{"protocol":"aomdv","values":{"speed":"5"},"seed":2,"metrics":{"pdr":0.5,"hops_mean":3},"counts":{}}
`

func mergeText(t *testing.T, text string) (*Report, error) {
	path := filepath.Join(t.TempDir(), "a"+extension)
	write(t, path, text)
	return Merge([]string{path})
}

func TestAKillAtAnyByteLosesOnlyTheUnfinishedLine(t *testing.T) {
	want, all := run(t, request(t))
	_, lines := firstCellFile(t, want)
	text, head := strings.Join(lines, ""), len(lines[0])
	for _, cut := range []int{0, head / 2, head, head + len(lines[1]) - 1, head + len(lines[1]), len(text) - 30} {
		r := request(t)
		dir := must(Prepare(t.Context(), r))(t).Dir
		if err := os.MkdirAll(dir, 0o755); err != nil {
			t.Fatal(err)
		}
		write(t, filepath.Join(dir, "killed"+extension), text[:cut])
		got, simulated := run(t, r)
		expectSame(t, got, want)
		if whole := max(strings.Count(text[:cut], "\n")-1, 0); simulated != all-whole || got.Warnings != nil {
			t.Errorf("cut at %d: simulated %d cells, want %d; warnings %q", cut, simulated, all-whole, got.Warnings)
		}
	}
}

func TestADamagedLineIsSimulatedAgain(t *testing.T) {
	r := request(t)
	want, _ := run(t, r)
	path, lines := firstCellFile(t, want)
	write(t, path, strings.Join(slices.Replace(lines, 3, 4, "\x00\x00\n"), ""))
	got, simulated := run(t, r)
	if expectSame(t, got, want); simulated != 1 || !strings.HasPrefix(strings.Join(got.Warnings, ""), path+":4:") {
		t.Errorf("simulated %d cells, with warnings %q", simulated, got.Warnings)
	}
}

func TestAStrangerInTheFolderIsRefused(t *testing.T) {
	r := request(t)
	report, _ := run(t, r)
	write(t, filepath.Join(report.Dir, "._copy"+extension), "a copying tool's\n")
	run(t, r)
	write(t, filepath.Join(report.Dir, "other"+extension), stored)
	_, err := Prepare(t.Context(), r)
	expectFault(t, err, "other.cells.jsonl: it belongs to another sweep than this one")
}

func TestUnusableFilesAreRefused(t *testing.T) {
	for _, c := range []struct{ text, want string }{
		{"", "no results of a sweep"},
		{"protocol,kind\n", "does not begin as a sweep's file does"},
		{`{"format":2,"grid":7}` + "\n", "use a newer one"},
		{strings.Replace(stored, `"last":4`, `"last":0`, 1), "does not begin"},
		{strings.Replace(stored, `"key":"speed"`, `"key":"pause"`, 1), "does not begin"},
		{strings.Replace(stored, `"seed":2`, `"seed":1`, 1), "another result for aodv speed=5, seed 1"},
		{stored + strings.Repeat("x", maxLine+1), "a line of over"},
	} {
		_, err := mergeText(t, c.text)
		expectFault(t, err, c.want)
	}
}

func FuzzMerge(f *testing.F) {
	f.Add(stored)
	f.Fuzz(func(t *testing.T, text string) {
		report, err := mergeText(t, text)
		if err != nil {
			return
		}
		if err := report.WriteCSV(io.Discard); err != nil {
			t.Error(err)
		}
		if got, want := len(report.Results)+report.MissingCells(), len(report.cells(Shard{})); got != want {
			t.Errorf("%d cells are found or missing, of %d", got, want)
		}
	})
}
