package protocols_test

import (
	"reflect"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// auditor is a host that holds one protocol to the contract.
type auditor struct {
	t        *testing.T
	protocol routing.Protocol
	told     map[mesh.Addr]mesh.Route // as of each one's last RouteChanged
	changed  []mesh.Addr
	calls    int
}

func (a *auditor) Send(to mesh.Addr, ttl uint8, kind routing.MessageKind, message []byte) {
	a.calls++
	if to == 0 || to == addr(1) || ttl == 0 || len(message) > mesh.MaxPayload {
		a.t.Errorf("sent a %v of %d bytes to %v with TTL %d", kind, len(message), to, ttl)
	}
}

func (a *auditor) RouteChanged(destination mesh.Addr) {
	a.calls++
	a.changed = append(a.changed, destination)
}
func (*auditor) Unreachable(mesh.Addr)        {}
func (*auditor) Note(routing.Note, mesh.Addr) {}
func (*auditor) QueueLength() int             { return 30 }

func (a *auditor) route(destination mesh.Addr) mesh.Route {
	route := a.protocol.Route(destination, nil)
	for i := range route.Paths {
		route.Paths[i].Expires = 0
	}
	return route
}

// audit follows each input.
func (a *auditor) audit(maxRoutes int) {
	for _, destination := range a.changed {
		if a.told[destination] = a.route(destination); !a.told[destination].Known && !a.told[destination].Valid() {
			delete(a.told, destination)
		}
	}
	a.changed, a.calls = a.changed[:0], 0
	for _, destination := range a.protocol.Destinations(nil) {
		if !a.told[destination].Valid() || destination == addr(1) {
			a.t.Fatalf("there is a route to %v that was never reported, or must not exist", destination)
		}
	}
	for destination, told := range a.told {
		if now := a.route(destination); !reflect.DeepEqual(now, told) {
			a.t.Fatalf("%+v became %+v unreported", told, now)
		}
	}
	if len(a.told) > maxRoutes {
		a.t.Fatalf("the table has grown to %d routes", len(a.told))
	}
}

// FuzzReceive plays a script to n1. Each step is a control byte, a length and that many bytes of message.
func FuzzReceive(f *testing.F) {
	names := protocols.Names()
	for i, name := range names {
		s := graph(name, "2-3-1-5-7 2-4-1-6-7", 4, nil)
		s.Capture, s.Flows[0].From = true, addr(2)
		var script []byte
		for _, e := range simulate(f, s, 1).of(journal.Control) {
			if e.node != 1 && (e.Peer == addr(1) || e.Peer == mesh.Broadcast) && len(script) < 1000 {
				script = append(append(script, byte(e.node), byte(len(e.Data))), e.Data...)
			}
		}
		f.Add(uint8(i), script)
		f.Add(uint8(i)|0x80, script)
	}
	f.Fuzz(func(t *testing.T, choice uint8, script []byte) {
		const maxRoutes = 8
		stack, err := protocols.Configure(names[int(choice&0x3f)%len(names)],
			param.Values{"max_routes": "8", "local_repair": "true", "maintenance": "any_lost"})
		if err != nil {
			t.Fatal(err)
		}
		a := &auditor{t: t, told: map[mesh.Addr]mesh.Route{}}
		a.protocol = stack.Settings.Start(routing.Config{Self: addr(1), Rand: mesh.Seed(1).Rand(), Restarted: choice&0x80 != 0, Sensitivity: -80}, a)
		now := mesh.Time(0)
		for len(script) >= 2 {
			control, message := script[0], script[2:min(len(script), 2+int(script[1]))]
			script = script[2+len(message):]
			now = now.Add(time.Duration(control>>6) * time.Duration(len(message)) * 100 * time.Millisecond)
			if a.protocol.Advance(now); a.protocol.Deadline() <= now {
				t.Fatalf("after advancing to %v the deadline is %v", now, a.protocol.Deadline())
			}
			a.audit(maxRoutes)
			a.play(now, control, message)
			a.audit(maxRoutes)
		}
	})
}

func (a *auditor) play(now mesh.Time, control byte, message []byte) {
	peer := addr(2 + int(control-2)&7)
	frame := mesh.Frame{From: peer, To: addr(1), TTL: 9, Payload: message}
	switch action := control >> 3 & 7; {
	case action == 7:
		frame.From, frame.To = addr(1), peer
		a.protocol.SendFailed(now, frame)
		a.protocol.LinkFailed(now, peer)
	case action >= 5 && len(message) >= 2:
		packet := routing.Packet{Source: addr(int(message[0])), Destination: addr(int(message[1])), Previous: peer}
		if packet.Destination == addr(1) {
			a.protocol.Arrived(now, packet)
		} else {
			a.protocol.Forward(now, packet)
		}
	default:
		if action&1 == 1 {
			frame.To = mesh.Broadcast
		}
		frame.Signal = mesh.Signal(action/2) * -45
		a.protocol.Heard(now, peer, frame.Signal)
		if err := a.protocol.Receive(now, frame); err != nil && a.calls > 0 {
			a.t.Errorf("acted on a message that it called malformed: %v", err)
		}
	}
}
