package doctor

import (
	"fmt"
	"maps"
	"slices"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/mesh"
)

const mixedVersion health.Check = "version"

func (s *snapshot) checkVersions(f *findings) {
	running := map[string][]mesh.Name{}
	for _, n := range s.nodes {
		if n.Present() && n.Status.Version != s.version {
			running[n.Status.Version] = append(running[n.Status.Version], n.Name)
		}
	}
	for _, release := range slices.Sorted(maps.Keys(running)) {
		const remedy = "bring them level with `meshctl deploy`"
		if names := running[release]; len(names) == 1 {
			f.warn(names[0], mixedVersion, fmt.Sprintf("its agent is version %s, and this meshctl %s", release, s.version), remedy)
		} else {
			f.warn("", mixedVersion, fmt.Sprintf("the agents of %s are version %s, and this meshctl %s", textfmt.List(names), release, s.version),
				remedy)
		}
	}
}
