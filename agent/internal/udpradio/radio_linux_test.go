package udpradio

import (
	"errors"
	"net"
	"net/netip"
	"os"
	"syscall"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/testenv"
)

// The radio is 127.0.0.1 on the loopback interface, and its neighbour a plain socket.
const self, neighbour mesh.Addr = 0x7f000001, 0x7f000002

func open(t *testing.T) (*Radio, mesh.Port) {
	for {
		probe := dial(t, self, self, 9)
		port := mesh.Port(probe.LocalAddr().(*net.UDPAddr).Port)
		probe.Close()
		r, err := Open(Config{Interface: "lo", Self: self, Subnet: netip.MustParsePrefix("127.0.0.0/24"), Ports: []mesh.Port{port}})
		switch {
		case errors.Is(err, syscall.EADDRINUSE):
			continue
		case errors.Is(err, os.ErrPermission):
			t.Skip("before Linux 5.7, only root may bind a socket to an interface")
		case err != nil:
			t.Fatal(err)
		}
		t.Cleanup(func() { r.Close() })
		return r, port
	}
}

func dial(t *testing.T, from, to mesh.Addr, port mesh.Port) *net.UDPConn {
	conn, err := net.DialUDP("udp4", &net.UDPAddr{IP: from.IP().AsSlice()}, &net.UDPAddr{IP: to.IP().AsSlice(), Port: int(port)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return conn
}

func send(t *testing.T, conn *net.UDPConn, payload []byte) {
	if _, err := conn.Write(payload); err != nil {
		t.Fatal(err)
	}
}

type listener func(mesh.Frame)

func (l listener) Receive(frame mesh.Frame) { l(frame) }
func (listener) Report(mesh.Report)         {}

func TestOnlyNeighboursFramesArrive(t *testing.T) {
	r, port := open(t)
	r.SetSignals(map[mesh.Addr]mesh.Signal{neighbour: -61})
	send(t, dial(t, 0x7f000102, self, port), []byte("from another subnet"))
	send(t, dial(t, self, self, port), []byte("its own"))
	send(t, dial(t, neighbour, self, port), make([]byte, mesh.MaxPayload+1))
	send(t, dial(t, neighbour, self, port), []byte("good"))
	heard := make(chan mesh.Frame, 4)
	go r.Listen(listener(func(frame mesh.Frame) {
		frame.Payload = append([]byte(nil), frame.Payload...)
		heard <- frame
	}))
	select {
	case f := <-heard:
		if f.From != neighbour || f.To != self || f.Port != port || f.Signal != -61 || f.TTL == 0 || string(f.Payload) != "good" {
			t.Errorf("heard %+v", f)
		}
	case <-time.After(testenv.Patience):
		t.Fatal("nothing arrived")
	}
}

func TestAFrameLeavesWithItsTTLAndTheNodesAddress(t *testing.T) {
	r, port := open(t)
	if outcome := r.Send(mesh.Frame{To: neighbour, Port: port, TTL: 9, Payload: []byte("out")}); outcome != 0 {
		t.Fatalf("outcome %d", outcome)
	}
	in := newBatch() // on loopback it comes straight back
	testenv.Eventually(t, "the frame", func() bool { return in.receive(r.sockets[0], 0) == 1 })
	if d := in.datagram(0); d.from != self || d.to != neighbour || d.ttl != 9 || string(d.data) != "out" {
		t.Errorf("sent %+v", d)
	}
	r.Close()
	if outcome := r.Send(mesh.Frame{To: neighbour, Port: port}); outcome != mesh.SocketFull {
		t.Errorf("outcome %d after Close", outcome)
	}
}

func TestRelayingAllocatesNothing(t *testing.T) {
	r, port := open(t)
	relayed := make(chan mesh.Outcome)
	go r.Listen(listener(func(frame mesh.Frame) {
		frame.To = neighbour
		relayed <- r.Send(frame)
	}))
	conn, payload := dial(t, neighbour, self, port), make([]byte, mesh.MaxPayload)
	allocations := testing.AllocsPerRun(1000, func() {
		if send(t, conn, payload); <-relayed != 0 {
			t.Error("the kernel did not take the frame")
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations for each frame", allocations)
	}
}

func TestEveryFrameIsReadOrCountedOnce(t *testing.T) {
	r, port := open(t)
	if n := r.Audit(); n != 0 {
		t.Fatalf("%d overflows before any frame", n)
	}
	const sent = 2*receiveBuffer/mesh.MaxPayload + 1
	conn, payload := dial(t, neighbour, self, port), make([]byte, mesh.MaxPayload)
	for range sent {
		send(t, conn, payload)
	}
	var read, dropped int
	in := newBatch()
	testenv.Eventually(t, "every frame to be accounted for", func() bool {
		for in.receive(r.sockets[0], 0) > 0 {
			read += in.filled
		}
		r.TakeOverflows(func(_ mesh.Port, frames uint32) { dropped += int(frames) })
		return read+dropped == sent
	})
	r.TakeOverflows(func(_ mesh.Port, frames uint32) { t.Errorf("%d frames were counted again", frames) })
	if total := r.Audit(); dropped == 0 || int(total) != dropped {
		t.Errorf("%d overflows were taken, and the audit has %d", dropped, total)
	}
}

type reportCounter int

func (*reportCounter) Receive(mesh.Frame)   {}
func (c *reportCounter) Report(mesh.Report) { *c++ }

func TestOnlyADriverThatHasToldBothOutcomesIsBelieved(t *testing.T) {
	for name, c := range map[string]struct {
		trusted  bool
		outcomes []mesh.Outcome
		want     reportCounter
	}{
		"acknowledges everything": {false, []mesh.Outcome{mesh.Acked, mesh.Acked}, 0},
		"fails everything":        {true, []mesh.Outcome{mesh.NotAcked, mesh.NotAcked}, 0},
		"honest":                  {true, []mesh.Outcome{mesh.Acked, mesh.NotAcked}, 2},
	} {
		r, port := open(t)
		if c.trusted {
			r.TrustReports()
		}
		var passed reportCounter
		for _, outcome := range c.outcomes {
			r.Send(mesh.Frame{To: neighbour, Port: port})
			r.report(mesh.Report{Outcome: outcome}, &passed)
		}
		for range 3 {
			r.Send(mesh.Frame{To: neighbour, Port: port})
		}
		if passed != c.want || r.Feedback().Acks != (c.want > 0) || r.QueueLength() != int(c.want) {
			t.Errorf("%s: %d reports passed, with %+v and a queue of %d", name, passed, r.Feedback(), r.QueueLength())
		}
	}
}

func TestRoutingMessagesGoAheadOfData(t *testing.T) {
	r, _ := open(t) // on a port that is neither data's nor a probe's
	if priority, err := syscall.GetsockoptInt(r.sockets[0], syscall.SOL_SOCKET, syscall.SO_PRIORITY); err != nil || priority%256 != 6 {
		t.Errorf("the priority is %d: %v", priority, err)
	}
}
