package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/meshctl/meshctl/internal/config/plan"
)

// checkedFile is one entry of `check --json`.
type checkedFile struct {
	File    string   `json:"file"`
	OK      bool     `json:"ok"`
	Summary string   `json:"summary,omitzero"`
	Errors  []string `json:"errors,omitempty"`
}

func (a *app) checkCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "check FILE...",
		Short: "Find every fault in plans and inventories, touching no node",
		Long:  "Find every fault in plans and inventories, touching no node.\nPlans are also checked against the inventory, if there is one.",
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
				} else if !a.json {
					a.printf("%s: ok, %s\n", path, summary)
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
