// Command meshctl runs, scores and explains experiments on a kit of Wi-Fi ad-hoc nodes.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/meshctl/meshctl/internal/base/version"
	"github.com/meshctl/meshctl/internal/world/virtual"
)

func main() {
	virtual.BeAgentIfAsked()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	context.AfterFunc(ctx, stop) // the first signal winds down in good order, and a second ends the program
	// A reader that goes away, as tee does on Ctrl-C, must not end a run before it is collected.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	a := &app{out: os.Stdout, err: os.Stderr}
	os.Exit(int(a.execute(ctx, os.Args[1:])))
}

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "meshctl",
		Short: "Run, score and explain experiments on a kit of Wi-Fi ad-hoc nodes",
		Long: `meshctl runs test plans on a kit of Wi-Fi ad-hoc nodes, scores them, and says where
the measurement parts from a simulation of the same plan. With no command it opens the console.

Exit status: 0 passed or agrees; 1 an expectation failed or the diff differs;
2 bad input or usage; 3 the lab failed or the record is incomplete.`,
		Example: `  meshctl init
  meshctl run testplans/diamond-failover.yaml`,
		Version:       version.String(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	flags := root.PersistentFlags()
	flags.StringVar(&a.inventoryPath, "inventory", defaultInventory, "the `FILE` that describes the kit")
	flags.StringVar(&a.runsDir, "runs", "runs", "the `DIR` that holds run folders")
	flags.BoolVar(&a.json, "json", false, "print the result as JSON")
	a.addConsole(root)
	root.SetVersionTemplate("meshctl {{.Version}}\n")
	root.SetFlagErrorFunc(plainFlagError)

	cobra.EnableCommandSorting = false
	for _, group := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"Plans:", []*cobra.Command{a.initCommand(), a.checkCommand(), a.runCommand(), a.simCommand(), a.sweepCommand(), a.importCommand()}},
		{"Results:", []*cobra.Command{a.runsCommand(), a.showCommand(), a.collectCommand(), a.diffCommand(), a.surveyCommand(), a.reportCommand(), a.exportCommand()}},
		{"The live lab:", []*cobra.Command{a.upCommand(), a.statusCommand(), a.routesCommand(), a.flowCommand(), a.linkCommand(), a.nodeCommand(), a.protocolCommand()}},
		{"The kit:", []*cobra.Command{a.doctorCommand(), a.provisionCommand(), a.deployCommand(), a.serialConsoleCommand(), a.resetCommand(), a.bridgeCommand()}},
	} {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title})
		for _, command := range group.commands {
			command.GroupID = group.title
			root.AddCommand(command)
		}
	}
	root.AddCommand(a.versionCommand())
	return root
}

func (a *app) versionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Print the version",
		Args:  wants(),
		RunE: func(*cobra.Command, []string) error {
			if a.json {
				return printJSON(a, map[string]string{"version": version.String()})
			}
			a.printf("meshctl %s\n", version.String())
			return nil
		},
	}
}
