package nodehost

import (
	"os"

	"github.com/meshctl/meshctl/internal/base/diagnosis"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/health"
)

func (h *Host) examine(control.None) (health.Facts, error) {
	journals, _ := os.ReadDir(h.journals.dir) // a folder that cannot be read shows when a run writes to it
	facts := health.Facts{Room: health.Room(h.config.StateDir), Journals: len(journals), JournalLimit: h.journals.limit, Problems: h.problems()}
	if h.config.Examine != nil {
		h.config.Examine(&facts)
	}
	return facts, nil
}

func (h *Host) problems() []health.Problem {
	if h.config.Problems == nil {
		return nil
	}
	return h.config.Problems()
}

// trouble is the one fault that a heartbeat has room for, worded to follow "it". It is nil if there is none.
func (h *Host) trouble() *diagnosis.Diagnosis {
	if problem := h.journals.problem(); problem != "" {
		return &diagnosis.Diagnosis{Cause: problem}
	}
	if problems := h.problems(); len(problems) > 0 {
		return &diagnosis.Diagnosis{Cause: "reports that " + problems[0].Cause, Remedy: problems[0].Remedy}
	}
	return nil
}
