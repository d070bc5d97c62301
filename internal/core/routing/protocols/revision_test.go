package protocols_test

import (
	"maps"
	"testing"

	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

func TestValuesOfTheFirstRevisionKeepItsBehaviour(t *testing.T) {
	for _, name := range protocols.Names() {
		stack, err := protocols.ConfigureFor(param.FirstRevision, name, param.Values{"max_resends": "7"})
		if err != nil {
			t.Fatal(err)
		}
		if f := stack.Forwarding; f.FailureThreshold != 1 || f.HopAcks != "off" || f.BufferBurst != 0 || f.RelayHold != (name == "dsdv") || f.MaxResends != 7 {
			t.Errorf("%s: %+v", name, f)
		}
	}
}

func TestAFirstRevisionAgentIsToldChangedDefaultsAndNoNewParameter(t *testing.T) {
	chosen := param.Values{"hop_acks": "on", "max_paths": "2"}
	old, err := protocols.ValuesFor(param.FirstRevision, "aodv", chosen)
	if _, told := old["hop_acks"]; err != nil || told || old["link_failure_threshold"] != "3" || old["max_paths"] != "2" {
		t.Errorf("it is told %v (%v)", old, err)
	}
	if present, err := protocols.ValuesFor(param.LatestRevision, "aodv", chosen); err != nil || !maps.Equal(present, chosen) {
		t.Errorf("a present agent is told %v (%v)", present, err)
	}
}
