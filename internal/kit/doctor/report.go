package doctor

import (
	"context"
	"fmt"
	"slices"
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
	reportFormat = 1
	probeTrips   = 7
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
}

// Node is what was learnt of one node. What could not be learnt is left out.
type Node struct {
	Name         mesh.Name        `json:"name"`
	Link         string           `json:"link,omitzero"` // mqtt or serial
	Version      string           `json:"version,omitzero"`
	Radio        *health.Radio    `json:"radio,omitzero"`
	Detector     control.Detector `json:"detector,omitzero"`
	FreeBytes    *int64           `json:"free_bytes,omitzero"`
	ClockBoundMS *float64         `json:"clock_bound_ms,omitzero"`
	Hears        []Heard          `json:"hears,omitzero"`
}

// Heard is how well a node hears one neighbour.
type Heard struct {
	Node     mesh.Name   `json:"node"`
	Delivery mesh.Chance `json:"delivery"` // of broadcasts
	Signal   mesh.Signal `json:"signal_dbm,omitzero"`
}

// Full makes the quick checks, then measures every clock and tests every link. It takes a few seconds,
// and leaves the air alone if a run is being recorded.
func Full(ctx context.Context, s *launch.Lab, nodes scenario.Roster) Report {
	c, client := examine(ctx, s, nodes), s.Controller.Client
	willing := slices.DeleteFunc(slices.Clone(c.patients), func(p *patient) bool { return p.facts == nil || !p.facts.Fit() })
	readClocks(ctx, client, willing)
	began := time.Now()

	var skipped findings
	if slices.ContainsFunc(willing, func(p *patient) bool { return health.Recording(p.Peer) }) {
		skipped.warn("", notChecked, "the links were not tested, as a run is being recorded", "try again when it has ended")
	} else if onAir := slices.DeleteFunc(slices.Clone(willing), func(p *patient) bool { return p.Status.Stopped }); len(onAir) > 1 {
		testLinks(ctx, client, onAir)
		if untested := len(onAir) - len(tested(onAir)); untested > 0 {
			skipped.warn("", notChecked, fmt.Sprintf("the links of %d nodes were not tested", untested),
				"try again when no other operator holds the lab")
		}
	}
	if len(willing) > 0 && sleep(ctx, driftSpan-time.Since(began)) {
		readClocks(ctx, client, willing)
	}
	c.refresh(client)

	report := Report{Format: reportFormat, World: s.Inventory.Kind, Findings: append([]Finding{}, append(c.judge(), skipped...)...)}
	report.Ready = !AnyFatal(report.Findings)
	for _, p := range c.patients {
		report.Nodes = append(report.Nodes, c.describe(p))
	}
	return report
}

func readClocks(ctx context.Context, client *control.Client, patients []*patient) {
	each(patients, func(p *patient) {
		if reading, err := client.Probe(ctx, p.Name, probeTrips); err == nil { // one that has gone shows as silent
			p.clock = append(p.clock, reading)
		}
	})
}

func (c *chart) describe(p *patient) Node {
	n := Node{Name: p.Name}
	if !p.Present() {
		return n
	}
	n.Link, n.Version = controller.Via(p.Peer), yamlfile.Printable(p.Status.Version)
	n.Detector = control.Detector(yamlfile.Printable(string(p.Status.Detector)))
	if p.facts != nil {
		if n.Radio = p.facts.Radio; p.facts.Room >= 0 {
			n.FreeBytes = &p.facts.Room
		}
	}
	if len(p.clock) > 0 {
		n.ClockBoundMS = new(float64(min(p.clock[0].Bound, p.clock[len(p.clock)-1].Bound)) / float64(time.Millisecond))
	}
	if p.hails != nil {
		n.Hears = []Heard{}
	}
	for _, q := range c.patients {
		if count := p.hears(q); count > 0 {
			n.Hears = append(n.Hears, Heard{Node: q.Name, Delivery: mesh.Chance(count) / broadcastHails, Signal: p.hails[q.Addr].Signal})
		}
	}
	return n
}
