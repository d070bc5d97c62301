package main

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/meshctl/meshctl/internal/config/plan"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

func (a *app) flowCommand() *cobra.Command {
	return parent("flow", "Start, move, pace or stop a traffic generator",
		a.flowStartCommand(), a.flowMoveCommand(), a.flowRateCommand(), a.flowStopCommand())
}

type flowFlags struct{ name, from, to, rate, size, pattern, on, off, duration string }

// parse returns the flow but for its ends and its times, and how long it lasts: 0 for ever.
func (f flowFlags) parse(args []string) (flow scenario.Flow, lasts time.Duration, err error) {
	flow = plan.DefaultFlow()
	flow.Name = scenario.FlowName(cmp.Or(append(args, f.name, f.from+"-"+f.to)...))
	on, off := plan.DefaultBurst, plan.DefaultBurst
	err = errors.Join(
		parseFlag("--rate", f.rate, plan.ParseRate, &flow.Rate),
		parseFlag("--size", f.size, plan.ParseSize, &flow.Size),
		parseFlag("--pattern", f.pattern, plan.ParsePattern, &flow.Pattern),
		parseFlag("--on", f.on, plan.ParseLength, &on),
		parseFlag("--off", f.off, plan.ParseLength, &off),
		parseFlag("--duration", f.duration, plan.ParseLength, &lasts),
	)
	switch {
	case err != nil:
	case f.name != "" && f.name != string(flow.Name):
		err = fmt.Errorf("the flow is called both %q and %q; leave out --name", flow.Name, f.name)
	case flow.Pattern == scenario.OnOff:
		flow.On, flow.Off = on, off
	case f.on != "" || f.off != "":
		err = errors.New("--on and --off are only for bursts; add --pattern on-off")
	}
	return flow, lasts, badInput(err)
}

func (a *app) flowStartCommand() *cobra.Command {
	var f flowFlags
	defaults := plan.DefaultFlow()
	command := &cobra.Command{
		Use:     "start [NAME] --from NODE --to NODE",
		Short:   "Start a flow",
		Example: "  meshctl flow start voice --from n1 --to n4 --rate 50/s --size 160",
		Args:    wants("[NAME]"),
		RunE: func(command *cobra.Command, args []string) error {
			flow, duration, err := f.parse(args)
			if err != nil {
				return err
			}
			return a.act(command.Context(), func(s *scenario.Scenario, at mesh.Time) (_ scenario.Step, err error) {
				if flow.Start = at; duration != 0 {
					flow.Stop = at.Add(duration)
				}
				flow.From, flow.To, err = findNodes(s.Nodes, f.from, f.to)
				return scenario.Step{Kind: scenario.StartFlow, Flow: flow}, err
			})
		},
	}
	flags := command.Flags()
	flags.StringVar(&f.name, "name", "", "the flow's `NAME` (default: FROM-TO)")
	flags.StringVar(&f.from, "from", "", "the source `NODE`")
	flags.StringVar(&f.to, "to", "", "the sink `NODE`")
	flags.StringVar(&f.rate, "rate", defaults.Rate.String(), "the `RATE` of packets")
	flags.StringVar(&f.size, "size", fmt.Sprint(defaults.Size), "the `BYTES` of payload in each")
	flags.StringVar(&f.pattern, "pattern", string(defaults.Pattern), "their `SPACING`: constant, jittered, poisson or on-off")
	flags.StringVar(&f.on, "on", "", "with on-off, the `TIME` of each burst (default: 1s)")
	flags.StringVar(&f.off, "off", "", "with on-off, the `TIME` between bursts (default: 1s)")
	flags.StringVar(&f.duration, "duration", "", "stop after this `TIME` (default: never)")
	_ = errors.Join(command.MarkFlagRequired("from"), command.MarkFlagRequired("to")) // fails only for a flag that is not there
	return command
}

func (a *app) flowMoveCommand() *cobra.Command {
	var from, to string
	command := &cobra.Command{
		Use:     "move NAME",
		Short:   "Move a flow's source or sink to another node; its statistics carry on",
		Example: "  meshctl flow move voice --from n3",
		Args:    wants("NAME"),
		RunE: func(command *cobra.Command, args []string) error {
			if from == "" && to == "" {
				return badInput(errors.New("name the new source with --from, the new sink with --to, or both"))
			}
			return a.act(command.Context(), func(s *scenario.Scenario, _ mesh.Time) (step scenario.Step, err error) {
				step = flowStep(scenario.MoveFlow, args[0])
				step.Flow.From, step.Flow.To, err = findNodes(s.Nodes, from, to)
				return step, err
			})
		},
	}
	command.Flags().StringVar(&from, "from", "", "the new source `NODE`")
	command.Flags().StringVar(&to, "to", "", "the new sink `NODE`")
	return command
}

func (a *app) flowRateCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "rate NAME RATE",
		Short:   "Change a flow's rate",
		Example: "  meshctl flow rate voice 100/s",
		Args:    wants("NAME", "RATE"),
		RunE: func(command *cobra.Command, args []string) (err error) {
			step := flowStep(scenario.SetRate, args[0])
			if step.Flow.Rate, err = plan.ParseRate(args[1]); err != nil {
				return badInput(err)
			}
			return a.act(command.Context(), always(step))
		},
	}
}

func (a *app) flowStopCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "stop NAME",
		Short: "Stop a flow",
		Args:  wants("NAME"),
		RunE: func(command *cobra.Command, args []string) error {
			return a.act(command.Context(), always(flowStep(scenario.StopFlow, args[0])))
		},
	}
}

func flowStep(kind scenario.StepKind, name string) scenario.Step {
	return scenario.Step{Kind: kind, Flow: scenario.Flow{Name: scenario.FlowName(name)}}
}

func always(step scenario.Step) func(*scenario.Scenario, mesh.Time) (scenario.Step, error) {
	return func(*scenario.Scenario, mesh.Time) (scenario.Step, error) { return step, nil }
}
