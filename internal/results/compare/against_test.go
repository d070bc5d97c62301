package compare

import (
	"context"
	"encoding/json"
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/world/sim"
)

func TestAHealthyRunAgreesWithNothingToRemark(t *testing.T) {
	d := against(t, recordSim(t, sim.Config{Scenario: resolve(t, chain), Seed: 1}), Options{})
	if d.Verdict != Agrees || d.Seeds != usualMost || len(d.Causes)+len(d.Remarks) > 0 || d.Parted != nil {
		t.Error(textOf(t, d))
	}
	if len(d.Timeline) != 10 || d.Timeline[0].Delivery.Measured != nil || *d.Timeline[5].Delivery.Measured != 1 {
		t.Errorf("the timeline is %+v; want ten seconds, the first with no data", d.Timeline)
	}
}

func TestTheAnswerDoesNotDependOnJobsAndSurvivesJSON(t *testing.T) {
	s := resolve(t, chain)
	run := recordSim(t, sim.Config{Scenario: s, Seed: 1, Faults: degrade(s, 2, 3, 0.3, 0.3)})
	var calls, last int
	one := against(t, run, Options{Jobs: 1, Seeds: 30})
	many := against(t, run, Options{Jobs: 7, Seeds: 30, Progress: func(done, total int) { calls, last = calls+1, total-done }})
	if !reflect.DeepEqual(one, many) || calls != 30 || last != 0 {
		t.Errorf("after %d calls of Progress, with %d to go:\n%s\n%s", calls, last, textOf(t, one), textOf(t, many))
	}
	data, err := json.Marshal(one)
	var read Diff
	if err := errors.Join(err, json.Unmarshal(data, &read)); err != nil || !reflect.DeepEqual(one, &read) {
		t.Errorf("it did not survive (%v): %s", err, data)
	}
	for _, want := range []string{`"verdict":"differs"`, `{"name":"pdr","measured":`, `"link":["n2","n3"],"summary":"`} {
		if !strings.Contains(string(data), want) {
			t.Errorf("the JSON lacks %s", want)
		}
	}
}

func TestTheReferenceGoesWithoutACKReportsWhereTheKitDid(t *testing.T) {
	s := resolve(t, `{version: 1, name: diamond, protocol: aomdv, duration: 12s, nodes: 4,
  topology: {links: [[n1, n2], [n2, n4], [n1, n3], [n3, n4]]}, flows: [{from: n1, to: n4, rate: 20/s, start: 1s}], parameters: {ttl_start: 2},
  steps: [{at: 0s, cut: [n3, n4]}, {at: 1.15s, restore: [n3, n4]}, {at: 6s, cut: [n2, n4]}]}`)
	stack, err := protocols.Configure(s.Protocol, nil)
	if err != nil {
		t.Fatal(err)
	}
	for name, node := range map[string]record.Node{
		"HELLOs, under the first release": {Detector: mesh.ByHello},
		"hop acknowledgements":            {Revision: param.LatestRevision, Detector: mesh.ByHopAck, Lacking: mesh.FullFeedback},
	} {
		made := record.Run{Manifest: record.Manifest{Parameters: stack.Parameters().Values()}}
		for _, node.Name = range s.Nodes.Names() {
			made.Nodes = append(made.Nodes, node)
		}
		run := recordSim(t, sim.Config{Scenario: s, Seed: 1, Kit: made.Kit()})
		plain := against(t, run, quick)
		run.Parameters, run.Nodes = made.Parameters, made.Nodes
		told := against(t, run, quick)
		outage := func(d *Diff) float64 {
			return *d.Metrics[slices.IndexFunc(d.Metrics, func(m Metric) bool { return m.Name == scenario.OutageMax })].Reference
		}
		if told.Verdict != Agrees || outage(told) < 2*outage(plain) {
			t.Errorf("%s: the reference's outage is %.0f ms, and %.0f with reports:\n%s", name, outage(told), outage(plain), textOf(t, told))
		}
	}
}

func TestTheReferenceReplaysManualSteps(t *testing.T) {
	s := resolve(t, chain)
	cut := scenario.Step{At: 5e9, Kind: scenario.Cut, Manual: 1, Node: s.Nodes[1].Addr, Peer: s.Nodes[2].Addr}
	run := recordSim(t, sim.Config{Scenario: s.With(cut), Seed: 1})
	run.Planned = s
	d := against(t, run, quick)
	if d.Verdict != Differs || *d.Parted != 5e9 || !strings.Contains(d.Causes[0].Summary, "n2-n3 is missing from 5s") {
		t.Errorf("a cut that the record does not know of:\n%s", textOf(t, d))
	}
	run.Manual = []scenario.Step{cut}
	if d := against(t, run, quick); d.Verdict != Agrees {
		t.Errorf("a manual cut:\n%s", textOf(t, d))
	}
}

// lateBy delays the arrival of the packets made in span.
func lateBy(extra time.Duration, span mesh.Span) eventFilter {
	return func(_ int, e *journal.Event) bool {
		if e.Kind == journal.Delivered && span.Contains(e.Stamp) {
			e.At = e.At.Add(extra)
		}
		return true
	}
}

var always = mesh.Span{To: mesh.Never}

func TestDelayIsToleratedOnlyAsFarAsComputersAndClocksExplainIt(t *testing.T) {
	config := sim.Config{Scenario: resolve(t, chain), Seed: 1}
	if d := against(t, recordSim(t, config, lateBy(9*time.Millisecond, always), lateBy(200*time.Millisecond, mesh.Span{From: 4e9, To: 4.2e9})), quick); d.Verdict != Agrees {
		t.Errorf("3 ms a hop and one stall:\n%s", textOf(t, d))
	}
	slow := recordSim(t, config, lateBy(40*time.Millisecond, always))
	if d := against(t, slow, quick); d.Verdict != Differs || d.Causes[0].Kind != SlowerHops {
		t.Errorf("13 ms a hop:\n%s", textOf(t, d))
	}
	for _, node := range slow.Planned.Nodes {
		slow.Nodes = append(slow.Nodes, record.Node{Name: node.Name, Clock: record.Clock{{Bound: 20 * time.Millisecond}}})
	}
	if d := against(t, slow, quick); d.Verdict != Agrees || d.ClockError < 40 {
		t.Errorf("the same with poor clocks:\n%s", textOf(t, d))
	}
}

func TestMissingDataIsInconclusive(t *testing.T) {
	config := sim.Config{Scenario: resolve(t, chain), Seed: 1}
	interrupted := recordSim(t, config)
	interrupted.Interrupted = true
	for want, run := range map[string]*record.Run{
		"the log of n3 has nothing from 4s to 10s": recordSim(t, config, func(node int, e *journal.Event) bool { return node != 2 || e.At <= 4e9 }),
		"the testbed itself lost 1 packet": recordSim(t, config, func(_ int, e *journal.Event) bool {
			if e.Kind == journal.Delivered && e.Packet.Number == 50 {
				e.Kind, e.Reason = journal.Dropped, journal.SocketFull
			}
			return true
		}),
		"the kernel of n2 dropped 3 frames": recordSim(t, config, func(node int, e *journal.Event) bool {
			if node == 1 && e.Kind == journal.Tick && e.At == 4e9 {
				e.Kind, e.Port, e.Frames = journal.Overflowed, mesh.PortAODV, 3
			}
			return true
		}),
		"cut short": interrupted,
	} {
		// A log that was lost must not pass for a dead node or a poor link.
		if d := against(t, run, quick); d.Verdict != Inconclusive || !strings.Contains(d.Doubts[0], want) || len(d.Causes) > 0 {
			t.Errorf("want %q:\n%s", want, textOf(t, d))
		}
	}
}

func TestARecordWithNoJournalsIsInconclusive(t *testing.T) {
	run := recordSim(t, sim.Config{Scenario: resolve(t, chain), Seed: 1}, func(int, *journal.Event) bool { return false })
	d := against(t, run, quick)
	if _, err := json.Marshal(d); err != nil || d.Verdict != Inconclusive || len(d.Causes) > 0 || Find(d.Metrics, scenario.PDR).Measured != nil {
		t.Errorf("%v:\n%s", err, textOf(t, d))
	}
}

func TestASeriesDiffersIfOneOfItsRunsDoes(t *testing.T) {
	s := resolve(t, chain)
	healthy := []sim.Config{{Scenario: s, Seed: 1}, {Scenario: s, Seed: 2}}
	if d := against(t, seriesOf(t, healthy...), quick); d.Verdict != Agrees || len(d.Runs) != 2 || *Find(d.Metrics, scenario.Sent).Measured != 180 {
		t.Error(textOf(t, d))
	}
	d := against(t, seriesOf(t, append(healthy, sim.Config{Scenario: s, Seed: 3, Faults: degrade(s, 3, 4, 0, 0)})...), quick)
	if d.Verdict != Differs || d.Runs[0].Verdict != Agrees || !strings.HasSuffix(d.Causes[0].Summary, "(Seen in 1 of 3 runs.)") {
		t.Error(textOf(t, d))
	}
	if d := against(t, seriesOf(t), quick); d.Verdict != Inconclusive {
		t.Errorf("an empty series:\n%s", textOf(t, d))
	}
}

func TestBadOptionsAndInterruptsAreErrors(t *testing.T) {
	run := recordSim(t, sim.Config{Scenario: resolve(t, chain), Seed: 1})
	if _, err := Against(t.Context(), run, Options{Seeds: 1}); err == nil || !strings.Contains(err.Error(), "use 3 to") {
		t.Errorf("one seed: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	if _, err := Against(ctx, run, Options{Progress: func(int, int) { cancel() }}); !errors.Is(err, context.Canceled) {
		t.Errorf("an interrupt: %v", err)
	}
}
