package compare

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/world/sim"
)

// detour has a short way and a long one, and traffic both ways so that both ends of a link speak.
const detour = `
version: 1
name: detour
protocol: aodv
duration: 12s
nodes: 7
topology:
  links: [[n1, n2], [n2, n5], [n1, n3], [n3, n4], [n4, n6], [n6, n7], [n7, n5]]
flows:
  - {name: out, from: n1, to: n5, rate: 20/s, size: 160, start: 1s}
  - {name: back, from: n5, to: n1, rate: 20/s, size: 160, start: 1.5s}
`

func TestEachKindOfLinkFaultIsNamedFirst(t *testing.T) {
	s := resolve(t, chain+"  - {name: back, from: n4, to: n1, rate: 20/s, start: 1.5s}\n")
	gray, phantom := degrade(s, 2, 3, 1, 1), degrade(s, 1, 4, 1, 1)
	gray[0].Forward.Unicast, phantom[0].Phantom = 0.1, true
	for _, c := range []struct {
		faults []scenario.Fault
		kind   CauseKind
		says   string
	}{
		{degrade(s, 2, 3, 0.35, 0.35), LinkWorse, "The link n2-n3 is worse than expected"},
		{gray, LinkWorse, "n3 acknowledged"},
		{degrade(s, 2, 3, 0, 0), LinkMissing, "The link n2-n3 is missing"},
		{degrade(s, 2, 3, 0, 1), LinkOneWay, "The link n2-n3 works only from n3 to n2"},
		{phantom, LinkUnexpected, "The link n1-n4 should not exist"},
	} {
		for _, filtered := range []bool{false, true} {
			if filtered && c.kind == LinkUnexpected {
				continue // the nodes' filters hide it
			}
			d := against(t, recordSim(t, sim.Config{Scenario: s, Seed: 1, Faults: c.faults, Kit: sim.Kit{Filtered: filtered}}), quick)
			if d.Verdict != Differs || len(d.Causes) == 0 || d.Causes[0].Kind != c.kind || !strings.Contains(d.Causes[0].Summary, c.says) {
				t.Errorf("filtered %v: want %s, saying %q:\n%s", filtered, c.kind, c.says, textOf(t, d))
			}
			for line := range strings.Lines(textOf(t, d)) {
				if len(line) > 100 {
					t.Errorf("too wide: %s", line)
				}
			}
		}
	}
}

func TestARadioThatReportsNothingStillShowsAGrayLink(t *testing.T) {
	for _, hopAcks := range []string{"auto", "off"} {
		s := resolve(t, chain+"radio: {profile: 802.11g, ack_reports: false}\nparameters: {hop_acks: "+hopAcks+"}\n")
		gray := degrade(s, 2, 3, 1, 1)
		gray[0].Forward.Unicast = 0.05
		d := against(t, recordSim(t, sim.Config{Scenario: s, Seed: 1, Faults: gray}), quick)
		if len(d.Causes) == 0 || !strings.Contains(d.Causes[0].Summary, "n2-n3 is worse than expected: n3 received") {
			t.Error(textOf(t, d))
		}
	}
}

func TestALinkOutranksTheDetourThatItForces(t *testing.T) {
	s := resolve(t, detour)
	d := against(t, recordSim(t, sim.Config{Scenario: s, Seed: 1, Faults: degrade(s, 2, 5, 0, 0)}), quick)
	detoured := func(c Cause) bool {
		return strings.Contains(c.Summary, "mostly n1 > n3 > n4 > n6 > n7 > n5, where the reference takes n1 > n2 > n5")
	}
	if d.Verdict != Differs || fmt.Sprint(d.Causes[0].Link) != "[n2 n5]" || !slices.ContainsFunc(d.Causes, detoured) {
		t.Error(textOf(t, d))
	}
}

func TestAFaultThatCostsNothingIsARemark(t *testing.T) {
	s := resolve(t, chain)
	mild := degrade(s, 2, 3, 1, 1)
	mild[0].Forward.Unicast = 0.7
	d := against(t, recordSim(t, sim.Config{Scenario: s, Seed: 1, Faults: mild}), quick)
	if d.Verdict != Agrees || len(d.Causes) > 0 || len(d.Remarks) != 1 || fmt.Sprint(d.Remarks[0].Link) != "[n2 n3]" {
		t.Error(textOf(t, d))
	}
}

func TestNodesAreBlamedForWhatIsTheirs(t *testing.T) {
	s := resolve(t, detour)
	second := s.Nodes[1].Addr
	stop, start := scenario.Step{At: 4e9, Kind: scenario.StopNode, Node: second}, scenario.Step{At: 7e9, Kind: scenario.StartNode, Node: second}
	// crash makes a planned stop look as a crash does.
	crash := func(down mesh.Span) eventFilter {
		return func(node int, e *journal.Event) bool {
			if e.Kind == journal.Started {
				e.Kind = journal.Began
				return true
			}
			return node != 1 || !down.Contains(e.At)
		}
	}
	for kind, c := range map[CauseKind]struct {
		config  sim.Config
		down    mesh.Span
		verdict Verdict
	}{
		NodeRestarted: {sim.Config{Scenario: s.With(stop, start)}, mesh.Span{From: 4e9, To: 7e9 + 1}, Inconclusive},
		NodeSilent:    {sim.Config{Scenario: s.With(stop)}, mesh.Span{From: 4e9, To: mesh.Never}, Inconclusive},
		NodeIsolated:  {sim.Config{Scenario: s, Faults: append(degrade(s, 1, 2, 0, 0), degrade(s, 2, 5, 0, 0)...)}, mesh.Span{}, Differs},
	} {
		run := recordSim(t, c.config, crash(c.down))
		run.Planned = s
		if d := against(t, run, quick); d.Verdict != c.verdict || len(d.Causes) == 0 || d.Causes[0].Kind != kind || d.Causes[0].Node != "n2" {
			t.Errorf("want %s:\n%s", kind, textOf(t, d))
		}
	}
}

func TestASlowRadioShowsAsAFullQueue(t *testing.T) {
	text := strings.NewReplacer("20/s, size: 160", "200/s, size: 1400", "10s", "4s").Replace(chain)
	run := recordSim(t, sim.Config{Scenario: resolve(t, text+"radio: wavelan\n"), Seed: 1})
	run.Planned = resolve(t, text)
	d := against(t, run, Options{Seeds: 10})
	if !slices.ContainsFunc(d.Causes, func(c Cause) bool { return c.Kind == QueueOverflow && c.Node == "n1" }) {
		t.Error(textOf(t, d))
	}
}
