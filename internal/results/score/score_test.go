package score

import (
	"cmp"
	"encoding/json"
	"maps"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
)

const source, relay, sink = 0, 1, 2

func ms(n int) mesh.Time { return mesh.Time(n) * mesh.Time(time.Millisecond) }

// fixture is a run written event by event: one packet a second from 0s to 9s, across a relay.
type fixture struct {
	scenario *scenario.Scenario
	logs     [3][]journal.Event
	silent   mesh.Span // in which the relay does not tick
}

func newStory() *fixture {
	return &fixture{scenario: &scenario.Scenario{
		End:   ms(10_000),
		Nodes: scenario.Roster{{Name: "a", Addr: 1}, {Name: "b", Addr: 2}, {Name: "c", Addr: 3}},
		Flows: []scenario.Flow{{Name: "f", From: 1, To: 3, Rate: 1, Size: 125, Stop: mesh.Never}},
	}}
}

func id(number int) journal.PacketID {
	return journal.PacketID{Flow: scenario.FlowName("f").ID(), Source: 1, Number: uint32(number)}
}

func (s *fixture) log(node int, e journal.Event) { s.logs[node] = append(s.logs[node], e) }

func (s *fixture) send(number int) {
	s.log(source, journal.Event{At: ms(1000 * number), Kind: journal.Sent, Packet: id(number), Peer: 3, Size: 125})
	s.log(source, journal.Event{At: ms(1000 * number), Kind: journal.Forwarded, Packet: id(number), Peer: 2})
}

func (s *fixture) arrive(number, delay int) {
	s.log(sink, journal.Event{At: ms(1000*number + delay), Kind: journal.Delivered, Packet: id(number), Hops: 2, Stamp: ms(1000 * number)})
}

func (s *fixture) deliver(numbers ...int) {
	for _, number := range numbers {
		s.send(number)
		s.arrive(number, 10)
	}
}

func (s *fixture) drop(number int, reason journal.Reason) {
	s.log(relay, journal.Event{At: ms(1000*number + 5), Kind: journal.Dropped, Packet: id(number), Reason: reason, Peer: 3})
}

// measure gives every log but the unfinished ones an end. The sink goes first, as order must not matter.
func (s *fixture) measure(unfinished ...int) *Measurement {
	tally := NewTally(s.scenario)
	for node, events := range slices.Backward(s.logs[:]) {
		events = append([]journal.Event{{Kind: journal.Began}}, events...)
		if !slices.Contains(unfinished, node) {
			for at := ms(1000); at < s.scenario.End; at += ms(1000) {
				if !s.silent.Contains(at) || node != relay {
					events = append(events, journal.Event{At: at, Kind: journal.Tick})
				}
			}
			events = append(events, journal.Event{At: s.scenario.End, Kind: journal.Ended})
		}
		slices.SortStableFunc(events, func(a, b journal.Event) int { return cmp.Compare(a.At, b.At) })
		for _, e := range events {
			tally.Observe(node, &e)
		}
	}
	return tally.Measurement()
}

func (s *fixture) grade(unfinished ...int) Result {
	return Grade(&record.Run{Planned: s.scenario}, s.measure(unfinished...))
}

func expectMetrics(t *testing.T, got, want Metrics) {
	t.Helper()
	for metric, value := range want {
		if have, ok := got[metric]; !ok || math.Abs(have-value) > 1e-9 {
			t.Errorf("%s is %s, want %v", metric, got.Text(metric), value)
		}
	}
}

func TestEveryMetricOfARunWorkedOutByHand(t *testing.T) {
	s := newStory()
	for number := range 10 {
		s.send(number)
	}
	s.arrive(0, 10)
	s.arrive(1, 26)
	s.arrive(1, 40) // a second copy
	s.drop(1, journal.LinkFailed)
	s.drop(2, journal.LinkFailed)
	s.drop(3, journal.QueueFull)
	s.arrive(5, 10) // 4 vanishes
	s.arrive(6, 10)
	s.drop(7, journal.NoRoute)
	s.drop(8, journal.NoRoute) // and 9 is still under way
	s.log(source, journal.Event{At: ms(9000), Kind: journal.Noted, Note: routing.DiscoveryBegun, Peer: 3})
	s.log(relay, journal.Event{At: ms(9000), Kind: journal.Noted, Note: routing.DiscoveryBegun, Peer: 3})
	for range 6 {
		s.log(source, journal.Event{At: ms(9000), Kind: journal.Noted, Note: routing.RequestOriginated, Peer: 3})
		s.log(relay, journal.Event{At: ms(9000), Kind: journal.Control, Size: 24})
	}
	result := s.grade()
	jitter := []float64{1, 1 + 15.0/16, (1 + 15.0/16) * 15 / 16}
	expectMetrics(t, result.Metrics, Metrics{
		"sent": 10, "delivered": 4, "duplicates": 1, "pdr": 0.4, "delay_mean_ms": 14, "delay_p50_ms": 10, "delay_p95_ms": 26,
		"jitter_ms": (jitter[0] + jitter[1] + jitter[2]) / 3, "throughput_kbps": 0.4, "hops_mean": 2, "outage_max_ms": 2990,
		"discoveries": 2, "route_requests": 6, "control_packets": 6, "control_bytes": 6 * 52, "routing_load": 1.5, "hop_acks": 0,
	})
	expectMetrics(t, result.Flows[0].Metrics, Metrics{"sent": 10, "discoveries": 1})
	want := Drops{journal.LinkFailed: 1, journal.QueueFull: 1, journal.NoRoute: 2, journal.Lost: 1, journal.InFlight: 1}
	if !maps.Equal(result.Drops, want) || !result.Complete {
		t.Errorf("drops are %v, want %v; complete: %v", result.Drops, want, result.Complete)
	}
}

func TestAnOverflowTakesNoMorePacketsThanItCanHave(t *testing.T) {
	for name, c := range map[string]struct {
		node   int
		port   mesh.Port
		frames uint32
		want   float64
	}{
		"fewer frames than vanished":    {relay, mesh.PortData, 1, 1},
		"more frames than vanished":     {relay, mesh.PortData, 500, 2},
		"routing messages":              {relay, mesh.PortAODV, 500, 0},
		"at a node that they never met": {sink, mesh.PortData, 500, 0},
	} {
		s := newStory()
		s.deliver(0, 2, 3, 8, 9)
		for _, number := range []int{1, 4, 5, 6, 7} { // 1 is too early for it, and 7 too late
			s.send(number)
		}
		s.drop(5, journal.NoRoute)
		s.silent = mesh.Span{From: ms(6000), To: ms(7000)}
		s.log(c.node, journal.Event{At: ms(6500), Kind: journal.Overflowed, Port: c.port, Frames: c.frames})
		result := s.grade()
		if d := result.Drops; d[journal.Overflow] != c.want || d[journal.Lost] != 4-c.want || d[journal.NoRoute] != 1 {
			t.Errorf("%s: drops are %v, want %v put down to the overflow", name, d, c.want)
		}
		want := Overflow{Node: s.scenario.Nodes[c.node].Name, Data: int64(c.frames)}
		if c.port != mesh.PortData {
			want.Data, want.Routing = 0, want.Data
		}
		if !slices.Equal(result.Overflows, []Overflow{want}) {
			t.Errorf("%s: overflows are %+v, want %+v", name, result.Overflows, want)
		}
		for p := range s.measure().Packets.All() {
			if p.Reason == journal.Overflow && p.Holder != s.scenario.Nodes[relay].Addr {
				t.Errorf("%s: %+v is not put down to the relay", name, p)
			}
		}
	}
}

func TestOutage(t *testing.T) {
	for name, c := range map[string]struct {
		delivered []int
		change    func(*scenario.Scenario)
		window    mesh.Span
		want      float64
	}{
		"none":                  {delivered: []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9}, want: 0},
		"at the start":          {delivered: []int{4, 5, 6, 7, 8, 9}, want: 3010},
		"nothing ever arrives":  {want: 9000},
		"cut off by its window": {delivered: []int{0, 9}, window: mesh.Span{From: ms(2000), To: ms(5000)}, want: 2000},
		"not after a stop": {delivered: []int{0, 1, 2}, change: func(s *scenario.Scenario) {
			s.Steps = []scenario.Step{{At: ms(3000), Kind: scenario.StopFlow, Flow: scenario.Flow{Name: "f"}}}
		}},
		"not while it is off": {delivered: []int{0, 1, 5, 6}, change: func(s *scenario.Scenario) {
			s.Flows[0].Pattern, s.Flows[0].On, s.Flows[0].Off = scenario.OnOff, 2*time.Second, 3*time.Second
		}},
		"not once its packets are spent": {delivered: []int{0, 1, 2}, change: func(s *scenario.Scenario) {
			s.Flows[0].Count, s.Flows[0].Rate = 12, 10
			s.Steps = []scenario.Step{{At: ms(1000), Kind: scenario.SetRate, Flow: scenario.Flow{Name: "f", Rate: 1}}}
		}, window: mesh.Span{From: ms(1000), To: ms(10_000)}},
		"across a move": {delivered: []int{0, 1, 2, 7, 8, 9}, want: 4000, change: func(s *scenario.Scenario) {
			s.Steps = []scenario.Step{{At: ms(5000), Kind: scenario.MoveFlow, Flow: scenario.Flow{Name: "f", From: 2}}}
		}},
	} {
		t.Run(name, func(t *testing.T) {
			s := newStory()
			if s.deliver(c.delivered...); c.change != nil {
				c.change(s.scenario)
			}
			expectMetrics(t, s.measure().Metrics("f", cmp.Or(c.window, s.scenario.Measured())), Metrics{"outage_max_ms": c.want})
		})
	}
}

func TestAMissingLogIsNeitherLossNorAPass(t *testing.T) {
	s := newStory()
	s.scenario.Expect = []scenario.Expectation{
		{Metric: scenario.PDR, Min: new(0.9), Weight: 1},
		{Metric: scenario.PDR, Min: new(0.9), Weight: 3, Window: mesh.Span{To: ms(3000)}},
	}
	s.deliver(0, 1, 2, 3, 4)
	for number := 5; number < 10; number++ {
		s.send(number)
	}
	s.drop(7, journal.NoRoute) // counting only the losses of that time would be no fairer
	result := s.grade(sink)
	expectMetrics(t, result.Metrics, Metrics{"sent": 4, "pdr": 1, "outage_max_ms": 0})
	wantGaps := []Gap{{Node: "c", Span: mesh.Span{From: ms(4010), To: ms(10_000)}}}
	if result.Complete || result.Passed || *result.Score != 75 || result.Unaccounted != 6 || !slices.Equal(result.Gaps, wantGaps) {
		t.Errorf("got %+v", result)
	}
}

func TestARestartLeavesAGap(t *testing.T) {
	s := newStory()
	s.silent = mesh.Span{From: ms(2001), To: ms(3500)}
	s.log(relay, journal.Event{At: ms(3500), Kind: journal.Began})
	if got, want := s.measure().Gaps, []Gap{{Node: "b", Span: mesh.Span{From: ms(2000), To: ms(3500)}}}; !slices.Equal(got, want) {
		t.Fatalf("gaps are %v, want %v", got, want)
	}
}

func TestAnAgentThatStallsLeavesAGap(t *testing.T) {
	s := newStory()
	s.silent = mesh.Span{From: ms(2001), To: ms(6000)}
	if got, want := s.measure().Gaps, []Gap{{Node: "b", Span: mesh.Span{From: ms(2000), To: ms(6000)}}}; !slices.Equal(got, want) {
		t.Fatalf("gaps are %v, want %v", got, want)
	}
}

func TestACorrectedClockMovesNoPacketOutOfItsWindow(t *testing.T) {
	s := newStory()
	s.deliver(0, 1)
	s.log(source, journal.Event{Kind: journal.Noted, Note: routing.DiscoveryBegun, Peer: 3})
	s.log(source, journal.Event{At: s.scenario.End, Kind: journal.Sent, Packet: id(9), Peer: 3})
	for i := range s.logs[source] {
		s.logs[source][i].At -= ms(2)
		s.logs[source][i].Ahead = 2 * time.Millisecond
	}
	expectMetrics(t, s.grade().Flows[0].Metrics, Metrics{"sent": 3, "discoveries": 1, "delay_p50_ms": 12})
}

func TestWarmupIsLeftOut(t *testing.T) {
	s := newStory()
	s.scenario.Warmup = ms(5000)
	s.send(0)
	s.deliver(5, 6, 7, 8, 9)
	if result := s.grade(); result.Metrics["pdr"] != 1 || result.Metrics["throughput_kbps"] != 1 || len(result.Drops) > 0 {
		t.Fatalf("got %+v", result.Traffic)
	}
}

func TestNoDataIsNullAndFails(t *testing.T) {
	s := newStory()
	s.scenario.Expect = []scenario.Expectation{{Metric: scenario.DelayMean, Max: new(50.0), Weight: 1}}
	s.send(0)
	result := s.grade()
	text, err := json.Marshal(result)
	if err != nil || !strings.Contains(string(text), `"delay_mean_ms":null`) || result.Passed || *result.Score != 0 {
		t.Fatalf("got %s, %v", text, err)
	}
	var again Result
	if err := json.Unmarshal(text, &again); err != nil || !reflect.DeepEqual(again, result) {
		t.Fatalf("read back %+v, %v\nwant %+v", again, err, result)
	}
}

func TestAgreementCountsOnceThereIsAVerdict(t *testing.T) {
	s := newStory()
	s.scenario.Expect = []scenario.Expectation{{Metric: scenario.Agreement, Min: new(1.0), Weight: 1}}
	result := s.grade()
	if result.Passed {
		t.Error("it passed with no verdict")
	}
	if result.Agree(true); !result.Passed || *result.Score != 100 {
		t.Error("it failed though it agrees")
	}
	if result.Agree(false); result.Passed {
		t.Error("it passed though it differs")
	}
}

func TestASeriesPairsProtocolsBySeedAndLeavesOutPartRuns(t *testing.T) {
	member := func(protocol routing.Name, seed mesh.Seed, pdr float64, complete bool) Result {
		return Result{Protocol: protocol, Seed: seed, Complete: complete, Passed: complete, Score: new(100 * pdr), Traffic: Traffic{Metrics: Metrics{"pdr": pdr}}}
	}
	series := &record.Run{Manifest: record.Manifest{Protocol: "aodv"}}
	result := Combine(series, []Result{
		member("aodv", 1, 0.25, true), member("aomdv", 1, 0.5, true), member("aomdv", 2, 1, true), member("aodv", 2, 0.75, true),
		member("aodv", 3, 0, false),
	})
	difference := result.Protocols[1].Differences["pdr"]
	if result.Metrics["pdr"] != 0.5 || *result.Score != 50 || *result.Protocols[1].Score != 75 || result.Complete ||
		difference.Mean != 0.25 || difference.Margin() != 0 {
		t.Fatalf("got %+v", result)
	}
}

func TestFormatGivesZeroNoSign(t *testing.T) {
	for value, want := range map[float64]string{-0.0004: "0.000", -0.004: "-0.004", -12: "-12"} {
		if got := Format(scenario.HopsMean, value); got != want {
			t.Errorf("%v is written %s, want %s", value, got, want)
		}
	}
}

func TestHopAcksBelongToTheSecondInWhichTheyWereSent(t *testing.T) {
	s := newStory()
	for second, frames := range map[int]uint32{1: 1, 5: 20, 6: 300, 10: 4000} {
		s.log(relay, journal.Event{At: ms(1000 * second), Kind: journal.Link, Peer: 1, Tally: journal.Tally{HopAcks: frames, Sent: 7}})
	}
	m := s.measure()
	expectMetrics(t, m.Metrics(AllFlows, s.scenario.Measured()), Metrics{"hop_acks": 4321, "control_packets": 0, "control_bytes": 0})
	expectMetrics(t, m.Metrics(AllFlows, mesh.Span{From: ms(5000), To: ms(10_000)}), Metrics{"hop_acks": 4300})
	if value, ok := m.Metrics("f", s.scenario.Measured())[scenario.HopAcks]; ok {
		t.Errorf("a flow has %v of them", value)
	}
}
