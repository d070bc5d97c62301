package main

import (
	"slices"

	"github.com/spf13/cobra"

	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/results/record"
)

func completeFlag(command *cobra.Command, flag string, complete cobra.CompletionFunc) {
	_ = command.RegisterFlagCompletionFunc(flag, complete) // fails only for a flag that is not there
}

func completeFrom[Word ~string](words []Word) cobra.CompletionFunc {
	choices := make([]string, len(words))
	for i, word := range words {
		choices[i] = string(word)
	}
	return cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp)
}

func completeProtocol() cobra.CompletionFunc { return completeFrom(protocols.Names()) }

// completeRun offers the newest run first. The shell falls back on folders where no id fits.
func (a *app) completeRun(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
	runs, _ := record.List(a.runsDir) // one that cannot be opened is not worth offering
	names := []string{record.Last}
	for _, run := range slices.Backward(runs) {
		names = append(names, string(run.ID))
	}
	return names, cobra.ShellCompDirectiveKeepOrder
}
