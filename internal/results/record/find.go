package record

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/meshctl/meshctl/internal/base/textfmt"
)

// Last stands for the newest run.
const Last = "last"

// List returns the runs under runsDir, oldest first, with only their manifests read.
// A folder that cannot be read is among the faults and hides no other.
func List(runsDir string) (runs []*Run, faults []error) {
	entries, err := os.ReadDir(runsDir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, []error{err}
	}
	for _, entry := range entries {
		dir := filepath.Join(runsDir, entry.Name())
		if !isRun(dir) {
			continue
		}
		if run, err := openManifest(dir); err != nil {
			faults = append(faults, err)
		} else {
			runs = append(runs, run)
		}
	}
	slices.SortStableFunc(runs, func(a, b *Run) int { return a.Created.Compare(b.Created) })
	return runs, faults
}

// Find opens a run by its id, its folder or Last. A member of a series is named as in last/2.
// A folder that has been renamed is still found by its id.
func Find(runsDir, name string) (*Run, error) {
	top, member, _ := strings.Cut(name, "/")
	for _, dir := range []string{filepath.Join(runsDir, name), name} {
		if top != Last && isRun(dir) && !hasTakenID(runsDir, top) {
			return Open(dir)
		}
	}
	run, err := findListed(runsDir, name, top)
	if err != nil {
		return nil, err
	}
	switch dir := filepath.Join(run.Dir, member); {
	case run.ID == ID(name):
		return Open(run.Dir)
	case isRun(dir):
		return Open(dir)
	case run.IsSeries():
		return nil, fmt.Errorf("the series %s has no run %q; it has %s", run.ID, member, textfmt.List(run.Members))
	default:
		return nil, fmt.Errorf("%s is a single run, not a series; leave out /%s", run.ID, member)
	}
}

// hasTakenID reports whether a folder has been renamed to the id of another run, as when two are swapped.
func hasTakenID(runsDir, folder string) bool {
	if run, err := openManifest(filepath.Join(runsDir, folder)); err != nil || run.ID == ID(folder) {
		return false
	}
	runs, _ := List(runsDir)
	return slices.ContainsFunc(runs, func(r *Run) bool { return r.ID == ID(folder) })
}

// findListed finds the run or series that a name begins with. A member that was moved out of its series is listed by its whole id.
func findListed(runsDir, name, top string) (*Run, error) {
	runs, faults := List(runsDir)
	switch {
	case top == Last && len(faults) > 0:
		return nil, fmt.Errorf("cannot tell which run is the last; name one by its id: %w", errors.Join(faults...))
	case len(runs) == 0 && len(faults) == 0:
		return nil, fmt.Errorf("there is no run %q: %s holds none; make one with `meshctl run` or `meshctl sim`, or name another folder with --runs", name, runsDir)
	case top == Last:
		return runs[len(runs)-1], nil
	}
	var ids []ID
	dirs := map[ID][]string{}
	for _, run := range slices.Backward(runs) {
		ids, dirs[run.ID] = append(ids, run.ID), append(dirs[run.ID], run.Dir)
	}
	for _, id := range []ID{ID(name), ID(top)} {
		if len(dirs[id]) > 1 {
			return nil, fmt.Errorf("the folders %s hold runs with the id %s; name one by its folder", textfmt.List(dirs[id]), id)
		} else if len(dirs[id]) == 1 {
			return openManifest(dirs[id][0])
		}
	}
	if dir := filepath.Join(runsDir, top); top != "" && isRun(dir) {
		return openManifest(dir)
	}
	return nil, errors.Join(append(faults, fmt.Errorf("there is no run %q in %s; %s", name, runsDir, textfmt.Hint(ID(name), ids)))...)
}

func isRun(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, manifestFile))
	return err == nil
}
