package main

import (
	"cmp"
	"errors"

	"github.com/spf13/cobra"

	"github.com/meshctl/meshctl/cmd/meshctl/internal/dumbterm"
	"github.com/meshctl/meshctl/tui"
)

func init() { dumbterm.Restore() }

// addConsole makes the console what meshctl does with no command. It leaves Args
// unset, since only then does cobra answer an unknown command with a suggestion.
func (a *app) addConsole(root *cobra.Command) {
	var options tui.Options
	root.Flags().StringVar(&options.Replay, "replay", "", "open the console on a past `RUN`, with no kit")
	completeFlag(root, "replay", a.completeRun)
	root.Flags().BoolVar(&options.ReadOnly, "read-only", false, "open the console without the keys that change the lab")
	root.RunE = func(command *cobra.Command, args []string) error {
		if err := wants()(command, args); err != nil {
			return badInput(err)
		}
		if a.json {
			return badInput(errors.New("the console has no JSON; `meshctl status --json` prints the lab's state"))
		}
		if options.Replay == "" && command.Flags().Changed("replay") {
			return badInput(errors.New("--replay needs a run; name one by its id, its folder or `last`"))
		}
		options.Inventory, options.Runs = a.inventoryPath, a.runsDir
		err := tui.Run(command.Context(), options)
		if !errors.Is(err, tui.ErrNoTerminal) && !is[tui.InputError](err) {
			return err
		}
		if is[tui.InputError](err) && options.Replay == "" {
			_, worded := a.inventory() // as every other command words it
			err = cmp.Or(worded, err)
		}
		return badInput(err)
	}
}
