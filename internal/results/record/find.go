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
func Find(runsDir, name string) (*Run, error) {
	if member, ok := strings.CutPrefix(name, Last+"/"); ok {
		series, err := Find(runsDir, Last)
		if err != nil {
			return nil, err
		}
		return Open(filepath.Join(series.Dir, member))
	}
	for _, dir := range []string{filepath.Join(runsDir, name), name} {
		if name != Last && isRun(dir) {
			return Open(dir)
		}
	}
	runs, faults := List(runsDir)
	if name == Last && len(faults) > 0 {
		return nil, fmt.Errorf("cannot tell which run is the last; name one by its id: %w", errors.Join(faults...))
	}
	if len(runs) == 0 {
		return nil, fmt.Errorf("there is no run %q: %s holds none; make one with `meshctl run` or `meshctl sim`, or name another folder with --runs", name, runsDir)
	}
	if name == Last {
		return Open(runs[len(runs)-1].Dir)
	}
	ids := make([]ID, len(runs))
	for i, run := range runs {
		ids[len(runs)-1-i] = run.ID
	}
	return nil, fmt.Errorf("there is no run %q in %s; %s", name, runsDir, textfmt.Hint(ID(name), ids))
}

func isRun(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, manifestFile))
	return err == nil
}
