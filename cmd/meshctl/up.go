package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/kit/launch"
)

// readyKit is what `up --json` prints once other commands can join.
type readyKit struct {
	World  string `json:"world"`
	Broker string `json:"broker"`
	Nodes  int    `json:"nodes"`
	Heard  int    `json:"heard"`
}

func (a *app) upCommand() *cobra.Command {
	var (
		protocol string
		set      []string
	)
	command := &cobra.Command{
		Use:   "up",
		Short: "Keep the virtual kit, or the embedded broker and serial ports, running for other commands",
		Long: `Keep the virtual kit, or a physical kit's embedded broker and serial ports, running until Ctrl-C.
Other commands that use the same inventory join it. It prints one line when they can.`,
		Args: wants(),
		RunE: func(command *cobra.Command, _ []string) error {
			ctx := command.Context()
			options := launch.Options{Role: launch.Host}
			if protocol != "" || set != nil {
				stack, values, err := chooseProtocol(cmp.Or(protocol, string(protocols.Default)), set)
				if err != nil {
					return err
				}
				options.Protocol, options.Parameters = stack.Name, values
			}
			return a.withLabAs(ctx, options, func(lab *launch.Lab) error {
				ready := readyKit{World: string(lab.Controller.World), Broker: lab.BrokerURL(), Nodes: len(lab.Controller.Idle.Nodes)}
				for _, n := range lab.Controller.Snapshot().Nodes {
					if n.Present() {
						ready.Heard++
					}
				}
				if !a.json {
					a.printf("The %s kit %s is up and ready: %d of %s heard, broker %s. Ctrl-C stops it.\n",
						ready.World, lab.Inventory.Name, ready.Heard, textfmt.Count(ready.Nodes, "node"), ready.Broker)
				} else if err := printJSON(a, ready); err != nil {
					return err
				}
				<-ctx.Done()
				return nil
			})
		},
	}
	command.Flags().StringVar(&protocol, "protocol", "", "start the nodes with this `NAME`: "+textfmt.List(protocols.Names()))
	completeFlag(command, "protocol", completeProtocol())
	addSetFlag(command, &set)
	return command
}
