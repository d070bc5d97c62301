// Package scenario is a plan with nothing left open: names are addresses, files
// are read, and random pairs and waypoints are drawn. Every world runs one, and
// every run folder stores one, so the JSON names here are a format.
package scenario

import (
	"cmp"
	"slices"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// Scenario is everything that is meant to happen in one run.
type Scenario struct {
	Name       string       `json:"name"`
	Protocol   routing.Name `json:"protocol"`
	Parameters param.Values `json:"parameters,omitempty"`
	Radio      Radio        `json:"radio"`
	// Seed drew the pairs and waypoints, and times the packets of random flows.
	Seed mesh.Seed `json:"seed"`
	// End is mesh.Never for live work.
	End mesh.Time `json:"end_ns"`
	// Warmup is when the metrics begin.
	Warmup   mesh.Time     `json:"warmup_ns,omitzero"`
	Nodes    Roster        `json:"nodes"`
	Topology Topology      `json:"topology"`
	Flows    []Flow        `json:"flows,omitempty"`
	Steps    []Step        `json:"steps,omitempty"` // in order of time
	Expect   []Expectation `json:"expect,omitempty"`
	// Capture keeps the bytes of every routing message, for a pcap.
	Capture bool `json:"capture,omitzero"`
}

// Radio names a profile of the air model, and any of its settings that differ.
type Radio struct {
	Profile  ProfileName  `json:"profile"`
	Settings param.Values `json:"settings,omitempty"`
}

// ProfileName names a radio profile.
type ProfileName string

// The radio profiles.
const (
	WaveLAN ProfileName = "wavelan"
	Dot11b  ProfileName = "802.11b"
	Dot11g  ProfileName = "802.11g"
)

// Measured is the part of the run that metrics cover.
func (s *Scenario) Measured() mesh.Span { return mesh.Span{From: s.Warmup, To: s.End} }

// With returns a copy of s that also takes the given steps. A Finish among them moves its end.
func (s *Scenario) With(steps ...Step) *Scenario {
	amended := *s
	amended.Steps = slices.Concat(s.Steps, steps)
	slices.SortStableFunc(amended.Steps, func(a, b Step) int { return cmp.Compare(a.At, b.At) })
	for _, step := range steps {
		if step.Kind == Finish {
			amended.End = min(amended.End, step.At)
		}
	}
	return &amended
}
