package sweep

import (
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/meshctl/meshctl/internal/base/version"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// Origin is all that decides a result, apart from its Cell. Results are reused or merged only within one.
type Origin struct {
	Plan   string       `json:"plan"` // its name
	Text   Digest       `json:"plan_digest"`
	Files  Digest       `json:"movement_digest,omitzero"`
	Kit    Digest       `json:"inventory_digest,omitzero"`
	Set    param.Values `json:"set,omitempty"`
	Varied []param.Name `json:"varied,omitempty"` // sorted
	Build  Build        `json:"build"`
}

// Digest stands for some bytes: the first half of their SHA-256.
type Digest string

func digest(data []byte) Digest {
	sum := sha256.Sum256(data)
	return digestOf(sum[:])
}

func digestOf(sum []byte) Digest { return Digest(fmt.Sprintf("%x", sum[:sha256.Size/2])) }

// Build names a program exactly. Its version would not: two builds from edited source have the same.
type Build struct {
	Version string `json:"version"`
	Digest  Digest `json:"digest"`
}

// ThisBuild reads the running program.
func ThisBuild() (Build, error) {
	path, err := os.Executable()
	if err != nil {
		return Build{}, err
	}
	program, err := os.Open(path)
	if err != nil {
		return Build{}, err
	}
	defer program.Close()
	hash := sha256.New()
	_, err = io.Copy(hash, program)
	return Build{Version: version.String(), Digest: digestOf(hash.Sum(nil))}, err
}

func originOf(r Request) Origin {
	files := r.Plan.Files()
	o := Origin{Plan: r.Plan.Name, Text: digest(files[0].Data), Set: r.Set, Varied: sortedKeys(r.Axes), Build: r.Build}
	for _, file := range files[1:] {
		o.Files = digest(slices.Concat([]byte(o.Files), file.Data))
	}
	if r.Kit != nil {
		o.Kit = digest(r.Kit.Public)
	}
	return o
}

func sortedKeys(axes []Axis) []param.Name {
	return slices.Sorted(slices.Values(Grid{Axes: axes}.keys()))
}

// originField is one part of an origin, under the name that users know it by.
type originField struct{ name, value string }

func (o Origin) fields() []originField {
	return []originField{
		{"the plan", string(o.Text)},
		{"the movement file", string(o.Files)},
		{"the inventory", string(o.Kit)},
		{"--set", words(o.Set)},
		{"the keys of --vary", fmt.Sprint(o.Varied)},
		{"the build of meshctl", string(o.Build.Digest)},
	}
}

// differences names the fields that set two origins apart.
func (o Origin) differences(other Origin) (names []string) {
	theirs := other.fields()
	for i, ours := range o.fields() {
		if ours != theirs[i] {
			names = append(names, ours.name)
		}
	}
	return names
}

var unsafeInName = regexp.MustCompile(`[^a-z0-9]+`)

// folderName is the same on every machine, so that shards can be gathered by copying.
func (o Origin) folderName() string {
	return o.folderPrefix() + string(digest(fmt.Appendf(nil, "%q", o.fields()))[:10])
}

func (o Origin) folderPrefix() string {
	const longest = 40
	name := unsafeInName.ReplaceAllString(strings.ToLower(o.Plan), "-")
	return strings.TrimLeft(strings.TrimRight(name[:min(len(name), longest)], "-")+"-", "-")
}
