package main

import (
	"slices"
	"strings"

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

// completeRun offers the newest run first, and after a slash the members of a series. The shell falls back on folders where no id fits.
func (a *app) completeRun(_ *cobra.Command, _ []string, begun string) ([]string, cobra.ShellCompDirective) {
	var names []string
	if top, _, inSeries := strings.Cut(begun, "/"); inSeries {
		if series, err := record.Find(a.runsDir, top); err == nil {
			for _, member := range series.Members {
				names = append(names, top+"/"+member)
			}
		}
		return names, cobra.ShellCompDirectiveKeepOrder
	}
	runs, _ := record.List(a.runsDir) // one that cannot be opened is not worth offering
	names = []string{record.Last}
	for _, run := range slices.Backward(runs) {
		if !slices.Contains(names, string(run.ID)) {
			names = append(names, string(run.ID))
		}
	}
	return names, cobra.ShellCompDirectiveKeepOrder
}
