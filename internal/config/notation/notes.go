package notation

import (
	"fmt"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
)

// Notes tell a user what an import or export left out or changed, a line each.
type Notes []string

// Addf adds a note.
func (n *Notes) Addf(format string, args ...any) {
	*n = append(*n, yamlfile.Printable(fmt.Sprintf(format, args...)))
}

// List adds a note that counts some things and names the first of them, if there are any.
func (n *Notes) List(what string, which []string) {
	if len(which) > 0 {
		n.Addf("%s (%d): %s", what, len(which), textfmt.List(which))
	}
}
