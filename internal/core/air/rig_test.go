package air

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

const (
	microsecond = mesh.Time(time.Microsecond)
	millisecond = mesh.Time(time.Millisecond)
	second      = mesh.Time(time.Second)
)

func addr(node int) mesh.Addr { return mesh.Addr(10<<24 + 1 + node) }

// everyone is the node whose address is mesh.Broadcast.
const everyone = -1

func frameTo(node, size int) mesh.Frame {
	frame := mesh.Frame{To: addr(node), Port: mesh.PortData, TTL: 1, Payload: make([]byte, size)}
	if node == everyone {
		frame.To = mesh.Broadcast
	}
	return frame
}

func cell(profile scenario.ProfileName, settings param.Values, nodes int) *scenario.Scenario {
	s := &scenario.Scenario{
		Radio: scenario.Radio{Profile: profile, Settings: settings}, End: mesh.Never, Topology: scenario.Topology{Layout: scenario.Cell},
	}
	for i := range nodes {
		s.Nodes = append(s.Nodes, scenario.Node{Name: mesh.Name(fmt.Sprint("n", i)), Addr: addr(i)})
	}
	return s
}

// line places nodes along one axis.
func line(profile scenario.ProfileName, settings param.Values, places ...scenario.Metres) *scenario.Scenario {
	s := cell(profile, settings, len(places))
	s.Topology.Layout = scenario.Space
	for _, x := range places {
		s.Topology.Positions = append(s.Topology.Positions, scenario.Position{X: x})
	}
	return s
}

// chain links each node to the next, and to no other.
func chain(profile scenario.ProfileName, settings param.Values, nodes int) *scenario.Scenario {
	s := cell(profile, settings, nodes)
	s.Topology.Layout = scenario.Graph
	for i := range nodes - 1 {
		s.Topology.Links = append(s.Topology.Links, linkOf(i, i+1, 1, 1))
	}
	return s
}

func linkOf(from, to int, forward, reverse mesh.Chance) scenario.Link {
	return scenario.Link{From: addr(from), To: addr(to), Forward: scenario.Delivering(forward), Reverse: scenario.Delivering(reverse)}
}

// rig is an air that remembers what it told its nodes.
type rig struct {
	*Air
	received  [][]mesh.Frame
	reports   [][]mesh.Report
	saturated map[int]bool
}

func newRig(t testing.TB, s *scenario.Scenario, faults ...scenario.Fault) *rig {
	t.Helper()
	return seededRig(t, Config{Scenario: s, Seed: 1, Faults: faults})
}

func seededRig(t testing.TB, config Config) *rig {
	t.Helper()
	nodes := len(config.Scenario.Nodes)
	r := &rig{received: make([][]mesh.Frame, nodes), reports: make([][]mesh.Report, nodes), saturated: map[int]bool{}}
	var err error
	if r.Air, err = New(config, r); err != nil {
		t.Fatal(err)
	}
	return r
}

func (r *rig) Received(_ mesh.Time, node int, frame mesh.Frame) {
	frame.Payload = slices.Clone(frame.Payload)
	r.received[node] = append(r.received[node], frame)
}

func (r *rig) Reported(at mesh.Time, node int, report mesh.Report) {
	report.Frame.Payload = slices.Clone(report.Frame.Payload)
	r.reports[node] = append(r.reports[node], report)
	if r.saturated[node] {
		r.Send(at, node, report.Frame)
	}
}

// saturate keeps a node sending for ever.
func (r *rig) saturate(from, to, size int) {
	r.saturated[from] = true
	r.Send(r.now, from, frameTo(to, size))
}

func (r *rig) runFor(span mesh.Time) { r.Advance(r.now + span) }

// untilSending runs up to the instant at which a node next begins a transmission.
func (r *rig) untilSending(node int) mesh.Time {
	for r.stations[node].sendsUntil <= r.now {
		r.Advance(r.Deadline())
	}
	return r.now
}

// force puts a broadcast on the air at once, with no regard for the channel.
func (r *rig) force(node, size int) {
	r.Send(r.now, node, frameTo(everyone, size))
	r.stations[node].phase = committed
	r.set(&r.stations[node], waitEnds, r.now)
	r.Advance(r.now)
}

// share sends frames one at a time, and returns the share of them that a node received.
func (r *rig) share(from, to, at int) float64 {
	const count = 2000
	before := len(r.received[at])
	for range count {
		r.Send(r.now, from, frameTo(to, 100))
		r.runFor(100 * millisecond)
	}
	return float64(len(r.received[at])-before) / count
}

// outcome sends one unicast and returns its report.
func (r *rig) outcome(from, to int) mesh.Report {
	r.Send(r.now, from, frameTo(to, 100))
	r.runFor(200 * millisecond)
	return r.reports[from][len(r.reports[from])-1]
}

func near(t *testing.T, what string, got, want, energyLimit float64) {
	t.Helper()
	if !(got >= want-energyLimit && got <= want+energyLimit) {
		t.Errorf("%s is %.4g, want %.4g ± %.2g", what, got, want, energyLimit)
	}
}
