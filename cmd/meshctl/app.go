package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/kit/launch"
	"github.com/meshctl/meshctl/internal/results/record"
)

const defaultInventory = "inventory.yaml"

// app is what every command shares. Results go to out, and all else to err.
type app struct {
	out, err io.Writer

	inventoryPath string
	runsDir       string
	json          bool
}

func (a *app) inventory() (*inventory.Inventory, error) {
	if _, err := os.Stat(a.inventoryPath); errors.Is(err, fs.ErrNotExist) {
		return nil, badInput(fmt.Errorf("there is no inventory at %s; write one with `meshctl init`, or name one with --inventory", a.inventoryPath))
	}
	inv, err := inventory.Load(a.inventoryPath)
	return inv, badInput(err)
}

// optionalInventory returns nil if none was named and none lies in the default place.
func (a *app) optionalInventory() (*inventory.Inventory, error) {
	if _, err := os.Stat(a.inventoryPath); a.inventoryPath == defaultInventory && errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return a.inventory()
}

// withLab opens the inventory's kit for the length of do, once its nodes have had a moment to be heard.
func (a *app) withLab(ctx context.Context, role launch.Role, do func(*launch.Lab) error) error {
	return a.withLabAs(ctx, launch.Options{Role: role}, do)
}

func (a *app) withLabAs(ctx context.Context, options launch.Options, do func(*launch.Lab) error) error {
	inv, err := a.inventory()
	if err != nil {
		return err
	}
	lab, err := launch.Open(ctx, inv, options)
	if err != nil {
		return err
	}
	defer a.closeLab(lab)
	if err := lab.Settle(ctx); err != nil {
		return err
	}
	return do(lab)
}

// closeLab only warns: by now the command has its result.
func (a *app) closeLab(lab *launch.Lab) {
	if err := lab.Close(); err != nil {
		a.notef("could not clean up: %v", err)
	}
}

func (a *app) findRun(name string) (*record.Run, error) {
	run, err := record.Find(a.runsDir, name)
	return run, badInput(err)
}

// findSingleRun is for a command that a series would leave in doubt.
func (a *app) findSingleRun(name string) (*record.Run, error) {
	run, err := a.findRun(name)
	if err == nil && run.IsSeries() {
		return nil, badInput(fmt.Errorf("%s is a series of %d runs; name one of them, as in %s/1", run.ID, len(run.Members), run.ID))
	}
	return run, err
}
