package protocols_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/testenv"
)

func TestEveryParameterIsDocumented(t *testing.T) {
	var page []byte
	for _, name := range []string{"protocols.md", "forwarding.md"} {
		text, err := os.ReadFile(filepath.Join(testenv.Root(t), "docs", name))
		if err != nil {
			t.Fatal(err)
		}
		page = append(page, text...)
	}
	for _, definition := range protocols.All() {
		for _, p := range protocols.NewStack(definition).Parameters() {
			if row := fmt.Sprintf("| `%s` | %s | %s |", p.Name, p.Get(), p.Help); !strings.Contains(string(page), row) {
				t.Errorf("the manual lacks this row for %s:\n%s", definition.Name, row)
			}
		}
	}
}
