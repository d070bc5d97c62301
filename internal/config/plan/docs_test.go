package plan_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/meshctl/meshctl/internal/config/plan"
	"github.com/meshctl/meshctl/internal/testenv"
)

func TestTheManualsExamplesPassCheck(t *testing.T) {
	example := regexp.MustCompile("(?s)```yaml\n(.*?)```")
	for _, page := range []string{"plans.md", "inventory.md"} {
		text, err := os.ReadFile(filepath.Join(testenv.Root(t), "docs", page))
		examples := example.FindAllStringSubmatch(string(text), -1)
		if len(examples) == 0 {
			t.Fatalf("no examples in %s: %v", page, err)
		}
		for _, match := range examples {
			file := match[1]
			if !strings.HasPrefix(file, "version:") {
				file = header + file
			}
			if _, err := plan.CheckFile(write(t, filepath.Join(t.TempDir(), "example.yaml"), file), nil); err != nil {
				t.Errorf("%s: %v in\n%s", page, err, file)
			}
		}
	}
}
