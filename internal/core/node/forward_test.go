package node

import (
	"bytes"
	"cmp"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

func (w *bench) failLast(t mesh.Time) {
	w.Report(t, mesh.Report{Frame: w.last(), Outcome: mesh.NotAcked})
}

func nextHops(frames []mesh.Frame) (hops []mesh.Addr) {
	for _, frame := range frames {
		hops = append(hops, frame.To)
	}
	return hops
}

func TestAFailedFrameIsSentAgain(t *testing.T) {
	for name, c := range map[string]struct {
		threshold int
		want      []mesh.Addr
	}{
		"by the next path":             {1, []mesh.Addr{b, c}},
		"by the same, until convinced": {2, []mesh.Addr{b, b, c, c}},
		"no more than max_resends":     {9, []mesh.Addr{b, b, b, b}},
		"never, if ACKs are ignored":   {0, []mesh.Addr{b}},
	} {
		w := newBench(t, scriptFor(a, voice()), func(f *routing.Forwarding) { f.FailureThreshold, f.MaxResends = c.threshold, 3 })
		w.runTo(at(1))
		for len(w.logged(journal.Dropped)) == 0 {
			w.failLast(at(1))
		}
		if got := nextHops(w.frames); !slices.Equal(got, c.want) || w.dropped()[journal.LinkFailed] != 1 {
			t.Errorf("%s: tried %v and dropped %v, want %v and one failed link", name, got, w.dropped(), c.want)
		}
	}
}

func TestAWithdrawnFrameIsRoutedAgainAndBlamesNoLink(t *testing.T) {
	w := newBench(t, scriptFor(a, voice()), func(f *routing.Forwarding) { f.MaxResends = 0 })
	w.runTo(at(1))
	w.Report(at(1), mesh.Report{Frame: w.last(), Outcome: mesh.Withdrawn})
	if got := nextHops(w.frames); !slices.Equal(got, []mesh.Addr{b, b}) || len(w.dropped()) > 0 {
		t.Errorf("tried %v and dropped %v, want the same hop twice", got, w.dropped())
	}
	w.nextHops = nil
	if w.Report(at(1), mesh.Report{Frame: w.last(), Outcome: mesh.Withdrawn}); w.dropped()[journal.LinkFailed] != 1 {
		t.Errorf("with no route left, dropped %v", w.dropped())
	}
}

func TestEveryUndeliveredPacketHasItsReason(t *testing.T) {
	holding := func(w *bench) { w.nextHops, w.hold = nil, true }
	for name, c := range map[string]struct {
		set     func(*bench)
		timeout time.Duration
		steps   []scenario.Step
		want    map[journal.Reason]int
	}{
		"no route":      {set: func(w *bench) { w.nextHops = nil }, want: map[journal.Reason]int{journal.NoRoute: 80}},
		"a full queue":  {set: func(w *bench) { w.refuse = mesh.QueueFull }, want: map[journal.Reason]int{journal.QueueFull: 80}},
		"the testbed":   {set: func(w *bench) { w.refuse = mesh.SocketFull }, want: map[journal.Reason]int{journal.SocketFull: 80}},
		"a long wait":   {set: holding, timeout: time.Second, want: map[journal.Reason]int{journal.BufferTimeout: 80}},
		"a full buffer": {set: holding, want: map[journal.Reason]int{journal.BufferFull: 16, journal.InFlight: 64}},
		"a stop": {
			set: holding, steps: []scenario.Step{{At: at(2), Kind: scenario.StopNode, Node: a}},
			want: map[journal.Reason]int{journal.NodeStopped: 10},
		},
	} {
		w := newBench(t, scriptFor(a, voice(), c.steps...), func(f *routing.Forwarding) {
			f.BufferPackets, f.BufferTimeout = 64, cmp.Or(c.timeout, time.Minute)
		})
		c.set(w)
		if w.runTo(at(10)); !maps.Equal(w.dropped(), c.want) {
			t.Errorf("%s: dropped %v, want %v", name, w.dropped(), c.want)
		}
	}
}

func TestHeldPacketsLeaveInOrderWhenTheRouteComes(t *testing.T) {
	w := newBench(t, scriptFor(a, voice()), nil)
	w.nextHops, w.hold = nil, true
	w.runTo(at(1.25))
	w.Receive(at(1.25), mesh.Frame{From: c, To: a, Port: mesh.PortAODV})
	if len(w.frames) != 3 {
		t.Fatalf("%d frames, want 3", len(w.frames))
	}
	for i, frame := range w.frames {
		if p := packet(frame.Payload); frame.To != c || p.id().Number != uint32(i) || p.made() != at(1)+mesh.Time(i)*at(0.1) {
			t.Errorf("frame %d goes to %v with %+v made at %v", i, frame.To, p.id(), p.made())
		}
	}
}

func TestAStoppedNodeIsDeafAndRestartsAsARebootedOne(t *testing.T) {
	source := newBench(t, scriptFor(a, voice()), nil)
	source.runTo(at(1))
	w := newBench(t, scriptFor(b, nil, scenario.Step{At: at(1), Kind: scenario.StopNode, Node: b}, scenario.Step{At: at(2), Kind: scenario.StartNode, Node: b}), nil)
	w.Receive(at(1.5), source.last())
	if len(w.frames) > 0 || w.dropped()[journal.NodeStopped] != 1 || w.Routes() != nil {
		t.Errorf("while stopped it sent %d frames and dropped %v", len(w.frames), w.dropped())
	}
	if w.runTo(at(3)); !slices.Equal(w.restarted, []bool{false, true}) {
		t.Errorf("Restarted was %v", w.restarted)
	}
}

func TestANodeThatIsOffFromTheStartHasNoEarlierLife(t *testing.T) {
	script := scriptFor(b, nil, scenario.Step{Kind: scenario.StopNode, Node: b}, scenario.Step{At: at(2), Kind: scenario.StartNode, Node: b},
		scenario.Step{At: at(3), Kind: scenario.StopNode, Node: b}, scenario.Step{At: at(4), Kind: scenario.StartNode, Node: b})
	script.Revision = param.LatestRevision
	w := newBench(t, script, nil)
	if w.runTo(at(5)); !slices.Equal(w.restarted, []bool{false, false, true}) {
		t.Errorf("Restarted was %v", w.restarted)
	}
}

func TestStrangersAreIgnoredUntilTheRunIsOver(t *testing.T) {
	w := newBench(t, scriptFor(a, nil), nil)
	stranger := mesh.Frame{From: 0x0a000063, To: mesh.Broadcast, Port: mesh.PortAODV}
	if w.Receive(at(1), stranger); w.nextHops[0] != b {
		t.Error("a stranger changed a route during the run")
	}
	if w.Receive(at(11), stranger); w.nextHops[0] != stranger.From || w.events[len(w.events)-1].Kind != journal.Ended {
		t.Error("after the run the node should route for anyone, and log nothing")
	}
}

func TestTheFilterStandsInForTheAir(t *testing.T) {
	perfect := scenario.Delivering(1)
	script := scriptFor(a, voice(), scenario.Step{At: at(2), Kind: scenario.Cut, Node: b, Peer: a}, scenario.Step{At: at(3), Kind: scenario.StopNode, Node: c})
	script.Filter = &Filter{Closed: true, Changes: []FilterChange{{Peer: b, Out: perfect, In: perfect}, {Peer: c, Out: perfect, In: perfect}}}
	w := newBench(t, script, nil)
	if w.Receive(0, mesh.Frame{From: d, To: mesh.Broadcast, Port: mesh.PortAODV}); w.nextHops[0] != b {
		t.Error("a broadcast crossed a link that the topology lacks")
	}
	w.runTo(at(3.05))
	want := slices.Concat(slices.Repeat([]mesh.Addr{b}, 10), slices.Repeat([]mesh.Addr{c}, 10))
	if got := nextHops(w.frames); !slices.Equal(got, want) || w.dropped()[journal.LinkFailed] != 1 {
		t.Errorf("frames went to %v and drops are %v; want ten each to b and c, and one failed link", got, w.dropped())
	}
}

func echoRequest(ttl byte) ipv4 {
	ip := ipv4{0x45, 0, 0, 28, 0, 1, 0, 0, ttl, protocolICMP, 0, 0, 10, 0, 0, 1, 10, 0, 0, 4, 8, 0, 0xf7, 0xff, 0, 0, 0, 0}
	ip.seal()
	return ip
}

func TestARelayTreatsIPAsARouterDoes(t *testing.T) {
	source, relay, sink := newBench(t, scriptFor(a, nil), nil), newBench(t, scriptFor(b, nil), nil), newBench(t, scriptFor(d, nil), nil)
	var arrived []byte
	sink.DeliverIP(func(packet []byte) { arrived = bytes.Clone(packet) })
	relay.nextHops = []mesh.Addr{d}

	source.SendIP(0, echoRequest(64))
	relay.Receive(0, source.last())
	if sink.Receive(0, relay.last()); !bytes.Equal(arrived, echoRequest(63)) || checksum(arrived[:ipHeader]) != 0 {
		t.Errorf("% x arrived, want % x", arrived, echoRequest(63))
	}

	source.SendIP(0, echoRequest(1))
	relay.Receive(0, source.last())
	reply := ipv4(packet(relay.last().Payload).body())
	if reply.destination() != a || reply[ipHeader] != 11 || checksum(reply[ipHeader:]) != 0 || !bytes.HasSuffix(reply, echoRequest(1)) {
		t.Errorf("% x is no Time Exceeded for the source", reply)
	}
}

// void is a world that keeps nothing.
type void struct{}

func (void) Transmit(mesh.Frame)     {}
func (void) QueueLength() int        { return 0 }
func (void) Feedback() mesh.Feedback { return mesh.FullFeedback }
func (void) Log(*journal.Event)      {}

func TestForwardingAllocatesNothing(t *testing.T) {
	source, relay := newBench(t, scriptFor(a, voice()), nil), newBench(t, scriptFor(c, nil), nil)
	source.runTo(at(1))
	source.SendIP(at(1), echoRequest(64))
	relay.world = void{}
	allocations := testing.AllocsPerRun(100, func() {
		for _, frame := range source.frames {
			relay.Receive(at(1), frame)
			relay.Report(at(1), mesh.Report{Frame: frame, Outcome: mesh.Acked})
		}
	})
	if allocations > 0 {
		t.Fatalf("%v allocations for two packets", allocations)
	}
}

func FuzzReceive(f *testing.F) {
	source := newBench(f, scriptFor(a, voice()), nil)
	source.runTo(at(1))
	source.SendIP(at(1), echoRequest(1))
	for _, frame := range source.frames {
		f.Add(frame.Payload)
	}
	f.Fuzz(func(t *testing.T, payload []byte) {
		w := newBench(t, scriptFor(c, nil), nil)
		frame := mesh.Frame{From: a, To: c, Port: mesh.PortData, Payload: payload}
		if w.Receive(0, frame); len(w.frames) > 1 || len(w.frames) == 1 && !packet(w.last().Payload).wellFormed() {
			t.Fatalf("it sent on %+v", w.frames)
		}
		w.Report(0, mesh.Report{Frame: mesh.Frame{To: b, Port: mesh.PortData, Payload: payload}, Outcome: mesh.NotAcked})
	})
}
