// Package imports is what the readers of other tools' files share. Each family of formats has a package beneath it.
package imports

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Plan is the result of an import.
type Plan struct {
	Text     []byte
	Notes    notation.Notes // what was left out or changed
	Warnings notation.Notes // signs that the plan is not the network that the user means
}

// Text returns a file's contents as text, unpacked to at most limit bytes if it is gzipped.
// It refuses a format that is known but not read, and says how to convert it.
func Text(path string, data []byte, limit int) (string, error) {
	if bytes.HasPrefix(data, []byte{0x1f, 0x8b}) {
		var err error
		if data, err = gunzip(data, limit+1); err != nil {
			return "", fmt.Errorf("%s: %w; the gzipped file is damaged or cut short, so copy it again", path, err)
		}
		if len(data) > limit {
			return "", fmt.Errorf("%s: unpacked, the file is over the limit of %d MB; import a part of it", path, limit>>20)
		}
	}
	if err := refuseArchive(path, data); err != nil {
		return "", err
	}
	text, err := yamlfile.Decode(path, data)
	if err != nil {
		return "", err
	}
	return text, refuseUnread(path, text)
}

func gunzip(data []byte, most int) ([]byte, error) {
	unpacker, err := gzip.NewReader(bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	return io.ReadAll(io.LimitReader(unpacker, int64(most)))
}

// PlanName returns a name, ready for YAML, for the plan that is made from the file at path.
func PlanName(path string, fallback mesh.Name) string {
	file := strings.TrimSuffix(filepath.Base(path), ".gz")
	return notation.Quoted(notation.NameFrom(strings.TrimSuffix(file, filepath.Ext(file)), fallback))
}
