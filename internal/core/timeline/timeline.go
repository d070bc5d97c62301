// Package timeline turns a scenario into the script that each node follows.
package timeline

import (
	"github.com/meshctl/meshctl/internal/core/air"
	"github.com/meshctl/meshctl/internal/core/node"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// Compile returns a script for each node, in the roster's order. Filtered is for radios
// that all hear each other, where the nodes themselves must enforce the topology and the steps.
func Compile(s *scenario.Scenario, seed mesh.Seed, filtered bool) ([]node.Script, error) {
	profile, err := air.Configure(s.Radio)
	if err != nil {
		return nil, err
	}
	scripts := make([]node.Script, len(s.Nodes))
	for i, n := range s.Nodes {
		scripts[i] = node.Script{
			Self: n.Addr, Scenario: s, Seed: seed, Sensitivity: profile.Sensitivity(),
			Withheld: profile.Withheld(), Revision: param.LatestRevision,
		}
	}
	if !filtered {
		return scripts, nil
	}
	if err := air.CheckTopology(s); err != nil {
		return nil, err
	}
	all := make(filters, len(s.Nodes))
	closed := s.Topology.Imposed && s.Topology.Layout != scenario.Cell
	for i, n := range s.Nodes {
		scripts[i].Filter = &node.Filter{Closed: closed}
		all[n.Addr] = scripts[i].Filter
	}
	switch {
	case closed && s.Topology.Layout == scenario.Graph:
		all.list(s, profile)
	case closed:
		all.follow(s, profile)
	}
	return scripts, nil
}

type filters map[mesh.Addr]*node.Filter

// list fills the filters with the listed links, and with what tunings do to them.
func (all filters) list(s *scenario.Scenario, profile air.Profile) {
	for _, link := range s.Topology.Links {
		all.set(0, link)
	}
	tunings := map[mesh.Addr]scenario.Tuning{}
	for _, step := range s.Steps {
		if step.Kind != scenario.SetRadio {
			continue
		}
		tunings[step.Node] = tunings[step.Node].With(step.Tuning)
		for _, link := range s.Topology.Links {
			if link.From == step.Node || link.To == step.Node {
				link.Forward, link.Reverse = profile.Retuned(link.Forward, tunings[link.From]), profile.Retuned(link.Reverse, tunings[link.To])
				all.set(step.At, link)
			}
		}
	}
}

// set tells both ends of a link what it is like from some time on.
func (all filters) set(at mesh.Time, link scenario.Link) {
	if from, to := all[link.From], all[link.To]; from != nil && to != nil {
		from.Changes = append(from.Changes, node.FilterChange{At: at, Peer: link.To, Out: link.Forward, In: link.Reverse})
		to.Changes = append(to.Changes, node.FilterChange{At: at, Peer: link.From, Out: link.Reverse, In: link.Forward})
	}
}
