// Package tui is meshctl's console, from which a whole lab is operated in one terminal.
// docs/console.md is its manual.
package tui

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/lipgloss"
	"golang.org/x/term"

	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/kit/launch"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/world/virtual"
	"github.com/meshctl/meshctl/tui/internal/canvas"
	"github.com/meshctl/meshctl/tui/internal/live"
	"github.com/meshctl/meshctl/tui/internal/replay"
	"github.com/meshctl/meshctl/tui/internal/ui"
)

// Options say what the console opens.
type Options struct {
	// Inventory is the file that describes the kit. A replay does not read it.
	Inventory string
	// Runs is the folder that holds run folders.
	Runs string
	// Replay, if set, is a run to play instead of opening the kit: its id, its folder or "last".
	Replay string
	// ReadOnly leaves out every key that would change the lab.
	ReadOnly bool
}

// ErrNoTerminal means that standard input and output are not a terminal that can show the console.
var ErrNoTerminal = errors.New("the console needs a terminal; in a script use `meshctl status`, `routes`, `flow`, `link` or `run`, which `meshctl --help` lists")

// InputError is a fault in the files that Options name, as against one in the lab.
type InputError struct{ error }

func (e InputError) Unwrap() error { return e.error }

// Run shows the console until the user leaves or ctx ends. A run that is under way then is ended early and kept.
//
// A virtual kit's agents are copies of the calling program, which become agents here. So call Run before doing other work.
func Run(ctx context.Context, options Options) (err error) {
	virtual.BeAgentIfAsked()
	if !term.IsTerminal(int(os.Stdin.Fd())) || !term.IsTerminal(int(os.Stdout.Fd())) || os.Getenv("TERM") == "dumb" {
		return ErrNoTerminal
	}
	setup := ui.Setup{RunsDir: options.Runs, ReadOnly: options.ReadOnly}
	if options.Replay != "" {
		trace, err := loadTrace(ctx, options)
		if err != nil {
			return err
		}
		return show(ctx, setup, replay.Play(trace))
	}
	if setup.Kit, err = inventory.Load(options.Inventory); err != nil {
		return InputError{err}
	}
	s, err := openLab(ctx, setup.Kit, options.ReadOnly)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, s.Close()) }()
	setup.Lab = live.Watch(s, options.Runs)
	return show(ctx, setup, nil)
}

func loadTrace(ctx context.Context, options Options) (*replay.Trace, error) {
	run, err := record.Find(options.Runs, options.Replay)
	if err != nil {
		return nil, InputError{err}
	}
	trace, err := replay.Load(ctx, run)
	if err != nil {
		return nil, InputError{err}
	}
	return trace, nil
}

// openLab has a reader join the kit if it is up. If it is not, the reader keeps it running for others to drive.
func openLab(ctx context.Context, kit *inventory.Inventory, readOnly bool) (*launch.Lab, error) {
	if readOnly {
		if s, err := launch.Open(ctx, kit, launch.Options{Role: launch.Guest}); !errors.Is(err, launch.ErrNotUp) {
			return s, err
		}
	}
	return launch.Open(ctx, kit, launch.Options{Role: launch.Resident})
}

func show(ctx context.Context, setup ui.Setup, player *replay.Player) error {
	c := newConsole(ctx, setup, player, canvas.NewPalette(lipgloss.NewRenderer(os.Stdout)))
	dismiss := guardTerminal()
	_, err := tea.NewProgram(c, tea.WithAltScreen(), tea.WithoutSignalHandler()).Run()
	dismiss()
	return errors.Join(err, c.close(os.Stderr))
}

// close waits for the work that is left, once the terminal is the user's again.
func (c *console) close(out io.Writer) error {
	if c.ui.Keeping() {
		fmt.Fprintln(out, "Collecting what has been measured...")
	}
	kept, err := c.ui.Close()
	for _, dir := range kept {
		fmt.Fprintln(out, "The record is in", yamlfile.Printable(dir))
	}
	return err
}
