package main

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/kit/controller"
	"github.com/meshctl/meshctl/internal/kit/launch"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/results/score"
)

// labStatus is `status --json`.
type labStatus struct {
	Format   int            `json:"format"`
	World    record.World   `json:"world"`
	Plan     string         `json:"plan"`
	Phase    control.Phase  `json:"phase"`
	Protocol routing.Name   `json:"protocol"`
	Seconds  float64        `json:"time_s"`
	Holder   string         `json:"holder,omitzero"`
	Nodes    []nodeStatus   `json:"nodes"`
	Flows    []flowStatus   `json:"flows"`
	Cuts     [][2]mesh.Name `json:"cuts"`
}

type nodeStatus struct {
	Name       mesh.Name                `json:"name"`
	Address    mesh.Addr                `json:"address"`
	Online     bool                     `json:"online"`
	State      string                   `json:"state"`
	Via        string                   `json:"via,omitzero"`
	Age        *float64                 `json:"age_ms"`
	Protocol   routing.Name             `json:"protocol,omitzero"`
	Version    string                   `json:"version,omitzero"`
	PID        int                      `json:"pid,omitzero"`
	Detector   mesh.Detector            `json:"detector,omitzero"`
	Neighbours []mesh.Name              `json:"neighbours"`
	Refused    map[control.Cause]uint32 `json:"refused,omitempty"`
	Trouble    string                   `json:"trouble,omitzero"`
}

// flowStatus counts from heartbeats that are up to a second apart, so Sent and Delivered need not add up.
type flowStatus struct {
	Name      scenario.FlowName `json:"name"`
	From      mesh.Name         `json:"from"`
	To        mesh.Name         `json:"to"`
	Rate      scenario.Rate     `json:"rate"`
	Size      scenario.Bytes    `json:"size"`
	Running   bool              `json:"running"`
	Sent      uint64            `json:"sent"`
	Delivered uint64            `json:"delivered"`
	Dropped   uint64            `json:"dropped"`
	Delay     *float64          `json:"delay_mean_ms"`
}

func (a *app) statusCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "status",
		Short: "Show the nodes, the flows and the cut links",
		Long:  "Show the nodes, the flows and the cut links. The exit status is 3 if a node is not heard.",
		Args:  wants(),
		RunE: func(command *cobra.Command, _ []string) error {
			return a.withLab(command.Context(), launch.Guest, func(lab *launch.Lab) error {
				status := describeLab(lab.Controller.Snapshot())
				if !a.json {
					a.printStatus(status)
				} else if err := printJSON(a, status); err != nil {
					return err
				}
				if slices.ContainsFunc(status.Nodes, func(n nodeStatus) bool { return !n.Online }) {
					return exitLab
				}
				return nil
			})
		},
	}
}

func describeLab(s controller.Snapshot) labStatus {
	roster, now := s.Scenario.Nodes, min(s.Progress.Time, s.Progress.End)
	status := labStatus{
		Format: 1, World: s.World, Plan: s.Scenario.Name, Phase: s.Progress.Phase(), Protocol: s.Scenario.Protocol,
		Seconds: now.Seconds(), Holder: s.LeaseHolder, Flows: []flowStatus{}, Cuts: [][2]mesh.Name{},
	}
	state := s.Scenario.At(now)
	for _, n := range s.KitNodes() {
		status.Nodes = append(status.Nodes, describeNode(n, roster))
	}
	for _, flow := range state.Flows {
		meter := s.Meters[flow.Name.ID()]
		described := flowStatus{
			Name: flow.Name, From: roster.Name(flow.From), To: roster.Name(flow.To), Rate: flow.Rate, Size: flow.Size,
			Running: status.Phase == control.Running && flow.Running(now), Sent: meter.Sent, Delivered: meter.Delivered, Dropped: meter.Dropped,
		}
		if meter.Delivered > 0 {
			described.Delay = new(score.Milliseconds(meter.Delay) / float64(meter.Delivered))
		}
		status.Flows = append(status.Flows, described)
	}
	for _, pair := range slices.SortedFunc(maps.Keys(state.Cuts), scenario.Pair.Compare) {
		status.Cuts = append(status.Cuts, [2]mesh.Name{roster.Name(pair[0]), roster.Name(pair[1])})
	}
	return status
}

func describeNode(n controller.Node, roster scenario.Roster) nodeStatus {
	heard := n.Status
	status := nodeStatus{
		Name: n.Name, Address: n.Addr, Online: n.Present(), State: n.State(), Protocol: heard.Progress.Protocol, Version: heard.Version,
		PID: heard.PID, Detector: heard.Detector, Neighbours: []mesh.Name{}, Refused: heard.Refused, Trouble: heard.Trouble,
	}
	if !n.Heard.IsZero() {
		status.Via, status.Age = controller.Via(n.Peer), new(float64(time.Since(n.Heard).Milliseconds()))
	}
	for _, neighbour := range heard.Neighbours {
		status.Neighbours = append(status.Neighbours, roster.Name(neighbour.Addr))
	}
	return status
}

func (a *app) printStatus(s labStatus) {
	if s.Phase == control.Standby {
		a.printf("The %s kit is standing by.\n", s.World)
	} else {
		a.printf("The %s kit: %s with %s, %s at %.1fs.\n", s.World, s.Plan, s.Protocol, s.Phase, s.Seconds)
	}
	if s.Holder != "" {
		a.printf("It is held by %s.\n", s.Holder)
	}
	nodes := table{nil, {"NODE", "ADDRESS", "VIA", "STATE", "PROTOCOL", "NEIGHBOURS"}}
	for _, n := range s.Nodes {
		nodes.add(string(n.Name), n.Address.String(), n.Via, n.State, string(n.Protocol), strings.TrimSpace(textfmt.List(n.Neighbours)+"  "+n.Trouble))
	}
	a.printTable(nodes)
	if len(s.Flows) > 0 {
		flows := table{nil, {"FLOW", "FROM", "TO", "RATE", "STATE", "SENT", "DELIVERED", "DROPPED", "DELAY MS"}}
		for _, f := range s.Flows {
			delay := score.NoData
			if f.Delay != nil {
				delay = score.Format(scenario.DelayMean, *f.Delay)
			}
			flows.add(string(f.Name), string(f.From), string(f.To), f.Rate.String(), map[bool]string{true: "running", false: "stopped"}[f.Running],
				fmt.Sprint(f.Sent), fmt.Sprint(f.Delivered), fmt.Sprint(f.Dropped), delay)
		}
		a.printTable(flows)
	}
	for _, cut := range s.Cuts {
		a.printf("\n%s-%s is cut.", cut[0], cut[1])
	}
	if len(s.Cuts) > 0 {
		a.printf("\n")
	}
}
