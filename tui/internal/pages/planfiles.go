package pages

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/meshctl/meshctl/internal/base/fileio"
	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/config/plan"
	"github.com/meshctl/meshctl/internal/experiment"
	"github.com/meshctl/meshctl/testplans"
)

// planFile is a plan, checked against the kit.
type planFile struct {
	path     string
	prepared *experiment.Experiment // nil if it has a fault
	fault    error
	// needsKit marks a plan that a console with no inventory cannot check.
	needsKit bool
}

const plansDir = "testplans"

// readPlans checks the plans in ./testplans and beside the inventory, or if there are none, those built in.
func readPlans(request experiment.Request) (files []planFile) {
	add := func(path string, p *plan.Plan, fault error) {
		file := planFile{path: path, fault: fault}
		if request.Plan = p; fault == nil {
			file.needsKit = request.Kit == nil && p.NeedsKit()
			file.prepared, file.fault = experiment.Prepare(request)
		}
		files = append(files, file)
	}
	for _, path := range planPaths(request.Kit) {
		p, err := plan.Load(path)
		// A faulty file outside a folder of plans is more likely some other YAML.
		if err == nil || filepath.Base(filepath.Dir(path)) == plansDir || looksLikePlan(path) {
			add(path, p, err)
		}
	}
	if len(files) > 0 {
		return files
	}
	names, _ := fs.Glob(testplans.Files, "*.yaml") // fails only for a malformed pattern
	for _, name := range names {
		data, _ := fs.ReadFile(testplans.Files, name) // a file that cannot be read fails as an empty plan
		p, err := plan.Parse(name, data)
		add("built in: "+name, p, err)
	}
	return files
}

func planPaths(kit *inventory.Inventory) (paths []string) {
	here, _ := os.Getwd() // without it, paths stay whole
	dirs := []string{filepath.Join(here, plansDir)}
	if kit != nil {
		dirs = append(dirs, filepath.Join(filepath.Dir(kit.Path), plansDir), filepath.Dir(kit.Path))
	}
	for _, dir := range slices.Compact(dirs) {
		entries, _ := os.ReadDir(dir) // most of these folders need not exist
		for _, entry := range entries {
			path := filepath.Join(dir, entry.Name())
			if short, err := filepath.Rel(here, path); err == nil && filepath.IsLocal(short) {
				path = short
			}
			if ext := filepath.Ext(path); ext == ".yaml" || ext == ".yml" {
				paths = append(paths, path)
			}
		}
	}
	return paths
}

var durationKey = regexp.MustCompile(`(?m)^duration\s*:`)

func looksLikePlan(path string) bool {
	data, err := fileio.Read(path, 1<<20)
	return err == nil && durationKey.Match(data)
}
