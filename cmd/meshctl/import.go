package main

import (
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/meshctl/meshctl/internal/config/imports"
	"github.com/meshctl/meshctl/internal/config/imports/graph"
	"github.com/meshctl/meshctl/internal/config/imports/ns2"
	"github.com/meshctl/meshctl/internal/config/plan"
)

// importedPlan is what an import prints with --json.
type importedPlan struct {
	Plan     string   `json:"plan"`
	Notes    []string `json:"notes"` // the warnings, then the rest
	Warnings []string `json:"warnings"`
}

func (a *app) importCommand() *cobra.Command {
	return parent("import", "Print a plan made from ns-2 files or a mesh's graph", a.importNS2Command(), &cobra.Command{
		Use:     "graph FILE",
		Short:   "Print a plan with the topology of a NetJSON, NetworkX, Freifunk or meshnet-lab file",
		Example: "  meshctl import graph mesh.json > mesh.yaml",
		Args:    wants("FILE"),
		RunE:    func(_ *cobra.Command, args []string) error { return a.printImport(graph.Import(args[0])) },
	})
}

func (a *app) importNS2Command() *cobra.Command {
	var files ns2.Files
	var durationText string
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
			return a.printImport(files.Import(duration))
		},
	}
	command.Flags().StringVar(&files.Movement, "movement", "", "a `FILE` from setdest, BonnMotion, SUMO or NSG2")
	command.Flags().StringVar(&files.Traffic, "traffic", "", "a `FILE` from cbrgen or NSG2")
	command.Flags().StringVar(&files.Activity, "activity", "", "SUMO's activity `FILE`: a vehicle is on only while it is on the road")
	command.Flags().StringVar(&durationText, "duration", "", "the plan's length, a `TIME` like 200s (default: from the files)")
	command.MarkFlagsOneRequired("movement", "traffic")
	return command
}

func (a *app) printImport(imported imports.Plan, err error) error {
	if err != nil {
		return badInput(err)
	}
	for _, note := range imported.Notes {
		a.notef("Note: %s", note)
	}
	for _, warning := range imported.Warnings { // last, where they are seen
		a.notef("Warning: %s", warning)
	}
	if a.json {
		return printJSON(a, importedPlan{
			Plan:     string(imported.Text),
			Notes:    append([]string{}, slices.Concat(imported.Warnings, imported.Notes)...),
			Warnings: append([]string{}, imported.Warnings...),
		})
	}
	_, err = a.out.Write(imported.Text)
	return err
}
