package doctor

import (
	"context"
	"time"

	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/kit/controller"
	"github.com/meshctl/meshctl/internal/kit/launch"
	"github.com/meshctl/meshctl/internal/mesh"
)

const (
	reportFormat    = 1
	clockRoundTrips = 7
	// driftSpan is the least time between two readings of a clock. It is also long enough for twins to show themselves.
	driftSpan = 3 * control.HeartbeatInterval
)

// Report is the outcome of every check.
type Report struct {
	Format int            `json:"format"`
	World  inventory.Kind `json:"world"`
	// Ready is set if no finding is fatal.
	Ready    bool      `json:"ready"`
	Nodes    []Node    `json:"nodes"`
	Findings []Finding `json:"findings"`
	// Links leaves out the pairs of nodes between which nothing was heard.
	Links []Link `json:"links,omitzero"`
}

// Node is what was learnt of one node. What could not be learnt is left out.
type Node struct {
	Name         mesh.Name     `json:"name"`
	Link         string        `json:"link,omitzero"` // mqtt or serial
	Version      string        `json:"version,omitzero"`
	Radio        *health.Radio `json:"radio,omitzero"`
	Detector     mesh.Detector `json:"detector,omitzero"`
	FreeBytes    *int64        `json:"free_bytes,omitzero"`
	ClockBoundMS *float64      `json:"clock_bound_ms,omitzero"`
	Hears        []Heard       `json:"hears,omitzero"`
}

// Heard is how well a node hears one neighbour.
type Heard struct {
	Node     mesh.Name   `json:"node"`
	Delivery mesh.Chance `json:"delivery"` // of broadcasts
	Signal   mesh.Signal `json:"signal_dbm,omitzero"`
}

// Full makes the quick checks, then measures every clock and tests every link. It takes a few seconds,
// and leaves the air alone if a run is being recorded.
func Full(ctx context.Context, lab *launch.Lab, nodes scenario.Roster) Report {
	return newSnapshot(lab, nodes).checkFully(ctx, lab.Controller.Client)
}

func (s *snapshot) checkFully(ctx context.Context, client *control.Client) Report {
	s.examine(ctx, client)
	fit := s.fit()
	readClocks(ctx, client, fit)
	began := time.Now()
	skipped := s.testLinks(ctx, client)
	if len(fit) > 0 && sleep(ctx, driftSpan-time.Since(began)) {
		readClocks(ctx, client, fit)
	}
	s.refresh(client)

	report := Report{Format: reportFormat, World: s.inventory.Kind, Links: s.links(), Findings: append([]Finding{}, append(s.judge(), skipped...)...)}
	report.Ready = !AnyFatal(report.Findings)
	for _, n := range s.nodes {
		report.Nodes = append(report.Nodes, s.describe(n))
	}
	return report
}

func readClocks(ctx context.Context, client *control.Client, nodes []*nodeState) {
	each(nodes, func(n *nodeState) {
		if reading, err := client.ReadClock(ctx, n.Name, clockRoundTrips); err == nil { // one that has gone shows as silent
			n.clock = append(n.clock, reading)
		}
	})
}

func (s *snapshot) describe(n *nodeState) Node {
	described := Node{Name: n.Name}
	if !n.Present() {
		return described
	}
	described.Link, described.Version = controller.Via(n.Peer), yamlfile.Printable(n.Status.Version)
	described.Detector = mesh.Detector(yamlfile.Printable(string(n.Status.Detector)))
	if n.facts != nil {
		if described.Radio = n.facts.Radio; n.facts.Room >= 0 {
			described.FreeBytes = &n.facts.Room
		}
	}
	if len(n.clock) > 0 {
		described.ClockBoundMS = new(float64(min(n.clock[0].Bound, n.clock[len(n.clock)-1].Bound)) / float64(time.Millisecond))
	}
	if n.tallies != nil {
		described.Hears = []Heard{}
	}
	for _, other := range s.nodes {
		if heard := n.hears(other); heard.Count > 0 {
			described.Hears = append(described.Hears, Heard{Node: other.Name, Delivery: heard.chance(), Signal: n.tallies[other.Addr].Signal})
		}
	}
	return described
}
