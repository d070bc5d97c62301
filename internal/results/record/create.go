package record

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/meshctl/meshctl/internal/base/fileio"
	"github.com/meshctl/meshctl/internal/base/version"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// Input is a file that a run was made from.
type Input struct {
	Name string
	Data []byte
}

// Create makes a new folder under runsDir and names the run after it. Without a scenario it is a series.
func Create(runsDir string, manifest Manifest, planned *scenario.Scenario, inputs []Input) (*Run, error) {
	if err := os.MkdirAll(runsDir, 0o755); err != nil {
		return nil, fmt.Errorf("cannot keep runs in %s: %w", runsDir, err)
	}
	stem := time.Now().Format("20060102-150405") + "-" + slug(manifest.Plan)
	for attempt := 1; ; attempt++ {
		manifest.ID = ID(stem)
		if attempt > 1 {
			manifest.ID = ID(fmt.Sprintf("%s-%d", stem, attempt))
		}
		run, err := create(filepath.Join(runsDir, string(manifest.ID)), manifest, planned, inputs)
		if !errors.Is(err, fs.ErrExist) {
			return run, err
		}
	}
}

// AddMember makes the next run of a series.
func (r *Run) AddMember(manifest Manifest, planned *scenario.Scenario, inputs []Input) (*Run, error) {
	name := fmt.Sprint(len(r.Members) + 1)
	manifest.ID = r.ID + "/" + ID(name)
	member, err := create(filepath.Join(r.Dir, name), manifest, planned, inputs)
	if err != nil {
		return nil, err
	}
	r.Members = append(r.Members, name)
	return member, r.Save()
}

func create(dir string, manifest Manifest, planned *scenario.Scenario, inputs []Input) (*Run, error) {
	if err := os.Mkdir(dir, 0o755); err != nil {
		return nil, fmt.Errorf("cannot make the run's folder: %w", err)
	}
	manifest.Format, manifest.Created, manifest.Meshctl = Format, time.Now(), version.String()
	manifest.Revision = param.LatestRevision
	run := &Run{Manifest: manifest, Dir: dir, Planned: planned}
	if err := run.furnish(inputs); err != nil {
		return nil, errors.Join(fmt.Errorf("cannot write the run's folder: %w", err), os.RemoveAll(dir))
	}
	return run, nil
}

func (r *Run) furnish(inputs []Input) error {
	if r.Planned == nil {
		r.Members = []string{}
		return r.Save()
	}
	data, err := json.Marshal(r.Planned)
	if err != nil {
		return err
	}
	if r.World == Sim {
		session, err := simulatedSession(r.Manifest, *r.Planned)
		if err != nil {
			return err
		}
		r.Session = session.String()
	}
	err = cmp.Or(os.Mkdir(r.JournalsDir(), 0o755), os.Mkdir(filepath.Join(r.Dir, inputsDir), 0o755),
		r.write(scenarioFile, data))
	for _, input := range inputs {
		err = cmp.Or(err, r.write(filepath.Join(inputsDir, filepath.Base(input.Name)), input.Data))
	}
	if err != nil {
		return err
	}
	return r.Save()
}

// Save writes the manifest again.
func (r *Run) Save() error { return Attach(r, manifestFile, r.Manifest) }

// Attach stores a result that was worked out from the run, as JSON in its folder.
func Attach[T any](r *Run, name string, value T) error {
	data, err := json.MarshalIndent(value, "", "  ")
	if err != nil {
		return err
	}
	return r.write(name, append(data, '\n'))
}

// Attached reads what Attach stored.
func Attached[T any](r *Run, name string) (value T, err error) {
	err = readJSON(filepath.Join(r.Dir, name), &value)
	return value, err
}

func (r *Run) write(name string, data []byte) error {
	if r.World == Sim {
		return fileio.Swap(filepath.Join(r.Dir, name), data, 0o644)
	}
	return fileio.Replace(filepath.Join(r.Dir, name), data, 0o644)
}

var unsafeInName = regexp.MustCompile(`[^a-z0-9]+`)

func slug(plan string) string {
	const longest = 40
	s := unsafeInName.ReplaceAllString(strings.ToLower(plan), "-")
	if s = strings.Trim(s[:min(len(s), longest)], "-"); s == "" {
		return "run"
	}
	return s
}
