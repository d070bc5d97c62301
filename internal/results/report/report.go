// Package report hands results on: to people as HTML, and to other tools as CSV, JUnit XML,
// NetJSON and pcap. docs/exports.md describes each.
package report

import (
	"github.com/meshctl/meshctl/internal/results/compare"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/results/score"
)

// Subject is a run or a series, with what was made of it.
type Subject struct {
	Run    *record.Run
	Result score.Result
	// Diff may be nil, except for HTML.
	Diff *compare.Diff
	// Breaches are nil unless the routing invariants were checked.
	Breaches []string
}

// members returns the runs of a series, or a single run itself.
func (s Subject) members() ([]Subject, error) {
	if !s.Run.IsSeries() {
		return []Subject{s}, nil
	}
	runs, err := s.Run.Runs()
	if err != nil {
		return nil, err
	}
	members := make([]Subject, min(len(runs), len(s.Result.Runs)))
	for i := range members {
		members[i] = Subject{Run: runs[i], Result: s.Result.Runs[i]}
		if s.Diff != nil && i < len(s.Diff.Runs) {
			members[i].Diff = s.Diff.Runs[i]
		}
	}
	return members, nil
}

// WorldName says where a run took place, so that nobody takes modelled radios for real ones.
func WorldName(world record.World) string {
	switch world {
	case record.Sim:
		return "the simulator"
	case record.Virtual:
		return "the virtual kit (modelled radios)"
	default:
		return "the physical kit"
	}
}
