package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/experiment"
	"github.com/meshctl/meshctl/internal/kit/launch"
	"github.com/meshctl/meshctl/internal/results/record"
)

// exitStatus is also an error, for a command that has already printed why.
type exitStatus int

const (
	exitPassed   exitStatus = 0
	exitFailed   exitStatus = 1 // an expectation failed, or the diff differs
	exitBadInput exitStatus = 2
	exitLab      exitStatus = 3 // the lab failed, or the record is incomplete
)

func (s exitStatus) Error() string { return fmt.Sprintf("exit status %d", int(s)) }

// inputError marks the user's mistake. Any other error of a command is put down to the lab.
type inputError struct{ error }

func (e inputError) Unwrap() error { return e.error }

func badInput(err error) error {
	if err == nil {
		return nil
	}
	return inputError{err}
}

func (a *app) execute(ctx context.Context, args []string) exitStatus {
	out := &watchedOutput{Writer: a.out}
	a.out = out
	root := a.rootCommand()
	root.SetArgs(args)
	root.SetOut(a.out)
	root.SetErr(a.err)
	began := false // until then, cobra is still reading the command line
	root.PersistentPreRunE = func(command *cobra.Command, _ []string) error {
		err := errors.Join(command.ValidateRequiredFlags(), command.ValidateFlagGroups())
		began = err == nil
		return err
	}
	command, err := root.ExecuteContextC(ctx)
	if out.failed != nil {
		a.notef("meshctl: cannot print the result: %v", out.failed)
		return exitLab
	}
	if err == nil {
		return exitPassed
	}
	if status, ok := errors.AsType[exitStatus](err); ok {
		return status
	}
	switch {
	case !began:
		a.notef("meshctl: %v\nSee `%s --help`.", strings.TrimSpace(err.Error()), command.CommandPath())
		return exitBadInput
	case is[yamlfile.Faults](err) || is[yamlfile.Fault](err):
		a.notef("%v", err) // file:line: at the start of a line is what editors jump to
		return exitBadInput
	case errors.Is(err, context.Canceled):
		a.notef("meshctl: interrupted")
		return exitLab
	}
	a.notef("meshctl: %v", err)
	if is[inputError](err) || is[experiment.InputError](err) || is[launch.SetupError](err) || is[record.ForeignError](err) {
		return exitBadInput
	}
	return exitLab
}

func is[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}

// wants checks a command's arguments against their names: [NAME] is optional, and NAME... may repeat.
func wants(names ...string) cobra.PositionalArgs {
	return func(command *cobra.Command, args []string) error {
		if n := len(args); n < len(names) && !strings.HasPrefix(names[n], "[") {
			return fmt.Errorf("%s needs %s", command.Name(), strings.Join(names, " "))
		} else if n > len(names) && (len(names) == 0 || !strings.Contains(names[len(names)-1], "...")) {
			return fmt.Errorf("%s does not know what to do with %q", command.Name(), args[len(names)])
		}
		return nil
	}
}

// parent returns a command that only holds others.
func parent(use, short string, children ...*cobra.Command) *cobra.Command {
	command := &cobra.Command{Use: use, Short: short, RunE: func(*cobra.Command, []string) error { return nil }}
	command.Args = func(_ *cobra.Command, args []string) error {
		names := make([]string, len(children))
		for i, child := range children {
			names[i] = child.Name()
		}
		if len(args) == 0 {
			return fmt.Errorf("%s needs one of %s", use, textfmt.List(names))
		}
		return fmt.Errorf("%s has no command %q; %s", use, args[0], textfmt.Hint(args[0], names))
	}
	command.AddCommand(children...)
	return command
}

// plainFlagError puts a remedy in place of the number parser's own words.
func plainFlagError(_ *cobra.Command, err error) error {
	cause, ok := errors.AsType[*strconv.NumError](err)
	if !ok {
		return err
	}
	remedy := map[string]string{"ParseBool": "true or false", "ParseFloat": "a number, like 1.5"}[cause.Func]
	return fmt.Errorf("%s; write %s", strings.TrimSuffix(err.Error(), ": "+cause.Error()), cmp.Or(remedy, "a count, like 4"))
}
