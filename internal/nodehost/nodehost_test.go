package nodehost

import (
	"context"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/meshctl/meshctl/internal/base/monoclock"
	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/core/routing/wire"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

const source, relay, sink mesh.Addr = 0x0a4d0001, 0x0a4d0002, 0x0a4d0003

// recorder is a radio that keeps the latest frame, and counts them.
type recorder struct {
	mu     sync.Mutex
	frames int
	latest mesh.Frame
}

func (r *recorder) Send(frame mesh.Frame) mesh.Outcome {
	r.mu.Lock()
	defer r.mu.Unlock()
	frame.Payload = append(r.latest.Payload[:0], frame.Payload...)
	r.frames, r.latest = r.frames+1, frame
	return 0
}

func (*recorder) Feedback() mesh.Feedback { return mesh.FullFeedback }

func (*recorder) QueueLength() int { return 0 }

func newHost(t *testing.T, addr mesh.Addr) (*Host, *recorder) {
	radio := &recorder{}
	h, err := New(Config{
		Name: "n", Addr: addr, Clock: monoclock.Fake("boot"), Radio: radio, StateDir: t.TempDir(), Protocol: "aodv",
		Parameters: param.Values{"hello_interval": "0", "broadcast_jitter": "0", "active_route_timeout": "1h", "gratuitous_rrep": "no"},
	})
	if err != nil {
		t.Fatal(err)
	}
	return h, radio
}

func TestForwardingAllocatesNothing(t *testing.T) {
	first, firstRadio := newHost(t, source)
	second, secondRadio := newHost(t, relay)
	packet := make([]byte, 1400)
	packet[0], packet[8] = 0x45, 64
	copy(packet[16:], sink.IP().AsSlice())
	reply := (&wire.Reply{Destination: sink, Originator: sink, Lifetime: time.Hour}).Append(nil)
	second.Receive(mesh.Frame{From: sink, To: mesh.Broadcast, Port: mesh.PortAODV, TTL: 1, Payload: reply})
	first.SendIP(packet)
	second.Receive(firstRadio.latest) // the request, which the relay can answer
	first.Receive(secondRadio.latest)

	before := secondRadio.frames
	const packets = 1000
	allocations := testing.AllocsPerRun(packets, func() {
		first.SendIP(packet)
		second.Receive(firstRadio.latest)
		first.Report(mesh.Report{Frame: firstRadio.latest, Outcome: mesh.Acked})
	})
	if out := secondRadio.latest; secondRadio.frames-before < packets || out.To != sink || out.Port != mesh.PortData {
		t.Fatalf("the relay sent %d frames, the last to %v", secondRadio.frames-before, out.To)
	}
	if allocations != 0 {
		t.Errorf("%v allocations for each packet", allocations)
	}
}

func TestLinkProbesAreSentOnceAndPassBeneathTheProtocol(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		sender, radio := newHost(t, source)
		receiver, _ := newHost(t, relay)
		ctx, stop := context.WithCancel(t.Context())
		var running sync.WaitGroup
		running.Go(func() { sender.Run(ctx) })
		defer running.Wait()
		defer stop()

		request := health.ProbeRequest{Round: 7, Pass: 1, To: []mesh.Addr{mesh.Broadcast, relay}, Count: 5, Over: time.Second}
		for range 2 { // as when the reply is lost
			if _, err := sender.startProbes(request); err != nil {
				t.Fatal(err)
			}
			time.Sleep(request.Over)
			synctest.Wait()
			if radio.frames != 10 || len(radio.latest.Payload) != mesh.MaxPayload {
				t.Fatalf("it sent %d probes, the last of %d bytes", radio.frames, len(radio.latest.Payload))
			}
		}
		if _, err := sender.startProbes(health.ProbeRequest{Round: 8, To: request.To, Count: health.MaxProbes}); err == nil {
			t.Error("it took a request for too many")
		}
		receiver.Receive(radio.latest)
		if tallies, _ := receiver.probeTallies(7); !slices.Equal(tallies, []health.Tally{{From: source, Unicasts: 1}}) {
			t.Errorf("it heard %+v", tallies)
		}
		if len(receiver.status().Neighbours) > 0 {
			t.Error("a probe reached the protocol")
		}
	})
}
