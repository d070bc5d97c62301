//go:build system && linux

package systest

import (
	"path/filepath"
	"testing"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/testenv"
	"github.com/meshctl/meshctl/internal/testenv/release"
)

// startMixedNetwork alternates present and released agents along the chain, so that each kind is a source, a sink,
// and a relay between two of the other kind. The release provisioned them all, as in a kit that is half updated.
func startMixedNetwork(t testing.TB) *network {
	release.Need(t)
	released := func(name string) string { return built(filepath.Join(releaseDir, name)) }
	return startNetworkOf(t, released("meshctl"), func(node string) string {
		if node == "n2" || node == "n4" {
			return released("meshagent")
		}
		return built("meshagent")
	})
}

func TestReleasedAndPresentAgentsShareAKit(t *testing.T) {
	n := startMixedNetwork(t)
	var versions []string
	for _, node := range n.status(t).Nodes {
		versions = append(versions, node.Version)
	}
	testenv.Equal(t, "the agents' versions", versions, []string{presentVersion, release.Version, presentVersion, release.Version})

	t.Run("IP", func(t *testing.T) { ping(t, "10.77.0.4", "ttl=62") })
	for _, protocol := range []routing.Name{"aodv", "aomdv", "dsdv"} {
		t.Run(string(protocol), func(t *testing.T) { n.checkDelivery(t, protocol) })
	}
}
