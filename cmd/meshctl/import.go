package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/meshctl/meshctl/internal/config/imports/graph"
	"github.com/meshctl/meshctl/internal/config/imports/ns2"
	"github.com/meshctl/meshctl/internal/config/plan"
)

// importedPlan is what an import prints with --json.
type importedPlan struct {
	Plan  string   `json:"plan"`
	Notes []string `json:"notes"`
}

func (a *app) importCommand() *cobra.Command {
	return parent("import", "Print a plan made from ns-2 files or a mesh's graph", a.importNS2Command(), &cobra.Command{
		Use:     "graph FILE",
		Short:   "Print a plan with the topology of a NetJSON or meshnet-lab file",
		Example: "  meshctl import graph mesh.json > mesh.yaml",
		Args:    wants("FILE"),
		RunE:    func(_ *cobra.Command, args []string) error { return a.printImport(graph.Import(args[0])) },
	})
}

func (a *app) importNS2Command() *cobra.Command {
	var movement, traffic, durationText string
	command := &cobra.Command{
		Use:     "ns2",
		Short:   "Print a plan with the movement and traffic of an ns-2 scenario",
		Example: "  meshctl import ns2 --movement scen-100 --traffic cbr-100 --duration 200s > plan.yaml",
		Args:    wants(),
		RunE: func(*cobra.Command, []string) error {
			var duration time.Duration
			if err := parseFlag("--duration", durationText, plan.ParseLength, &duration); err != nil {
				return err
			}
			return a.printImport(ns2.Import(movement, traffic, duration))
		},
	}
	command.Flags().StringVar(&movement, "movement", "", "a `FILE` from setdest or BonnMotion")
	command.Flags().StringVar(&traffic, "traffic", "", "a `FILE` from cbrgen")
	command.Flags().StringVar(&durationText, "duration", "", "the plan's length, a `TIME` like 200s (default: from the files)")
	command.MarkFlagsOneRequired("movement", "traffic")
	return command
}

func (a *app) printImport(planText []byte, notes []string, err error) error {
	if err != nil {
		return badInput(err)
	}
	for _, note := range notes {
		a.notef("Note: %s", note)
	}
	if a.json {
		return printJSON(a, importedPlan{Plan: string(planText), Notes: append([]string{}, notes...)})
	}
	_, err = a.out.Write(planText)
	return err
}
