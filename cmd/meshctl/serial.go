package main

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	bridge "github.com/meshctl/meshctl/firmware-bridge"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/kit/launch"
	"github.com/meshctl/meshctl/internal/kit/serialrelay"
	"github.com/meshctl/meshctl/internal/mesh"
)

func (a *app) serialConsoleCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "console NODE",
		Short: "Attach to a node's serial console",
		Long: `Show what a node writes to its serial line outside the agent's frames, and pass on what you type. Ctrl-] leaves.
It works when the agent is down, and when "up" or "bridge" holds the port.

Input from a pipe is typed too, and the command ends once the node has been quiet for two seconds.
With no input at all, it follows the console until it is interrupted.`,
		Example: `  meshctl console n2
  echo 'logread | tail' | meshctl console n2`,
		Args: wants("NODE"),
		RunE: func(command *cobra.Command, args []string) error {
			return a.withPort(command.Context(), mesh.Name(args[0]), a.attach)
		},
	}
}

func (a *app) resetCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "reset NODE",
		Short: "Pulse the reset line of a node's serial port",
		Long:  "Assert DTR or RTS, as the node's serial reset says in the inventory, for a tenth of a second.",
		Args:  wants("NODE"),
		RunE: func(command *cobra.Command, args []string) error {
			return a.withPort(command.Context(), mesh.Name(args[0]), func(ctx context.Context, client *control.Client, port serialrelay.Port) error {
				if err := port.Reset(ctx, client); err != nil {
					return err
				}
				if a.json {
					return printJSON(a, map[string]string{"node": string(port.Node), "host": port.Host, "port": port.Path})
				}
				a.printf("Reset %s through %s on %s.\n", port.Node, port.Path, port.Host)
				return nil
			})
		},
	}
}

// withPort does not wait for the node, which may well be down.
func (a *app) withPort(ctx context.Context, name mesh.Name, do func(context.Context, *control.Client, serialrelay.Port) error) error {
	inv, err := a.inventory()
	if err != nil {
		return err
	}
	node, err := inv.Node(name)
	if err != nil {
		return badInput(err)
	}
	if node.Serial == nil {
		return badInput(fmt.Errorf("%s has no serial line; give it one in the inventory, like serial: {port: /dev/ttyUSB0}", name))
	}
	lab, err := launch.Open(ctx, inv, launch.Options{Role: launch.Guest})
	if err != nil {
		return err
	}
	defer a.closeLab(lab)
	port, err := lab.FindPort(ctx, node)
	if err != nil {
		return err
	}
	return do(ctx, lab.Controller.Client, port)
}

func (a *app) attach(ctx context.Context, client *control.Client, port serialrelay.Port) error {
	const backlog = 4096 // pieces; the client must never wait for a slow terminal
	heard := make(chan []byte, backlog)
	client.OnText(func(parcel control.Parcel) {
		if parcel.Slot != bridge.Console || parcel.Node != port.Node {
			return
		}
		select {
		case heard <- parcel.Message:
		default:
		}
	})
	a.notef("Attached to %s through %s on %s. Ctrl-] leaves.", port.Node, port.Path, port.Host)
	if port.Trouble == "" {
		a.notef("Its agent is reading the line, so no shell will see what you type.")
	} else {
		a.notef("%s", port.Trouble)
	}
	if state, err := term.MakeRaw(int(os.Stdin.Fd())); err == nil {
		defer term.Restore(int(os.Stdin.Fd()), state) //nolint:errcheck // the terminal has gone
	}
	typed := make(chan typing, 1)
	go func() { typed <- passInput(ctx, client, port) }()

	const quiet = 2 * time.Second
	var (
		sanitizer serialrelay.Sanitizer
		over      <-chan time.Time
	)
	for {
		select {
		case text := <-heard:
			if _, err := a.out.Write(sanitizer.Clean(text)); err != nil {
				return err
			} else if over != nil {
				over = time.After(quiet)
			}
		case t := <-typed:
			if t.left || t.err != nil {
				return t.err
			} else if t.any {
				over = time.After(quiet)
			}
		case <-over:
			return nil
		case <-ctx.Done():
			return nil
		}
	}
}

// typing is how standard input ended.
type typing struct {
	any, left bool
	err       error
}

func passInput(ctx context.Context, client *control.Client, port serialrelay.Port) (t typing) {
	const leaveKey = 0x1d // Ctrl-]
	buffer := make([]byte, 4096)
	for !t.left && t.err == nil {
		n, err := os.Stdin.Read(buffer)
		if err != nil {
			break
		}
		input, _, left := bytes.Cut(buffer[:n], []byte{leaveKey})
		t = typing{any: true, left: left, err: port.Type(ctx, client, input)}
	}
	return t
}
