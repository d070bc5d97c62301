package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/config/plan"
	"github.com/meshctl/meshctl/internal/experiment"
)

// checkedFile is one entry of `check --json`.
type checkedFile struct {
	File    string   `json:"file"`
	OK      bool     `json:"ok"`
	Summary string   `json:"summary,omitzero"`
	Errors  []string `json:"errors,omitempty"`
	// Estimate and Warnings are of a plan whose nodes are known.
	Estimate *experiment.Footprint `json:"estimate,omitempty"`
	Warnings []string              `json:"warnings,omitempty"`
}

func (a *app) checkCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "check FILE...",
		Short: "Find every fault in plans and inventories, touching no node",
		Long:  "Find every fault in plans and inventories, touching no node.\nPlans are also checked against the inventory, if there is one.\nOf a large plan it estimates the memory and the journals, and warns of what may not fit.",
		Args:  wants("FILE..."),
		RunE: func(_ *cobra.Command, paths []string) error {
			kit, err := a.optionalInventory()
			if err != nil && a.inventoryPath != defaultInventory {
				return err
			} else if err != nil {
				a.notef("%s has faults, so no plan is checked against it.", a.inventoryPath)
			}
			var status error
			checked := make([]checkedFile, len(paths))
			for i, path := range paths {
				summary, err := plan.CheckFile(path, kit)
				if checked[i] = (checkedFile{File: path, OK: err == nil, Summary: summary}); err != nil {
					checked[i].Errors, status = strings.Split(err.Error(), "\n"), exitBadInput
					a.notef("%v", err)
					continue
				}
				if !a.json {
					a.printf("%s: ok, %s\n", path, summary)
				}
				if forecast, ok := a.forecast(path, kit); ok {
					checked[i].Estimate, checked[i].Warnings = &forecast.Footprint, forecast.Warnings
					a.printForecast(path, forecast)
				}
			}
			if a.json {
				if err := printJSON(a, checked); err != nil {
					return err
				}
			}
			return status
		},
	}
}

// forecast has nothing to say of an inventory, or of a plan that waits for one.
func (a *app) forecast(path string, kit *inventory.Inventory) (forecast experiment.Forecast, ok bool) {
	p, err := plan.Load(path)
	if err != nil {
		return forecast, false
	}
	exp, err := experiment.Prepare(experiment.Request{Plan: p, Kit: kit, RunsDir: a.runsDir})
	if err != nil {
		return forecast, false
	}
	forecast = exp.Forecast(1)
	forecast.Warnings = append(forecast.Warnings, forecast.LimitWarnings(exp.Scenarios[0].End, nil)...)
	return forecast, true
}

// printForecast says nothing of a plan that is small and fits.
func (a *app) printForecast(path string, forecast experiment.Forecast) {
	if forecast.Large() || forecast.Warnings != nil {
		a.notef("%s: the estimate for a run is %v", path, forecast.Footprint)
	}
	for _, warning := range forecast.Warnings {
		a.notef("%s: warning: %s", path, warning)
	}
}
