// Package stall is the one way for a test to make a run again. A run on real agents goes by the
// clock, so a machine that stands still can ruin it. The record then shows that timers rang late,
// whatever the routing did. Without that evidence, the first failure fails the test.
package stall

import (
	"cmp"
	"fmt"
	"slices"
	"testing"

	"github.com/meshctl/meshctl/internal/results/record"
)

// maxRuns ends a test on a machine that never keeps up.
const maxRuns = 10

// Failure is what was wrong with a run, and what would excuse it.
type Failure struct {
	what   string
	excuse Excuse
}

// Failf describes a failure that only e excuses.
func (e Excuse) Failf(format string, args ...any) *Failure {
	return &Failure{what: fmt.Sprintf(format, args...), excuse: e}
}

// Retry calls try, which makes a run and returns its folder and its failure, if any. It calls it again
// only if that folder's record excuses the failure, and logs the evidence. Otherwise it ends the test.
// What no stall could explain, try reports to the test itself.
func Retry(t testing.TB, try func() (dir string, failure *Failure)) {
	t.Helper()
	for n := 1; n <= maxRuns; n++ {
		dir, failure := try()
		if failure == nil {
			return
		}
		stalls, err := findIn(dir)
		if err != nil {
			t.Fatalf("run %d: %s\nits record cannot be read: %v", n, failure.what, err)
		}
		evidence := failure.excuse(stalls)
		if len(evidence) == 0 {
			t.Fatalf("run %d: %s\nno stall explains that; the record shows %s", n, failure.what, describe(stalls))
		}
		t.Logf("run %d: %s\nthat is put down to %s", n, failure.what, describe(evidence))
	}
	t.Fatalf("each of %d runs failed, and had a stall that could explain it", maxRuns)
}

// findIn returns the stalls of a run, or of all the runs of a series.
func findIn(dir string) ([]Stall, error) {
	folder, err := record.Open(dir)
	if err != nil {
		return nil, err
	}
	runs, err := folder.Runs()
	if err != nil {
		return nil, err
	}
	var all []Stall
	for _, run := range runs {
		stalls, err := find(run)
		if err != nil {
			return nil, err
		}
		all = append(all, stalls...)
	}
	return all, nil
}

func describe(stalls []Stall) string {
	if len(stalls) == 0 {
		return "no stall"
	}
	longest := slices.MaxFunc(stalls, func(a, b Stall) int { return cmp.Compare(a.Length(), b.Length()) })
	if len(stalls) == 1 {
		return longest.String()
	}
	return fmt.Sprintf("%v, and %d shorter delays", longest, len(stalls)-1)
}
