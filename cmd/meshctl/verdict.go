package main

import (
	"fmt"
	"strings"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/experiment"
	"github.com/meshctl/meshctl/internal/results/score"
)

// printVerdict prints what is to be made of the measurement.
func (a *app) printVerdict(o *experiment.Outcome) {
	a.printExpectations(o)
	if v := o.Verified; v != nil && len(v.Breaches) == 0 {
		a.printf("\nVerified: the routing invariants held through %s.\n", textfmt.Count(v.Changes, "table change"))
	} else if v != nil {
		a.printf("\nThe routing invariants were breached:\n  %s\n", strings.Join(v.Breaches, "\n  "))
	}
	a.printGaps(o)
	a.printf("\n%s\n", summary(o.Result))
	if o.Diff != nil {
		var diff strings.Builder
		_ = o.Diff.WriteText(&diff) // a strings.Builder takes everything
		a.printf("\n%s", diff.String())
	}
	a.printf("\nThe record is in %s\n", o.Dir)
}

func summary(r score.Result) string {
	word := "FAILED"
	if !r.Complete {
		word = "INCOMPLETE"
	} else if r.Passed {
		word = "PASSED"
	}
	var scores []string
	for _, part := range r.Protocols {
		if part.Score != nil {
			scores = append(scores, fmt.Sprintf("%s scores %s", part.Protocol, textfmt.Points(*part.Score)))
		}
	}
	switch {
	case scores != nil:
		return fmt.Sprintf("%s: %s of 100", word, strings.Join(scores, ", "))
	case r.Score != nil:
		return fmt.Sprintf("%s, score %s of 100", word, textfmt.Points(*r.Score))
	case r.Complete:
		return word + ", with no score: the plan expects nothing"
	default:
		return word
	}
}

func (a *app) printExpectations(o *experiment.Outcome) {
	mark := map[bool]string{true: "  ok", false: "  FAIL"}
	var t table
	for _, check := range o.Expectations {
		t.add(mark[check.Met], check.Subject(), check.Bounds(), check.Found())
	}
	if len(o.Runs) > 0 {
		for i, check := range o.Runs[0].Expectations {
			counts, all := timesMet(o, i)
			t.add(append([]string{mark[all], check.Subject(), check.Bounds()}, counts...)...)
		}
	}
	if len(t) > 0 {
		a.printf("\n")
		a.printTable(t)
	}
}

// timesMet says for each protocol of a series how many of its complete runs met one expectation.
func timesMet(o *experiment.Outcome, expectation int) (counts []string, all bool) {
	parts := o.Protocols
	if parts == nil {
		parts = []score.ProtocolResult{{Protocol: o.Protocol}}
	}
	all = true
	for _, part := range parts {
		met, runs := 0, 0
		for _, run := range o.Runs {
			if run.Protocol == part.Protocol && run.Complete && expectation < len(run.Expectations) {
				if runs++; run.Expectations[expectation].Met {
					met++
				}
			}
		}
		counts, all = append(counts, fmt.Sprintf("%s %d of %d", part.Protocol, met, runs)), all && met == runs && runs > 0
	}
	return counts, all
}

func (a *app) printGaps(o *experiment.Outcome) {
	var lines []string
	if o.Interrupted {
		lines = append(lines, "It was stopped before its planned end.")
	}
	for _, result := range append([]score.Result{o.Result}, o.Runs...) {
		where := ""
		if result.ID != o.ID {
			where = fmt.Sprintf("In %s: ", result.ID)
			if !result.Complete {
				lines = append(lines, where+"the run is incomplete, and left out of the means.")
			}
		}
		for _, gap := range result.Gaps {
			lines = append(lines, strings.TrimSuffix(fmt.Sprintf("%sthe log of %s lacks %v to %v: %s", where, gap.Node, gap.From, gap.To, gap.Why), ": "))
		}
		if result.Unaccounted > 0 {
			lines = append(lines, fmt.Sprintf("%s%s sent in those times are left out of the metrics.", where, textfmt.Count(result.Unaccounted, "packet")))
		}
	}
	if more := len(lines) - maxRows; more > 1 {
		lines = append(lines[:maxRows], fmt.Sprintf("and %d more; --json has them all", more))
	}
	if lines != nil {
		a.printf("\nThe record is incomplete:\n  %s\n", strings.Join(lines, "\n  "))
	}
}
