package main

import (
	"github.com/spf13/cobra"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/kit/launch"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// describedProtocol is what the protocol commands print with --json.
type describedProtocol struct {
	Name       routing.Name `json:"name"`
	Summary    string       `json:"summary"`
	Parameters param.Values `json:"parameters"`
}

func describeProtocol(stack *protocols.Stack) describedProtocol {
	return describedProtocol{Name: stack.Name, Summary: stack.Summary, Parameters: stack.Parameters().Values()}
}

func (a *app) protocolCommand() *cobra.Command {
	return parent("protocol", "List the routing protocols, or switch the live lab to one", a.protocolListCommand(), a.protocolUseCommand())
}

func (a *app) protocolListCommand() *cobra.Command {
	return &cobra.Command{
		Use:               "list [NAME]",
		Short:             "List the protocols, or one protocol's parameters",
		Args:              wants("[NAME]"),
		ValidArgsFunction: completeProtocol(),
		RunE: func(_ *cobra.Command, args []string) error {
			var (
				described []describedProtocol
				t         table
			)
			if len(args) == 0 {
				for _, definition := range protocols.All() {
					described = append(described, describeProtocol(protocols.NewStack(definition)))
					t.add(string(definition.Name), definition.Summary)
				}
			} else {
				stack, err := protocols.Configure(routing.Name(args[0]), nil)
				if err != nil {
					return badInput(err)
				}
				described = append(described, describeProtocol(stack))
				for _, p := range stack.Parameters() {
					t.add(string(p.Name), p.Get(), p.Help)
				}
			}
			if a.json {
				return printJSON(a, described)
			}
			a.printTable(t)
			return nil
		},
	}
}

// chooseProtocol checks a protocol's name and the values of --set.
func chooseProtocol(name string, set []string) (*protocols.Stack, param.Values, error) {
	values, err := parseSettings(set)
	if err != nil {
		return nil, nil, badInput(err)
	}
	stack, err := protocols.Configure(routing.Name(name), values)
	return stack, values, badInput(err)
}

func (a *app) protocolUseCommand() *cobra.Command {
	var set []string
	command := &cobra.Command{
		Use:               "use NAME",
		Short:             "Switch the live lab's protocol; flows and cuts stay",
		Args:              wants("NAME"),
		ValidArgsFunction: completeProtocol(),
		RunE: func(command *cobra.Command, args []string) error {
			stack, values, err := chooseProtocol(args[0], set)
			if err != nil {
				return err
			}
			return a.withLab(command.Context(), launch.Guest, func(lab *launch.Lab) error {
				if err := lab.Controller.Switch(command.Context(), stack.Name, values); err != nil {
					return err
				}
				if a.json {
					return printJSON(a, describeProtocol(stack))
				}
				a.printf("The nodes run %s.\n", stack.Name)
				return nil
			})
		},
	}
	addSetFlag(command, &set)
	return command
}
