package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"
	"golang.org/x/sys/unix"
)

// destination is where a command writes what it makes: a file, or standard output.
type destination string

const standardOutput destination = "-"

func addOutFlag(command *cobra.Command, into *destination, usage string) {
	command.Flags().StringVarP((*string)(into), "out", "o", "", usage)
	_ = command.MarkFlagRequired("out") // fails only for a flag that is not there
}

// check finds a wrong path, or one that would overwrite an input, before any work is done for it.
func (d destination) check(flag string, inputs ...string) error {
	target, err := os.Stat(string(d))
	isTarget := func(input string) bool {
		info, _ := os.Stat(input)
		return os.SameFile(info, target)
	}
	folder := filepath.Dir(string(d))
	switch info, _ := os.Stat(folder); {
	case d == standardOutput:
	case d == "" || err == nil && target.IsDir():
		return badInput(fmt.Errorf("%s %q is not a file; name one, or use - for standard output", flag, d))
	case slices.ContainsFunc(inputs, isTarget):
		return badInput(fmt.Errorf("%s %s is also the input; name another file", flag, d))
	case info == nil || !info.IsDir():
		return badInput(fmt.Errorf("%s %s: there is no folder %s; make it, or name another", flag, d, folder))
	case (err != nil || target.Mode().IsRegular()) && unix.Access(folder, unix.W_OK) != nil:
		return badInput(fmt.Errorf("%s %s: you cannot write in %s; name another folder", flag, d, folder))
	}
	return nil
}

// deliver passes on what write makes as it comes, since that may be larger than memory.
// It leaves an older file as it was unless write succeeds.
func (a *app) deliver(to destination, write func(io.Writer) error) error {
	if to == standardOutput {
		return badInput(buffered(a.out, write))
	}
	file := &outputFile{path: string(to)}
	err := file.finish(buffered(file, write))
	if file.failed != nil {
		err = file.failed
		if cause, ok := errors.AsType[*fs.PathError](err); ok {
			err = cause.Err
		}
		err = fmt.Errorf("cannot write %s: %w", to, err)
	}
	if err == nil {
		a.notef("Wrote %s", to)
	}
	return badInput(err)
}

func buffered(w io.Writer, write func(io.Writer) error) error {
	buffer := bufio.NewWriterSize(w, 64<<10)
	if err := write(buffer); err != nil {
		return err
	}
	return buffer.Flush()
}

// printWritten is all that --json has to say of a command whose result is a file.
func (a *app) printWritten(to destination) error {
	if !a.json || to == standardOutput {
		return nil
	}
	return printJSON(a, map[string]destination{"out": to})
}

// checkFolder finds a folder that can be neither written in nor made, before any work is done for it.
func checkFolder(flag, path string) error {
	nearest := filepath.Clean(path)
	info, err := os.Stat(nearest)
	for err != nil && nearest != filepath.Dir(nearest) {
		nearest = filepath.Dir(nearest)
		info, err = os.Stat(nearest)
	}
	switch {
	case path == "":
		return badInput(fmt.Errorf("%s is empty; name a folder", flag))
	case err == nil && !info.IsDir():
		return badInput(fmt.Errorf("%s %s: %s is a file; name a folder", flag, path, nearest))
	case unix.Access(nearest, unix.W_OK) != nil:
		return badInput(fmt.Errorf("%s %s: you cannot write in %s; name another folder", flag, path, nearest))
	}
	return nil
}
