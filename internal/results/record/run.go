package record

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"

	"github.com/meshctl/meshctl/internal/base/fileio"
	"github.com/meshctl/meshctl/internal/base/jsonfile"
	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

const (
	manifestFile = "run.json"
	scenarioFile = "scenario.json"
	inputsDir    = "inputs"

	maxJSON = 256 << 20
)

// Run is an open run folder.
type Run struct {
	Manifest
	Dir string
	// Planned is the scenario as it stood at the start. It is nil for a series.
	Planned *scenario.Scenario

	checked, anonymous bool // what CheckJournals found
}

// Open reads the folder's manifest and scenario.
func Open(dir string) (*Run, error) {
	run, err := openManifest(dir)
	if err != nil || run.IsSeries() {
		return run, err
	}
	run.Planned = &scenario.Scenario{}
	if err := readJSON(filepath.Join(dir, scenarioFile), run.Planned); err != nil {
		return nil, err
	}
	damaged := func(file string, err error) (*Run, error) {
		return nil, fmt.Errorf("%s is damaged: %w", filepath.Join(dir, file), err)
	}
	if err := run.Planned.Validate(); err != nil {
		return damaged(scenarioFile, err)
	}
	if len(run.Planned.Nodes) == 0 {
		return damaged(scenarioFile, errors.New(`it has no "nodes"`))
	}
	if err := run.Scenario().Validate(); err != nil {
		return damaged(manifestFile, err)
	}
	return run, nil
}

func openManifest(dir string) (*Run, error) {
	path := filepath.Join(dir, manifestFile)
	var header struct {
		Format int `json:"format"`
	}
	if err := readJSON(path, &header); errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s is not a run folder: it has no %s", dir, manifestFile)
	} else if err != nil {
		return nil, err
	}
	if header.Format < 1 {
		return nil, fmt.Errorf("%s is damaged: it has no \"format\"", path)
	} else if header.Format > Format {
		return nil, fmt.Errorf("%s has run format %d, and this meshctl reads format %d; open it with a newer meshctl", dir, header.Format, Format)
	}
	run := &Run{Dir: dir}
	return run, readJSON(path, &run.Manifest)
}

// EnsureEnd gives an end, in memory only, to a recording whose controller died before it could.
func (r *Run) EnsureEnd() error {
	if r.Scenario().End != mesh.Never {
		return nil
	}
	var last mesh.Time
	err := r.Replay(func(_ int, e *journal.Event) { last = max(last, e.At) })
	r.Interrupted, r.Manual = true, append(r.Manual, scenario.Step{At: last, Kind: scenario.Finish})
	return err
}

func readJSON[T any](path string, into *T) error {
	data, err := fileio.Read(path, maxJSON)
	if err != nil {
		return err
	}
	if err := jsonfile.Unmarshal(data, into); err != nil {
		return fmt.Errorf("%s is damaged: %w", path, err)
	}
	return nil
}

// IsSeries reports whether the folder holds several runs.
func (r *Run) IsSeries() bool { return r.Members != nil }

// Runs opens the members of a series, or returns a single run itself.
func (r *Run) Runs() ([]*Run, error) {
	if !r.IsSeries() {
		return []*Run{r}, nil
	}
	runs := make([]*Run, len(r.Members))
	for i, member := range r.Members {
		if err := mesh.Name(member).Validate(); err != nil {
			return nil, fmt.Errorf("%s is damaged: %w", r.Dir, err)
		}
		var err error
		if runs[i], err = Open(filepath.Join(r.Dir, member)); err != nil {
			return nil, err
		}
		if runs[i].IsSeries() {
			return nil, fmt.Errorf("%s is damaged: it is a series inside a series", runs[i].Dir)
		}
	}
	return runs, nil
}

// Scenario returns what really happened: the plan with its manual steps.
func (r *Run) Scenario() *scenario.Scenario { return r.Planned.With(r.Manual...) }

// JournalsDir is the folder of the nodes' journals.
func (r *Run) JournalsDir() string { return filepath.Join(r.Dir, "journals") }

// JournalPath is where a node's journal lies, or will once it is collected.
func (r *Run) JournalPath(node mesh.Name) string {
	return filepath.Join(r.JournalsDir(), string(node)+".journal")
}

// Clock returns the measurements of a node's clock. A simulated clock has none and needs none.
func (r *Run) Clock(node int) Clock {
	if node < 0 || node >= len(r.Nodes) {
		return nil
	}
	return r.Nodes[node].Clock
}
