package doctor

import (
	"github.com/meshctl/meshctl/internal/base/diagnosis"
	"github.com/meshctl/meshctl/internal/control/health"
)

const agentTrouble health.Check = "agent"

// checkAgent passes on what the agent has found itself: all of it if it was examined, or else what its heartbeat says.
func checkAgent(f *findings, n *nodeState) {
	if n.facts != nil {
		for _, problem := range n.facts.Problems {
			f.add(n.Name, problem)
		}
	} else if n.Status.Trouble != "" {
		d := diagnosis.FromPeer(n.Status.Diagnosis, n.Status.Trouble)
		f.warn(n.Name, agentTrouble, "it "+d.Cause, d.Remedy)
	}
}
