package experiment

import (
	"context"
	"errors"
	"io/fs"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/results/compare"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/results/report"
	"github.com/meshctl/meshctl/internal/results/score"
)

// Outcome is all that is known of a finished run or series.
type Outcome struct {
	score.Result
	// Diff is nil until the run has been set against its reference.
	Diff *compare.Diff `json:"diff,omitempty"`
	// Verified is nil unless routing invariants were checked.
	Verified *Verification `json:"verify,omitempty"`

	Run *record.Run `json:"-"`
}

// Verification is what checking the routing invariants found.
type Verification struct {
	Changes  int      `json:"changes"`
	Breaches []string `json:"breaches"`
}

// Review scores a run or a series from its journals, and adds the diff that was stored with it,
// unless the record has changed since.
func Review(run *record.Run) (*Outcome, error) {
	members, err := run.Runs()
	if err != nil {
		return nil, err
	}
	results := make([]score.Result, len(members))
	for i, member := range members {
		measurement, err := score.Measure(member)
		if err != nil {
			return nil, err
		}
		results[i] = score.Grade(member, measurement)
	}
	outcome := combine(run, results)
	if stored, err := Stored(run); err == nil && stored.Complete == outcome.Complete && sameCounts(stored.Metrics, outcome.Metrics) {
		outcome.Diff, outcome.Verified = stored.Diff, stored.Verified
		outcome.settle()
	}
	return outcome, nil
}

// Rescore is Review, with the outcome saved.
func Rescore(run *record.Run) (*Outcome, error) {
	outcome, err := Review(run)
	if err != nil {
		return nil, err
	}
	return outcome, outcome.Save()
}

// sameCounts looks at no delay, which each further measurement of the clocks refines.
func sameCounts(a, b score.Metrics) bool {
	return a[scenario.Sent] == b[scenario.Sent] && a[scenario.Delivered] == b[scenario.Delivered]
}

// Stored returns the outcome as it was last saved, which is quick. A run whose controller was killed has none.
func Stored(run *record.Run) (*Outcome, error) {
	outcome, err := record.Attached[Outcome](run, score.ResultFile)
	if errors.Is(err, fs.ErrNotExist) && run.World != record.Physical {
		return nil, errors.New("it has not been scored; `meshctl show` scores what its folder holds")
	} else if errors.Is(err, fs.ErrNotExist) {
		return nil, errors.New("it has not been scored; `meshctl collect` fetches and scores it")
	}
	outcome.Run, outcome.Dir = run, run.Dir
	return &outcome, err
}

func combine(run *record.Run, results []score.Result) *Outcome {
	if run.IsSeries() {
		return &Outcome{Run: run, Result: score.Combine(run, results)}
	}
	return &Outcome{Run: run, Result: results[0]}
}

// Compare sets the run against its reference, settles what the plan expected of that, and saves the outcome.
func (o *Outcome) Compare(ctx context.Context, options compare.Options) (err error) {
	if o.Diff, err = compare.Against(ctx, o.Run, options); err != nil {
		return err
	}
	o.settle()
	return o.Save()
}

// settle lets the diff and the verification have their say in whether the run passed.
func (o *Outcome) settle() {
	if o.Diff != nil && o.Diff.Verdict != compare.Inconclusive {
		agrees := o.Diff.Verdict == compare.Agrees
		if o.Run.IsSeries() {
			for i := range o.Runs {
				o.Runs[i].Agree(agrees)
			}
			o.Result = score.Combine(o.Run, o.Runs)
		} else {
			o.Agree(agrees)
		}
	}
	if o.Verified != nil && len(o.Verified.Breaches) > 0 {
		o.Passed = false
	}
}

// Save stores the outcome in the run's folder. All of it but the diff and the breaches can be worked out again from the journals.
func (o *Outcome) Save() error { return record.Attach(o.Run, score.ResultFile, o) }

// Subject is the outcome as reports show it. It sets aside a verdict that an incomplete record cannot bear out.
func (o *Outcome) Subject() report.Subject {
	subject := report.Subject{Run: o.Run, Result: o.Result}
	if o.Diff != nil && (o.Complete || o.Diff.Verdict == compare.Inconclusive) {
		subject.Diff = o.Diff
	}
	if o.Verified != nil {
		subject.Breaches = o.Verified.Breaches
	}
	return subject
}
