package node

import (
	"bytes"
	"slices"
	"testing"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// wire joins a source at a to a sink at b, with a driver that the test chooses.
type wire struct {
	source, sink *bench
	// driver decides whether the source's nth unicast arrives, and what is reported of it; 0 for nothing.
	driver func(n int, frame mesh.Frame) (arrives bool, report mesh.Outcome)
	sent   int
}

func newWire(t *testing.T, feedback mesh.Feedback, nodes scenario.Roster) *wire {
	flows := []scenario.Flow{{Name: "f", From: a, To: b, Rate: 100, Size: 500, Start: at(1), Stop: at(9)}}
	start := func(self mesh.Addr) *bench {
		script := scriptFor(self, flows)
		script.Revision, script.Scenario.Nodes = param.LatestRevision, nodes
		w := newBench(t, script, func(f *routing.Forwarding) { *f = routing.DefaultForwarding() })
		w.feedback, w.nextHops = feedback, []mesh.Addr{b}
		return w
	}
	return &wire{source: start(a), sink: start(b)}
}

func (w *wire) runTo(end mesh.Time) {
	for now := w.source.Deadline(); now <= end; now = w.source.Deadline() {
		for w.source.Advance(now); len(w.source.frames) > 0; {
			frame := w.source.frames[0]
			w.source.frames, w.sent = w.source.frames[1:], w.sent+1
			arrives, report := w.driver(w.sent, frame)
			if arrives {
				w.sink.Receive(now, frame)
			}
			if report != 0 {
				w.source.Report(now, mesh.Report{Frame: frame, Outcome: report})
			}
			for _, answer := range w.sink.frames {
				w.source.Receive(now, answer)
			}
			w.sink.frames = nil
		}
	}
}

func (w *bench) noted(note routing.Note) bool {
	return slices.ContainsFunc(w.logged(journal.Noted), func(e journal.Event) bool { return e.Note == note })
}

func TestReportsOfFailureAreBelievedOnlyIfTheFramesWereLost(t *testing.T) {
	for name, c := range map[string]struct {
		every   int
		arrives bool
		want    mesh.Detector
	}{
		"true failures":      {5, false, mesh.ByAck},
		"late statuses":      {5, true, mesh.ByHopAck},
		"a rare missing ACK": {60, true, mesh.ByAck},
	} {
		w := newWire(t, mesh.FullFeedback, roster)
		w.driver = func(n int, _ mesh.Frame) (bool, mesh.Outcome) {
			if n%c.every == 0 {
				return c.arrives, mesh.NotAcked
			}
			return true, mesh.Acked
		}
		w.runTo(at(9.9))
		if got := w.source.Detector(); got != c.want || w.source.noted(routing.ReportsFalse) != (c.want == mesh.ByHopAck) {
			t.Errorf("%s: the detector is %s, want %s", name, got, c.want)
		}
		if delivered := len(w.sink.logged(journal.Delivered)); delivered < 800 || delivered > 840 {
			t.Errorf("%s: %d copies of 800 packets arrived", name, delivered)
		}
	}
}

func TestALinkThatPassesOnlyShortFramesIsGivenUp(t *testing.T) {
	w := newWire(t, mesh.Feedback{}, roster)
	w.driver = func(_ int, frame mesh.Frame) (bool, mesh.Outcome) { return len(frame.Payload) < 100, 0 }
	if w.runTo(at(1.3)); !w.source.noted(routing.LinkUnanswered) {
		t.Fatal("the link was kept")
	}
	hello := mesh.Frame{From: b, To: mesh.Broadcast, Port: mesh.PortAODV}
	w.source.Receive(at(1.3), hello)
	if w.runTo(at(3)); len(w.source.nextHops) > 0 {
		t.Fatal("a broadcast brought it back")
	}
	w.driver = func(int, mesh.Frame) (bool, mesh.Outcome) { return true, 0 }
	w.source.Receive(at(3), hello)
	if w.runTo(at(3.1)); !w.source.noted(routing.LinkRegained) || len(w.source.nextHops) != 1 {
		t.Error("once it passed its test, the protocol should have had the message that was withheld")
	}
}

func TestWithoutARosterOnlyANeighbourThatAnswersIsHeldToIt(t *testing.T) {
	for _, answers := range []bool{true, false} {
		w, tagged := newWire(t, mesh.Feedback{}, nil), false
		w.driver = func(n int, frame mesh.Frame) (bool, mesh.Outcome) {
			tagged = tagged || frame.Port == mesh.PortData && packet(frame.Payload).tagged()
			return n < 100 && (answers || frame.Port == mesh.PortData), 0
		}
		if w.runTo(at(9)); tagged != answers || w.source.noted(routing.LinkUnanswered) != answers {
			t.Errorf("a neighbour that answers %v: tagged %v, given up %v", answers, tagged, w.source.noted(routing.LinkUnanswered))
		}
	}
}

func TestTheFilterMakesUpNothingThatTheRadioCannotGive(t *testing.T) {
	for _, feedback := range []mesh.Feedback{{}, mesh.FullFeedback} {
		script := scriptFor(a, voice())
		script.Revision = param.LatestRevision
		script.Filter = &Filter{Closed: true, Changes: []FilterChange{{Peer: c, In: scenario.Quality{Broadcast: 1, Signal: -70}}}}
		w := newBench(t, script, nil)
		w.feedback = feedback
		w.runTo(at(1.05))
		w.Receive(at(1.05), mesh.Frame{From: c, To: mesh.Broadcast, Port: mesh.PortAODV})
		if got := (mesh.Feedback{Acks: w.noted(routing.LinkUnanswered), Signal: w.Neighbours()[0].Signal.Known()}); got != feedback {
			t.Errorf("a radio that gives %+v was given %+v", feedback, got)
		}
	}
}

func TestAcknowledgedForwardingAllocatesNothing(t *testing.T) {
	w := newWire(t, mesh.Feedback{}, roster)
	var frames []mesh.Frame
	w.driver = func(_ int, frame mesh.Frame) (bool, mesh.Outcome) { frames = append(frames, frame); return true, 0 }
	w.runTo(at(3))
	w.source.world, w.sink.world = void{}, void{}
	w.source.script.Withheld = mesh.FullFeedback
	ip := echoRequest(64)
	if allocations := testing.AllocsPerRun(10, func() {
		for _, frame := range frames {
			w.sink.Receive(at(3), frame)
			w.source.SendIP(at(3), ip)
		}
	}); allocations > 0 {
		t.Fatalf("%v allocations for %d packets", allocations, len(frames))
	}
}

func TestAnApplicationIsToldWhenNoRouteIsFound(t *testing.T) {
	w := newBench(t, scriptFor(a, nil), nil)
	w.nextHops, w.hold = nil, true
	var reply ipv4
	w.DeliverIP(func(packet []byte) { reply = bytes.Clone(packet) })
	if w.SendIP(0, echoRequest(64)); reply != nil {
		t.Fatal("it was told while the search went on")
	}
	w.host.Unreachable(d)
	if len(reply) == 0 || reply.destination() != a || icmpProblem(reply[ipHeader:]) != (icmpProblem{3, 1}) ||
		checksum(reply[ipHeader:]) != 0 || !bytes.HasSuffix(reply, echoRequest(64)) {
		t.Errorf("% x is no Host Unreachable for the source", reply)
	}
}

func FuzzHopAcknowledgements(f *testing.F) {
	f.Add([]byte{1, 0, 3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 5}, uint8(7))
	f.Add([]byte{4, 10, 0, 0, 1}, uint8(30))
	f.Fuzz(func(t *testing.T, payload []byte, after uint8) {
		w := newWire(t, mesh.Feedback{}, roster)
		w.driver = func(n int, _ mesh.Frame) (bool, mesh.Outcome) { return n%3 > 0, 0 }
		now := at(1 + float64(after)/100)
		w.runTo(now)
		w.source.Receive(now, mesh.Frame{From: b, To: a, Port: mesh.PortHopAck, Payload: payload})
		if w.runTo(at(9.99)); w.source.hops.Deadline() < at(9.99) {
			t.Error("a deadline was left in the past")
		}
	})
}
