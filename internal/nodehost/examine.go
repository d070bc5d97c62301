package nodehost

import (
	"os"

	"github.com/meshctl/meshctl/internal/base/diagnosis"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/health"
)

func (s *Host) examine(control.None) (health.Facts, error) {
	journals, _ := os.ReadDir(s.journals.dir) // a folder that cannot be read shows when a run writes to it
	facts := health.Facts{Room: health.Room(s.config.StateDir), Journals: len(journals), Problems: s.problems()}
	if s.config.Examine != nil {
		s.config.Examine(&facts)
	}
	return facts, nil
}

func (s *Host) problems() []health.Problem {
	if s.config.Problems == nil {
		return nil
	}
	return s.config.Problems()
}

// trouble is the one fault that a heartbeat has room for, worded to follow "it". It is nil if there is none.
func (s *Host) trouble() *diagnosis.Diagnosis {
	if problem := s.journals.problem(); problem != "" {
		return &diagnosis.Diagnosis{Cause: problem}
	}
	if problems := s.problems(); len(problems) > 0 {
		return &diagnosis.Diagnosis{Cause: "reports that " + problems[0].Cause, Remedy: problems[0].Remedy}
	}
	return nil
}
