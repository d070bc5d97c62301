// Package compare says whether a run agrees with its simulated reference, or with another
// run, and if not, since when and why. It reads nothing but records. docs/diff.md gives the method.
//
// The verdict comes from prediction intervals with a family-wise error rate (ranges.go). The causes
// come from a likelihood-ratio test of each link (likelihood.go), checked against null samples (candidates.go).
package compare

import (
	"slices"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
)

// Format is the version of Diff's JSON.
const Format = 1

// Verdict is the answer to "does the run do what the reference says?".
type Verdict string

// The verdicts.
const (
	Agrees       Verdict = "agrees"
	Differs      Verdict = "differs"
	Inconclusive Verdict = "inconclusive"
)

// Diff is a run set against its reference.
type Diff struct {
	Format  int     `json:"format"`
	Verdict Verdict `json:"verdict"`
	Subject
	// Doubts say why the verdict is Inconclusive.
	Doubts []string `json:"doubts,omitempty"`

	// Other is the run that stands as the reference, if no simulation does.
	Other *Subject `json:"other,omitempty"`
	// Setup is how the two runs were set up differently.
	Setup []Setting `json:"setup,omitempty"`

	// Seeds is the number of simulations behind each range.
	Seeds int `json:"seeds"`
	// Compared counts the readings that were judged, and Outside those that left their range.
	Compared int `json:"compared"`
	Outside  int `json:"outside"`
	// ClockError has widened the range of every delay.
	ClockError float64 `json:"clock_error_ms"`

	Metrics []Metric `json:"metrics"`
	Flows   []Flow   `json:"flows"`
	// Parted is when the run first left its reference, if that can be told.
	Parted *mesh.Time `json:"parted_ns,omitempty"`
	// Causes come likeliest first. A run that agrees has none.
	Causes []Cause `json:"causes"`
	// Remarks are what would be causes, had they moved a metric out of its range.
	Remarks []Cause `json:"remarks,omitempty"`

	Timeline []Slot     `json:"timeline,omitempty"`
	Delays   []Quantile `json:"delay_quantiles,omitempty"`

	// Plain is the diff without the survey, when a survey has calibrated this one.
	Plain *Diff `json:"plain,omitempty"`
	// Runs are the members of a series. Metrics and Flows are then means over those of the first protocol.
	Runs []*Diff `json:"runs,omitempty"`
}

// Subject names a run.
type Subject struct {
	ID       record.ID    `json:"id"`
	World    record.World `json:"world"`
	Plan     string       `json:"plan"`
	Protocol routing.Name `json:"protocol"`
}

func subjectOf(run *record.Run) Subject {
	return Subject{ID: run.ID, World: run.World, Plan: run.Plan, Protocol: run.Protocol}
}

// Setting is one thing that two runs did not share.
type Setting struct {
	Name  string `json:"name"`
	Run   string `json:"run"`
	Other string `json:"other"`
}

// Reading is one measured value beside what the reference predicts. What has no data is nil.
type Reading struct {
	Measured *float64 `json:"measured"`
	// Reference is the mean of the seeds.
	Reference *float64 `json:"reference"`
	// Low and High bound the values that agree.
	Low  *float64 `json:"low"`
	High *float64 `json:"high"`
	// SeedsLow and SeedsHigh bound the seeds themselves, before any widening.
	SeedsLow  *float64 `json:"seeds_low,omitempty"`
	SeedsHigh *float64 `json:"seeds_high,omitempty"`
	Differs   bool     `json:"differs,omitzero"`
}

// Metric is the reading of one metric over the whole measured time.
type Metric struct {
	Name scenario.Metric `json:"name"`
	Reading
}

// Flow is one flow's metrics.
type Flow struct {
	Name    scenario.FlowName `json:"name"`
	Metrics []Metric          `json:"metrics"`
}

// Find returns the reading of the named metric, which is empty if it is not among metrics.
func Find(metrics []Metric, name scenario.Metric) Reading {
	if i := slices.IndexFunc(metrics, func(m Metric) bool { return m.Name == name }); i >= 0 {
		return metrics[i].Reading
	}
	return Reading{}
}

// Slot is the readings for the packets of all flows that were sent in one time slot of the run.
type Slot struct {
	mesh.Span
	Delivery Reading `json:"pdr"`
	Delay    Reading `json:"delay_p50_ms"`
}

// Quantile is the delay, in milliseconds, that a share of the delivered packets kept within. It is not judged.
type Quantile struct {
	Share float64 `json:"share"`
	Reading
}

// CauseKind is what went wrong.
type CauseKind string

// The kinds of cause.
const (
	LinkWorse      CauseKind = "link_worse"
	LinkOneWay     CauseKind = "link_one_way"
	LinkMissing    CauseKind = "link_missing"
	LinkBetter     CauseKind = "link_better"
	LinkUnexpected CauseKind = "link_unexpected"
	NodeRestarted  CauseKind = "node_restarted"
	NodeSilent     CauseKind = "node_silent"
	NodeIsolated   CauseKind = "node_isolated"
	QueueOverflow  CauseKind = "queue_overflow"
	DifferentPath  CauseKind = "different_path"
	SlowerHops     CauseKind = "slower_hops"
)

// Cause is one explanation, with its evidence in its summary.
type Cause struct {
	Kind    CauseKind         `json:"kind"`
	Link    []mesh.Name       `json:"link,omitempty"` // two nodes, in the roster's order
	Node    mesh.Name         `json:"node,omitzero"`
	Flow    scenario.FlowName `json:"flow,omitzero"`
	Summary string            `json:"summary"`
	// Since is when it first showed.
	Since *mesh.Time `json:"since_ns,omitempty"`
	// Weight orders the causes: the strength of the evidence, by the share of the difference that it touches.
	Weight float64 `json:"weight"`
}
