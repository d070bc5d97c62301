package main

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/experiment"
	"github.com/meshctl/meshctl/internal/kit/controller"
	"github.com/meshctl/meshctl/internal/kit/launch"
	"github.com/meshctl/meshctl/internal/mesh"
)

// takenStep is what a command that acts on the live lab prints with --json.
type takenStep struct {
	Step    scenario.StepKind `json:"step"`
	Flow    scenario.FlowName `json:"flow,omitzero"`
	Seconds float64           `json:"at_s"`
	Summary string            `json:"summary"`
}

// act takes one step on the live lab, and returns once it has taken effect.
func (a *app) act(ctx context.Context, draft controller.Draft) error {
	return a.withLab(ctx, launch.Guest, func(lab *launch.Lab) error {
		step, err := experiment.Act(ctx, lab.Controller, draft)
		if err != nil {
			return err
		}
		taken := takenStep{Step: step.Kind, Flow: step.Flow.Name, Seconds: step.At.Seconds(), Summary: step.Describe(lab.Controller.Snapshot().Scenario.Nodes)}
		if a.json {
			return printJSON(a, taken)
		}
		a.printf("%.1fs  %s\n", taken.Seconds, taken.Summary)
		return nil
	})
}

// findNodes looks names up in turn. An empty one gives nobody.
func findNodes(roster scenario.Roster, first, second string) (a, b mesh.Addr, err error) {
	if first != "" {
		a, err = roster.Find(mesh.Name(first))
	}
	if second != "" && err == nil {
		b, err = roster.Find(mesh.Name(second))
	}
	return a, b, err
}

// nodeStepCommand makes a command whose arguments are the one or two nodes that its step names.
func (a *app) nodeStepCommand(kind scenario.StepKind, verb, short string, names ...string) *cobra.Command {
	return &cobra.Command{
		Use: verb + " " + strings.Join(names, " "), Short: short, Args: wants(names...),
		RunE: func(command *cobra.Command, args []string) error {
			args = append(args, "")
			return a.act(command.Context(), func(s *scenario.Scenario, _ mesh.Time) (step scenario.Step, err error) {
				step.Kind = kind
				step.Node, step.Peer, err = findNodes(s.Nodes, args[0], args[1])
				return step, err
			})
		},
	}
}

func (a *app) linkCommand() *cobra.Command {
	return parent("link", "Cut or restore a link",
		a.nodeStepCommand(scenario.Cut, "cut", "Keep two nodes from hearing each other", "NODE", "PEER"),
		a.nodeStepCommand(scenario.Restore, "restore", "Undo a cut", "NODE", "PEER"))
}

func (a *app) nodeCommand() *cobra.Command {
	return parent("node", "Stop, start or move a node",
		a.nodeStepCommand(scenario.StopNode, "stop", "Silence a node, which forgets its routes", "NODE"),
		a.nodeStepCommand(scenario.StartNode, "start", "Start a stopped node", "NODE"),
		a.nodeMoveCommand())
}

func (a *app) nodeMoveCommand() *cobra.Command {
	var (
		to    []string
		speed string
	)
	command := &cobra.Command{
		Use:     "move NODE --to X,Y",
		Short:   "Move a node of the virtual kit",
		Example: "  meshctl node move n2 --to 120,-40 --speed 1.5",
		Args:    wants("NODE"),
		RunE: func(command *cobra.Command, args []string) error {
			if len(to) != 2 || slices.Contains(to, "") {
				return badInput(errors.New("--to needs a place in metres, as in --to 120,-40"))
			}
			step := scenario.Step{Kind: scenario.Move}
			if err := errors.Join(
				parseFlag("--to", to[0], notation.Metres, &step.To.X),
				parseFlag("--to", to[1], notation.Metres, &step.To.Y),
				parseFlag("--speed", speed, notation.Speed, &step.Speed),
			); err != nil {
				return err
			}
			return a.act(command.Context(), func(s *scenario.Scenario, _ mesh.Time) (_ scenario.Step, err error) {
				step.Node, err = s.Nodes.Find(mesh.Name(args[0]))
				return step, err
			})
		},
	}
	command.Flags().StringSliceVar(&to, "to", nil, "the place, as `X,Y` in metres")
	command.Flags().StringVar(&speed, "speed", "", "its `SPEED` in metres a second (default: it jumps)")
	return command
}
