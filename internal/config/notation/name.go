package notation

import (
	"slices"
	"strconv"
	"strings"

	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Name reads the name of a node, flow, plan or kit.
func Name(text string) (mesh.Name, error) { return mesh.Name(text), mesh.Name(text).Validate() }

// Numbered returns the name of a node that has only a number.
func Numbered(number int) mesh.Name { return mesh.Name("n" + strconv.Itoa(number)) }

// Fold returns what names that differ only in case share. Such names are one name,
// as they would be one file on some systems.
func Fold[N ~string](name N) N { return N(strings.ToLower(string(name))) }

// Taken remembers where each of some unique things was first written.
type Taken[K comparable] map[K]yamlfile.Place

// Claim takes key for v, or reports that what is already taken.
func (t Taken[K]) Claim(key K, v yamlfile.Value, what string) bool {
	if first, taken := t[key]; taken {
		v.Errorf("%s is already on line %d; change or remove one of them", what, first.Line)
		return false
	}
	t[key] = v.Place()
	return true
}

// Quoted writes a valid name so that every YAML reader takes it as text.
func Quoted(name mesh.Name) string {
	special := []mesh.Name{"y", "n", "yes", "no", "on", "off", "true", "false", "null"}
	if name[0] <= '9' || slices.Contains(special, Fold(name)) {
		return strconv.Quote(string(name))
	}
	return string(name)
}

// NodeList writes a plan's `nodes` key, in lines that fit a screen.
func NodeList(names []mesh.Name) string {
	const width = 100
	var text strings.Builder
	line := "nodes: ["
	for i, name := range names {
		switch {
		case len(line)+len(name) > width:
			text.WriteString(line + ",\n")
			line = "  "
		case i > 0:
			line += ", "
		}
		line += Quoted(name)
	}
	return text.String() + line + "]\n"
}

// NameFrom makes a valid name out of any text, or returns the fallback if nothing is left of it.
func NameFrom(text string, fallback mesh.Name) mesh.Name {
	const longest = 56 // leaves room for a suffix that tells two apart
	words := strings.FieldsFunc(text, func(r rune) bool {
		return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') && r != '.' && r != '_'
	})
	name := strings.Join(words, "-")
	if name = strings.Trim(name[:min(len(name), longest)], "._-"); name == "" {
		return fallback
	}
	return mesh.Name(name)
}
