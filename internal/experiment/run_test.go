package experiment

import (
	"testing"

	"github.com/meshctl/meshctl/internal/core/scenario"
)

func TestAStepByHandNamesAFlowInAnyCase(t *testing.T) {
	flows := []scenario.Flow{{Name: "video"}, {Name: "Voice"}}
	for typed, want := range map[scenario.FlowName]scenario.FlowName{"VOICE": "Voice", "Data": "Data", "": ""} {
		if got := asFirstWritten(typed, flows); got != want {
			t.Errorf("%q gives %q, want %q", typed, got, want)
		}
	}
}
