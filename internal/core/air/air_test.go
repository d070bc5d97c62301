package air

import (
	"encoding/binary"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
	"github.com/meshctl/meshctl/internal/testenv"
)

func TestRoutingMessagesGoFirstAndDisplaceData(t *testing.T) {
	r := newRig(t, cell(scenario.Dot11g, param.Values{"queue_length": "3"}, 2))
	for i, port := range []mesh.Port{mesh.PortData, mesh.PortData, mesh.PortData, mesh.PortAODV, mesh.PortData, mesh.PortDSDV} {
		r.Send(0, 0, mesh.Frame{To: addr(1), Port: port, Payload: []byte{byte(i)}})
	}
	if r.QueueLength(0) != 3 || len(r.reports[0]) > 0 {
		t.Errorf("%d frames wait, and %d were reported from within Send", r.QueueLength(0), len(r.reports[0]))
	}
	r.runFor(second)
	fates := map[mesh.Outcome][]byte{}
	for _, report := range r.reports[0] {
		fates[report.Outcome] = append(fates[report.Outcome], report.Frame.Payload...)
	}
	if want := (map[mesh.Outcome][]byte{mesh.Acked: {0, 3, 5, 1}, mesh.QueueFull: {4, 2}}); !reflect.DeepEqual(fates, want) {
		t.Errorf("got %v, want %v", fates, want)
	}
}

func TestAFailureWithdrawsTheDataForThatNeighbourOnlyUnderWaveLAN(t *testing.T) {
	for profile, want := range map[scenario.ProfileName][]mesh.Outcome{
		scenario.WaveLAN: {mesh.NotAcked, mesh.Withdrawn, mesh.Withdrawn, mesh.Acked},
		scenario.Dot11g:  {mesh.NotAcked, mesh.NotAcked, mesh.Acked, mesh.NotAcked},
	} {
		const near, far = 1, 2
		r := newRig(t, chain(profile, nil, 3))
		for _, to := range []int{far, far, near, far} {
			r.Send(0, 0, frameTo(to, 100))
		}
		r.runFor(second)
		var got []mesh.Outcome
		for _, report := range r.reports[0] {
			got = append(got, report.Outcome)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: outcomes %v, want %v", profile, got, want)
		}
	}
}

func TestAStoppedRadioIsSilent(t *testing.T) {
	r := newRig(t, cell(scenario.Dot11g, nil, 2))
	r.Send(0, 0, frameTo(1, 100))
	r.Send(0, 0, frameTo(everyone, 100))
	r.Add(scenario.Step{At: r.untilSending(0) - millisecond, Kind: scenario.StopNode, Node: addr(0)})
	r.runFor(second)
	r.outcome(0, 1)
	notOff := func(report mesh.Report) bool { return report.Outcome != mesh.RadioOff }
	if len(r.reports[0]) != 3 || slices.ContainsFunc(r.reports[0], notOff) || len(r.received[1]) > 0 {
		t.Errorf("%d reports, and %d frames received", len(r.reports[0]), len(r.received[1]))
	}
	if got := r.outcome(1, 0).Outcome; got != mesh.NotAcked {
		t.Errorf("to a stopped node: %v", got)
	}
	r.Add(scenario.Step{At: r.now, Kind: scenario.StartNode, Node: addr(0)})
	if got := r.outcome(1, 0).Outcome; got != mesh.Acked {
		t.Errorf("to a restarted node: %v", got)
	}
}

func TestUnusableTopologiesAreExplained(t *testing.T) {
	for want, topology := range map[string]scenario.Topology{`did you mean "graph"`: {Layout: "grap"}, "0 positions for 2": {Layout: scenario.Space}} {
		s := cell(scenario.Dot11g, nil, 2)
		s.Topology = topology
		if _, err := New(Config{Scenario: s}, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

type sending struct {
	at    mesh.Time
	node  int
	frame mesh.Frame
}

// turmoil draws traffic and steps that crowd into a few frames' time.
func turmoil(t *rapid.T) (*scenario.Scenario, []sending) {
	const nodes = 5
	profile := rapid.SampledFrom(Profiles()).Draw(t, "profile")
	settings := param.Values{"queue_length": "2", "rts_threshold": "500", "cw_min": "3"}
	s := rapid.SampledFrom([]*scenario.Scenario{
		cell(profile, settings, nodes), chain(profile, settings, nodes), line(profile, settings, 0, 60, 150, 300, 520),
	}).Draw(t, "layout")
	node, chance := rapid.IntRange(0, nodes-1), rapid.SampledFrom([]mesh.Chance{0, 0.5, 1})
	kind := rapid.SampledFrom([]scenario.StepKind{scenario.Cut, scenario.Restore, scenario.SetLink, scenario.Move, scenario.StopNode, scenario.StartNode})
	var sendings []sending
	var now mesh.Time
	for i := range uint16(80) {
		now += mesh.Time(rapid.IntRange(0, 1500).Draw(t, "gap")) * microsecond
		frame := frameTo(rapid.IntRange(everyone, nodes).Draw(t, "to"), rapid.IntRange(2, mesh.MaxPayload).Draw(t, "size"))
		binary.BigEndian.PutUint16(frame.Payload, i)
		sendings = append(sendings, sending{now, node.Draw(t, "from"), frame})
		if i%3 == 0 {
			s.Steps = append(s.Steps, scenario.Step{
				At: now, Kind: kind.Draw(t, "kind"), Node: addr(node.Draw(t, "node")), Peer: addr(node.Draw(t, "peer")),
				Forward: scenario.Delivering(chance.Draw(t, "forward")), Reverse: scenario.Delivering(chance.Draw(t, "reverse")),
			})
		}
	}
	return s, sendings
}

func play(t *testing.T, s *scenario.Scenario, sendings []sending, stride mesh.Time) *rig {
	r := newRig(t, s)
	for _, next := range sendings {
		for r.now < next.at {
			r.Advance(min(next.at, r.now+stride))
		}
		r.Advance(next.at)
		r.Send(next.at, next.node, next.frame)
	}
	r.runFor(100 * second)
	return r
}

func TestEveryUnicastIsReportedOnceAndAcknowledgedOnlyIfReceived(t *testing.T) {
	testenv.Property(t, func(rt *rapid.T) {
		s, sendings := turmoil(rt)
		r := play(t, s, sendings, second)
		reports, acked, copies := map[uint16]int{}, map[uint16]bool{}, map[uint16]int{}
		for _, report := range slices.Concat(r.reports...) {
			number := binary.BigEndian.Uint16(report.Frame.Payload)
			reports[number]++
			acked[number] = report.Outcome == mesh.Acked
		}
		for _, frame := range slices.Concat(r.received...) {
			copies[binary.BigEndian.Uint16(frame.Payload)]++
		}
		for i, sent := range sendings {
			if i := uint16(i); sent.frame.To != mesh.Broadcast && (reports[i] != 1 || copies[i] > 1 || acked[i] && copies[i] == 0) {
				rt.Fatalf("frame %d: %d reports, %d copies, acknowledged %v", i, reports[i], copies[i], acked[i])
			}
		}
		for _, st := range r.stations {
			if max(st.energy, -st.energy) > r.receiver.interfering/1e6 || st.phase != resting || r.Deadline() != mesh.Never {
				rt.Fatalf("the air never came to rest: %+v", st)
			}
		}
	})
}

// The virtual kit advances whenever its goroutine wakes, and the simulator at each deadline.
func TestResultsDoNotDependOnHowOftenTheAirIsAdvanced(t *testing.T) {
	testenv.Property(t, func(rt *rapid.T) {
		s, sendings := turmoil(rt)
		seldom, often := play(t, s, sendings, second), play(t, s, sendings, 37*microsecond)
		if !reflect.DeepEqual(seldom.received, often.received) || !reflect.DeepEqual(seldom.reports, often.reports) {
			rt.Fatal("the two runs differ")
		}
	})
}

type deaf struct{}

func (deaf) Received(mesh.Time, int, mesh.Frame)  {}
func (deaf) Reported(mesh.Time, int, mesh.Report) {}

func TestFramesAllocateNothing(t *testing.T) {
	s := line(scenario.Dot11g, nil, 0, 30, 60)
	s.Steps = []scenario.Step{{Kind: scenario.Move, Node: addr(2), To: scenario.Position{Y: 1e4}, Speed: 20}}
	a, err := New(Config{Scenario: s}, deaf{})
	if err != nil {
		t.Fatal(err)
	}
	one, all := frameTo(1, 500), frameTo(everyone, 500)
	if allocations := testing.AllocsPerRun(100, func() {
		a.Send(a.now, 0, one)
		a.Send(a.now, 0, all)
		a.Advance(a.now + second)
	}); allocations > 0 {
		t.Errorf("%v allocations for two frames", allocations)
	}
}
