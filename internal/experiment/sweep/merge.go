package sweep

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// resultSet is the results of one origin, from any number of files.
type resultSet struct {
	origin   Origin
	source   string // what the origin was taken from; empty until there is one
	grids    []Grid
	results  map[string]Result // by cell
	warnings []string
}

// Merge reports on the given files, and on those in and under the given folders.
// Its grid crosses every protocol, value and seed that any of them set out to simulate.
func Merge(paths []string) (*Report, error) {
	g := resultSet{results: map[string]Result{}}
	if err := g.read(paths...); err != nil {
		return nil, err
	}
	if len(g.grids) == 0 {
		return nil, fmt.Errorf("there are no results of a sweep in %s; name the folder that `sweep` printed, or its *%s files",
			strings.Join(paths, ", "), extension)
	}
	grid := g.grids[0]
	for _, other := range g.grids {
		grid = grid.including(other)
	}
	if err := grid.check(); err != nil {
		return nil, err
	}
	return g.report(grid, Shard{}), nil
}

func (g *resultSet) read(paths ...string) error {
	var files []string
	for _, path := range paths {
		found, err := cellFilesAt(path)
		if err != nil {
			return err
		}
		files = append(files, found...)
	}
	// Names begin with the time, so the earliest command decides the order of protocols and values.
	slices.SortStableFunc(files, func(a, b string) int { return strings.Compare(filepath.Base(a), filepath.Base(b)) })
	for _, file := range files {
		if err := g.readFile(file); err != nil && !errors.Is(err, errNoHeader) {
			return fmt.Errorf("%s: %w", file, err)
		}
	}
	return nil
}

// cellFilesAt takes a file whatever its name. In a folder it leaves out hidden ones, which copying tools make.
func cellFilesAt(path string) (files []string, err error) {
	if info, err := os.Stat(path); err != nil || !info.IsDir() {
		return []string{path}, err
	}
	err = fs.WalkDir(os.DirFS(path), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && strings.HasSuffix(name, extension) && !strings.HasPrefix(entry.Name(), ".") {
			files = append(files, filepath.Join(path, name))
		}
		return err
	})
	return files, err
}

func (g *resultSet) readFile(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	reader, err := newCellReader(file)
	if err != nil {
		return err
	}
	if g.source == "" {
		g.origin, g.source = reader.Origin, path
	}
	if differences := g.origin.differences(reader.Origin); differences != nil {
		return fmt.Errorf("it belongs to another sweep than %s, differing in %s; keep the two apart", g.source, strings.Join(differences, " and "))
	}
	g.grids = append(g.grids, reader.Grid)
	results, damaged, err := reader.results()
	if len(damaged) > 0 {
		g.warnings = append(g.warnings, fmt.Sprintf("%s:%d: this line is damaged, and its cell counts as not done (%d in the file)", path, damaged[0], len(damaged)))
	}
	for _, result := range results {
		key := result.String()
		if known, ok := g.results[key]; ok && !known.equal(result) {
			return fmt.Errorf("it has another result for %s than one read before, so a file has been changed; remove that file", key)
		}
		g.results[key] = result
	}
	return err
}

// nearest returns the neighbouring folder of the same plan's name that differs least from origin, and in what.
func nearest(sweepsDir string, origin Origin) (dir string, differences []string) {
	entries, _ := os.ReadDir(sweepsDir) // it only explains, so what cannot be read is passed over
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), origin.folderPrefix()) {
			continue
		}
		candidate := filepath.Join(sweepsDir, entry.Name())
		if theirs, ok := originIn(candidate); ok && theirs.Plan == origin.Plan {
			if d := origin.differences(theirs); dir == "" || len(d) < len(differences) {
				dir, differences = candidate, d
			}
		}
	}
	return dir, differences
}

func originIn(dir string) (Origin, bool) {
	files, _ := cellFilesAt(dir)
	if len(files) == 0 {
		return Origin{}, false
	}
	file, err := os.Open(files[0])
	if err != nil {
		return Origin{}, false
	}
	defer file.Close()
	reader, err := newCellReader(file)
	if err != nil {
		return Origin{}, false
	}
	return reader.Origin, true
}
