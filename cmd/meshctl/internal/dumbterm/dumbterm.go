// Package dumbterm keeps Bubble Tea from querying the terminal as the program starts.
//
// Importing Bubble Tea v1 asks the terminal for its background colour, in every command. That eats
// typed-ahead input, and costs five seconds where nothing answers. A dumb terminal is never asked,
// so this package calls the terminal dumb until Restore.
//
// Go initialises packages in order of path, each once its imports are ready. This one imports
// only os, and so goes before github.com/muesli/termenv, which does the asking. Keep it that way.
package dumbterm

import "os"

const variable = "TERM"

var original, wasSet = os.LookupEnv(variable)

func init() { _ = os.Setenv(variable, "dumb") } // fails only for a malformed name

// Restore gives the terminal its own name back. Call it from an init function of package main.
func Restore() {
	if wasSet {
		_ = os.Setenv(variable, original)
	} else {
		_ = os.Unsetenv(variable)
	}
}
