package report

import (
	"cmp"
	"encoding/json"
	"io"
	"math"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/linkgraph"
	"github.com/meshctl/meshctl/internal/results/record"
)

type netGraph struct {
	Type     string       `json:"type"`
	Protocol routing.Name `json:"protocol"`
	Version  string       `json:"version"`
	Metric   string       `json:"metric"`
	ID       record.ID    `json:"topology_id"`
	Label    string       `json:"label"`
	Nodes    []netNode    `json:"nodes"`
	Links    []netLink    `json:"links"`
}

type netNode struct {
	ID        mesh.Name          `json:"id"`
	Label     mesh.Name          `json:"label"`
	Addresses []mesh.Addr        `json:"local_addresses"`
	Position  *scenario.Position `json:"properties,omitempty"`
}

type netLink struct {
	Source     mesh.Name `json:"source"`
	Target     mesh.Name `json:"target"`
	Cost       float64   `json:"cost"`
	Properties struct {
		Delivery      *mesh.Chance `json:"delivery,omitempty"`
		Reverse       *mesh.Chance `json:"reverse,omitempty"`
		Signal        mesh.Signal  `json:"signal_dbm,omitzero"`
		ReverseSignal mesh.Signal  `json:"reverse_signal_dbm,omitzero"`
		Packets       int          `json:"packets"`
	} `json:"properties"`
}

// NetJSON writes the links that were heard in a single run, as a NetworkGraph.
func NetJSON(w io.Writer, run *record.Run) error {
	n, err := linkgraph.Of(run)
	if err != nil {
		return err
	}
	graph := netGraph{
		Type: "NetworkGraph", Protocol: run.Protocol, Version: "meshctl " + run.Meshctl, Metric: "etx",
		ID: run.ID, Label: run.Plan + " (" + string(run.World) + ")", Nodes: []netNode{}, Links: []netLink{},
	}
	for i, node := range n.Nodes {
		entry := netNode{ID: node.Name, Label: node.Name, Addresses: []mesh.Addr{node.Addr}}
		if n.Topology.Positions != nil {
			entry.Position = &n.Topology.Positions[i]
		}
		graph.Nodes = append(graph.Nodes, entry)
	}
	for _, p := range n.Heard {
		link := netLink{Source: n.Nodes[p[0]].Name, Target: n.Nodes[p[1]].Name}
		about := &link.Properties
		about.Delivery, about.Reverse, about.Packets = n.Delivery(p[0], p[1]), n.Delivery(p[1], p[0]), n.Carried[p]
		about.Signal, about.ReverseSignal = n.Census.Signal(p[0], p[1]), n.Census.Signal(p[1], p[0])
		link.Cost = etx(about.Delivery, about.Reverse)
		graph.Links = append(graph.Links, link)
	}
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(graph)
}

// etx takes a direction that was not measured to be like the other. JSON has no infinity for a one-way link.
func etx(forward, reverse *mesh.Chance) float64 {
	const unusable = 1000
	perfect := new(mesh.Chance(1))
	roundTrip := *cmp.Or(forward, reverse, perfect) * *cmp.Or(reverse, forward, perfect)
	return math.Round(1000*min(1/float64(roundTrip), unusable)) / 1000
}
