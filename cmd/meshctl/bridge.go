package main

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/kit/launch"
	"github.com/meshctl/meshctl/internal/kit/serialrelay"
)

func (a *app) bridgeCommand() *cobra.Command {
	var (
		options launch.BridgeOptions
		key     string
	)
	command := &cobra.Command{
		Use:   "bridge",
		Short: "Relay this machine's serial nodes to the kit's broker",
		Long: `Hold the serial ports of the nodes whose serial host this machine is, and relay them to the broker until Ctrl-C.
Controllers elsewhere then use those nodes as any other, "console" and "reset" included.`,
		Example: "  meshctl bridge --host attic",
		Args:    wants(),
		RunE: func(command *cobra.Command, _ []string) error {
			inv, err := a.inventory()
			if err != nil {
				return err
			}
			if key != "" {
				if options.Key = new(control.PublicKey); options.Key.UnmarshalText([]byte(key)) != nil {
					return badInput(fmt.Errorf("--public-key %q is not a lab's public key; copy it from any node's meshagent.yaml", key))
				}
			}
			holder, err := launch.Bridge(inv, options)
			if err != nil {
				return err
			}
			a.printf("Relaying %s. Ctrl-C stops it.\n", textfmt.Count(len(holder.Bank.Status()), "serial port"))
			a.logBridge(command.Context(), holder)
			return holder.Close()
		},
	}
	command.Flags().StringVar(&options.Host, "host", "", "the serial host, by its `NAME` in the inventory (default: this machine's, or the only one)")
	command.Flags().StringVar(&options.URL, "broker", "", "the broker's `URL` as this machine sees it")
	command.Flags().StringVar(&key, "public-key", "", "the lab's public `KEY`, so that a bridge to an outside broker needs no private one")
	return command
}

// logBridge tells of each change in the broker's state or a port's, until ctx ends.
func (a *app) logBridge(ctx context.Context, holder *serialrelay.Holder) {
	said := map[string]string{}
	say := func(subject, trouble, otherwise string) {
		if was, known := said[subject]; known && was == trouble {
			return
		}
		if said[subject] = trouble; trouble == "" {
			trouble = otherwise
		}
		a.notef("%s %s", time.Now().Format(time.TimeOnly), trouble)
	}
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(time.Second):
		}
		trouble := ""
		if err := holder.BrokerErr(); err != nil {
			trouble = err.Error()
		}
		say("", trouble, "connected to the broker")
		for _, port := range serialrelay.Describe(holder.Bank) {
			say(port.Path, port.Trouble, fmt.Sprintf("%s: %s is answering", port.Path, port.Node))
		}
	}
}
