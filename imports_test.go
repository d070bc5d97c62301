package meshctl

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const (
	module     = "github.com/meshctl/meshctl/"
	coreFolder = "internal/core"
)

// layers are folders from the top down. A package may import from its own folder and from lower layers.
type layers [][]string

// documentedLayers reads the first column of the table under a heading of CONTRIBUTING.md, so that the
// page is the rule and cannot drift from it. The table's folders are relative to parent.
func documentedLayers(t *testing.T, heading, parent string) (order layers) {
	page, err := os.ReadFile("CONTRIBUTING.md")
	if err != nil {
		t.Fatal(err)
	}
	_, section, _ := strings.Cut(string(page), "# "+heading+"\n")
	section, _, _ = strings.Cut(section, "\n#")
	for _, row := range regexp.MustCompile("(?m)^\\| (`[^|]*)\\|").FindAllStringSubmatch(section, -1) {
		var folders []string
		for name := range strings.SplitSeq(row[1], ",") {
			folder := path.Join(parent, strings.Trim(name, "` "))
			if _, err := os.Stat(folder); err != nil {
				t.Errorf("CONTRIBUTING.md lists a folder that is not there: %v", err)
			}
			folders = append(folders, folder)
		}
		order = append(order, folders)
	}
	if len(order) < 2 {
		t.Fatalf("CONTRIBUTING.md has no table of layers under %q", heading)
	}
	return order
}

func within(pkg, folder string) bool { return pkg == folder || strings.HasPrefix(pkg, folder+"/") }

// find returns the listed folder that holds pkg most closely, and its depth, which is -1 if there is none.
func (l layers) find(pkg string) (folder string, depth int) {
	depth = -1
	for i, folders := range l {
		for _, listed := range folders {
			if within(pkg, listed) && len(listed) > len(folder) {
				folder, depth = listed, i
			}
		}
	}
	return folder, depth
}

// check fails for each import of pkg that is in another of the folders and not lower down.
func (l layers) check(t *testing.T, pkg string, imported []string) {
	folder, depth := l.find(pkg)
	if depth < 0 {
		t.Errorf("%s is in no layer; add it to CONTRIBUTING.md", pkg)
		return
	}
	for _, other := range imported {
		if other, ours := strings.CutPrefix(other, module); ours {
			if otherFolder, otherDepth := l.find(other); otherFolder != folder && otherDepth >= 0 && otherDepth <= depth {
				t.Errorf("%s imports %s, which is not below it", pkg, other)
			}
		}
	}
}

// sources parses every Go file but the tests, by package.
func sources(t *testing.T) map[string][]*ast.File {
	files := map[string][]*ast.File{}
	err := filepath.WalkDir(".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.SkipObjectResolution)
		pkg := path.Dir(filepath.ToSlash(name))
		files[pkg] = append(files[pkg], file)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return files
}

func imports(files []*ast.File) (paths []string) {
	for _, file := range files {
		for _, spec := range file.Imports {
			imported, _ := strconv.Unquote(spec.Path.Value)
			paths = append(paths, imported)
		}
	}
	slices.Sort(paths)
	return slices.Compact(paths)
}

func TestAPackageImportsOnlyFromBelow(t *testing.T) {
	groups, core := documentedLayers(t, "Layout", "."), documentedLayers(t, "The core", coreFolder)
	for pkg, files := range sources(t) {
		groups.check(t, pkg, imports(files))
		if within(pkg, coreFolder) {
			core.check(t, pkg, imports(files))
		}
	}
}

func TestTheCoreIsDeterministic(t *testing.T) {
	impure := []string{"os", "net", "sync", "sync/atomic", "context", "syscall", "io/fs", "crypto/rand", "math/rand", "log", "log/slog"}
	checked := 0
	for pkg, files := range sources(t) {
		if !within(pkg, coreFolder) {
			continue
		}
		checked++
		for _, imported := range imports(files) {
			if slices.Contains(impure, imported) {
				t.Errorf("%s imports %s", pkg, imported)
			}
		}
		for _, file := range files {
			for n := range ast.Preorder(file) {
				if what := impurity(n); what != "" {
					t.Errorf("%s uses %s", pkg, what)
				}
			}
		}
	}
	if checked < 6 {
		t.Errorf("only %d packages were checked", checked)
	}
}

// impurity names a goroutine, a reading of the clock or a draw from the global generator.
func impurity(n ast.Node) string {
	switch n := n.(type) {
	case *ast.GoStmt:
		return "a goroutine"
	case *ast.SelectorExpr:
		pkg, _ := n.X.(*ast.Ident)
		clock := slices.Contains([]string{"Now", "Since", "Until", "Sleep", "After", "AfterFunc", "NewTimer", "NewTicker", "Tick"}, n.Sel.Name)
		seeded := slices.Contains([]string{"Rand", "PCG", "New", "NewPCG"}, n.Sel.Name)
		if pkg != nil && (pkg.Name == "time" && clock || pkg.Name == "rand" && !seeded) {
			return pkg.Name + "." + n.Sel.Name
		}
	}
	return ""
}

func TestTheAgentCarriesNothingOfTheController(t *testing.T) {
	all := sources(t)
	if all["cmd/meshagent"] == nil {
		t.Fatal("there is no agent to check")
	}
	for pending, seen := []string{"cmd/meshagent"}, map[string]bool{}; len(pending) > 0; pending = pending[1:] {
		for _, imported := range imports(all[pending[0]]) {
			if pkg, ours := strings.CutPrefix(imported, module); ours && !seen[pkg] {
				seen[pkg], pending = true, append(pending, pkg)
			}
			for _, heavy := range []string{"github.com/charmbracelet/", "github.com/nats-io/", "github.com/spf13/", "gonum.org/"} {
				if strings.HasPrefix(imported, heavy) {
					t.Errorf("the agent imports %s through %s", imported, pending[0])
				}
			}
		}
	}
}
