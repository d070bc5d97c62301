package doctor

import (
	"context"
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

// answerPatience allows for a few tries over a serial line.
const answerPatience = 15 * time.Second

// chart is all that is known of a kit. Gathering it takes I/O, and judging it takes none.
type chart struct {
	inventory *inventory.Inventory
	version   string // the controller's
	broker    string
	brokerErr error
	ports     []serialrelay.Port
	peers     map[mesh.Name]control.Peer // strangers too
	patients  []*patient
}

// patient is one node in a chart.
type patient struct {
	scenario.Node
	control.Peer
	listed inventory.Node // zero for a virtual node that a plan added

	facts   *health.Facts
	refusal error // why facts is nil, if they were asked for
	clock   []control.Reading
	hails   map[mesh.Addr]health.Tally // nil if its links were not tested
	greeted []mesh.Addr                // those to which it sent unicast hails
}

// Glance judges the kit by its heartbeats alone. It never waits, so a screen can call it for every frame.
func Glance(s *launch.Lab, nodes scenario.Roster) []Finding {
	c := newChart(s, nodes)
	if s.Bank != nil {
		c.ports = serialrelay.Describe(s.Bank)
	}
	return c.judge()
}

// Quick makes the checks that take one round trip to each node, and changes nothing.
// It does not wait for nodes that have yet to be heard: call it after Settle or Muster.
func Quick(ctx context.Context, s *launch.Lab, nodes scenario.Roster) []Finding {
	return examine(ctx, s, nodes).judge()
}

func newChart(s *launch.Lab, nodes scenario.Roster) *chart {
	c := &chart{
		inventory: s.Inventory, version: version.String(),
		broker: s.BrokerURL(), brokerErr: s.BrokerErr(), peers: s.Controller.Client.Peers(),
	}
	listed := map[mesh.Name]inventory.Node{}
	for _, n := range s.Inventory.Nodes {
		listed[n.Name] = n
	}
	for _, n := range nodes {
		c.patients = append(c.patients, &patient{Node: n, Peer: c.peers[n.Name], listed: listed[n.Name]})
	}
	return c
}

func examine(ctx context.Context, s *launch.Lab, nodes scenario.Roster) *chart {
	c := newChart(s, nodes)
	ctx, cancel := context.WithTimeout(ctx, answerPatience)
	defer cancel()
	c.ports = serialrelay.List(ctx, s.Controller.Client)
	each(c.patients, func(p *patient) {
		if !p.Present() || p.Twinned() {
			return
		}
		facts, err := control.Call(ctx, s.Controller.Client, p.Name, health.Examine, control.None{})
		if p.refusal = err; err == nil {
			p.facts = &facts
		}
	})
	c.refresh(s.Controller.Client)
	return c
}

// refresh takes the latest heartbeats, so that no node seems silent because the checks took long.
func (c *chart) refresh(client *control.Client) {
	c.peers = client.Peers()
	for _, p := range c.patients {
		p.Peer = c.peers[p.Name]
	}
}

func (c *chart) judge() []Finding {
	var f findings
	c.checkBroker(&f)
	for _, p := range c.patients {
		c.checkContact(&f, p)
		c.checkHealth(&f, p)
	}
	c.checkIdentities(&f)
	c.checkVersions(&f)
	c.checkCells(&f)
	c.checkLinks(&f)
	return f.sorted()
}

// each does something for every patient at once.
func each(patients []*patient, do func(*patient)) {
	var all sync.WaitGroup
	for _, p := range patients {
		all.Go(func() { do(p) })
	}
	all.Wait()
}
