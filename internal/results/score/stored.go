package score

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/results/record"
)

// ResultFile is where a run or a series keeps its Result.
const ResultFile = "result.json"

// CheckJournals makes the checks of Measure, for a caller that reads the journals without scoring them.
func CheckJournals(run *record.Run) error {
	err := run.CheckJournals()
	if err == nil && run.HasAnonymousJournals() {
		_, err = Measure(run)
	}
	return err
}

// checkAgainstStored is for journals that have neither a checksum nor an owner. Another run's can fit the scenario
// and each other, but they do not give the figures that were stored when the run was whole.
func (m *Measurement) checkAgainstStored(run *record.Run) error {
	stored, path := storedResult(run)
	if !stored.Complete || len(m.Gaps) > 0 {
		return nil
	}
	now := m.Metrics(AllFlows, m.Scenario.Measured())
	differs := func(metric scenario.Metric, tolerance float64) bool {
		then, known := stored.Metrics[metric]
		return known && math.Abs(now[metric]-then) > tolerance
	}
	const rounding = 1e-6
	var metric scenario.Metric
	switch {
	case differs(scenario.Sent, 0): // as it does if the scenario has been given another warm-up
		return nil
	case differs(scenario.ControlPackets, 0):
		metric = scenario.ControlPackets
	case differs(scenario.DelayMean, 2*stored.ClockError+rounding) && differs(scenario.Jitter, rounding):
		metric = scenario.DelayMean
	default:
		return nil
	}
	return record.ForeignError{Path: run.JournalsDir(), Why: fmt.Sprintf("a journal is of another node or run: together they give %s %s, and %s has %s",
		metric, now.Text(metric), path, stored.Metrics.Text(metric))}
}

// storedResult looks in the run's folder, and then in its series'. It returns the zero Result if neither has one.
func storedResult(run *record.Run) (result Result, path string) {
	for _, dir := range []string{run.Dir, filepath.Join(run.Dir, "..")} {
		stored, err := record.Attached[Result](&record.Run{Dir: dir}, ResultFile)
		all := append([]Result{stored}, stored.Runs...)
		if i := slices.IndexFunc(all, func(r Result) bool { return r.ID == run.ID }); err == nil && i >= 0 {
			return all[i], filepath.Join(dir, ResultFile)
		}
	}
	return Result{}, ""
}
