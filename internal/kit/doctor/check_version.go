package doctor

import (
	"fmt"
	"maps"
	"slices"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

const mixedVersion health.Check = "version"

func (s *snapshot) checkVersions(f *findings) {
	running := map[string][]mesh.Name{}
	var outdated []mesh.Name
	for _, n := range s.nodes {
		if n.Present() && n.Status.Revision == param.FirstRevision {
			outdated = append(outdated, n.Name)
		} else if n.Present() && n.Status.Version != s.version {
			running[n.Status.Version] = append(running[n.Status.Version], n.Name)
		}
	}
	const remedy = "bring them level with `meshctl deploy`"
	const lacks = "no hop acknowledgements and none of the newer parameters, so without ACK reports a break beside %s takes seconds to find"
	if len(outdated) == 1 {
		f.warn(outdated[0], mixedVersion, "its agent is an earlier version, with "+fmt.Sprintf(lacks, "it"), remedy)
	} else if len(outdated) > 1 {
		f.warn("", mixedVersion, fmt.Sprintf("the agents of %s are an earlier version, with "+lacks, textfmt.List(outdated), "them"), remedy)
	}
	for _, release := range slices.Sorted(maps.Keys(running)) {
		if names := running[release]; len(names) == 1 {
			f.warn(names[0], mixedVersion, fmt.Sprintf("its agent is version %s, and this meshctl %s", release, s.version), remedy)
		} else {
			f.warn("", mixedVersion, fmt.Sprintf("the agents of %s are version %s, and this meshctl %s", textfmt.List(names), release, s.version),
				remedy)
		}
	}
}
