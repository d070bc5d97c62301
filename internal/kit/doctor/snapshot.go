package doctor

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/meshctl/meshctl/internal/base/version"
	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/kit/launch"
	"github.com/meshctl/meshctl/internal/kit/serialrelay"
	"github.com/meshctl/meshctl/internal/mesh"
)

// answerTimeout allows for a few tries over a serial line.
const answerTimeout = 15 * time.Second

// snapshot is all that is known of a kit. Gathering it takes I/O, and judging it takes none.
type snapshot struct {
	inventory *inventory.Inventory
	version   string // the controller's
	broker    string
	brokerErr error
	ports     []serialrelay.Port
	peers     map[mesh.Name]control.Peer // strangers too
	nodes     []*nodeState
}

// nodeState is one node in a snapshot.
type nodeState struct {
	scenario.Node
	control.Peer
	listed inventory.Node // zero for a virtual node that a plan added

	facts   *health.Facts
	refusal error // why facts is nil, if they were asked for
	clock   []control.Reading

	tallies    map[mesh.Addr]health.Tally // nil if its links were not tested
	broadcasts int                        // link probes that it sent
	unicasts   map[mesh.Addr]int
}

// Glance judges the kit by its heartbeats alone. It never waits, so a screen can call it for every frame.
func Glance(lab *launch.Lab, nodes scenario.Roster) []Finding {
	s := newSnapshot(lab, nodes)
	if lab.Bank != nil {
		s.ports = serialrelay.Describe(lab.Bank)
	}
	return s.judge()
}

// Quick makes the checks that take one round trip to each node, and changes nothing.
// It does not wait for nodes that have yet to be heard: call it after Settle or AwaitRoster.
func Quick(ctx context.Context, lab *launch.Lab, nodes scenario.Roster) []Finding {
	s := newSnapshot(lab, nodes)
	s.examine(ctx, lab.Controller.Client)
	return s.judge()
}

func newSnapshot(lab *launch.Lab, nodes scenario.Roster) *snapshot {
	s := &snapshot{
		inventory: lab.Inventory, version: version.String(),
		broker: lab.BrokerURL(), brokerErr: lab.BrokerErr(), peers: lab.Controller.Client.Peers(),
	}
	listed := map[mesh.Name]inventory.Node{}
	for _, listedNode := range lab.Inventory.Nodes {
		listed[listedNode.Name] = listedNode
	}
	for _, member := range nodes {
		s.nodes = append(s.nodes, &nodeState{Node: member, Peer: s.peers[member.Name], listed: listed[member.Name]})
	}
	return s
}

func (s *snapshot) examine(ctx context.Context, client *control.Client) {
	ctx, cancel := context.WithTimeout(ctx, answerTimeout)
	defer cancel()
	s.ports = serialrelay.List(ctx, client)
	each(s.nodes, func(n *nodeState) {
		if !n.Present() || n.Twinned() {
			return
		}
		facts, err := control.Call(ctx, client, n.Name, health.Examine, control.None{})
		if n.refusal = err; err == nil {
			n.facts = &facts
		}
	})
	s.refresh(client)
}

// fit returns the nodes that were examined, and can take part in a run.
func (s *snapshot) fit() []*nodeState {
	return slices.DeleteFunc(slices.Clone(s.nodes), func(n *nodeState) bool { return n.facts == nil || !n.facts.Fit() })
}

// refresh takes the latest heartbeats, so that no node seems silent because the checks took long.
func (s *snapshot) refresh(client *control.Client) {
	s.peers = client.Peers()
	for _, n := range s.nodes {
		n.Peer = s.peers[n.Name]
	}
}

func (s *snapshot) judge() []Finding {
	var f findings
	s.checkBroker(&f)
	for _, n := range s.nodes {
		s.checkContact(&f, n)
		if !n.Present() {
			continue
		}
		if port, held := serialrelay.Of(n.Name, s.ports); held {
			checkSerialLine(&f, port)
		}
		checkAgent(&f, n)
		if n.facts != nil {
			checkDisk(&f, n)
			checkClock(&f, n)
		}
	}
	s.checkIdentities(&f)
	s.checkVersions(&f)
	s.checkCells(&f)
	links := s.links()
	s.checkBSSIDs(&f, links)
	s.checkLinks(&f, links)
	return f.sorted()
}

// each does something for every node at once.
func each(nodes []*nodeState, do func(*nodeState)) {
	var all sync.WaitGroup
	for _, n := range nodes {
		all.Go(func() { do(n) })
	}
	all.Wait()
}
