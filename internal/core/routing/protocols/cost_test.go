package protocols_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/core/routing/wire"
	"github.com/meshctl/meshctl/internal/mesh"
)

type idleHost struct{}

func (idleHost) Send(mesh.Addr, uint8, routing.MessageKind, []byte) {}
func (idleHost) RouteChanged(mesh.Addr)                             {}
func (idleHost) Unreachable(mesh.Addr)                              {}
func (idleHost) Note(routing.Note, mesh.Addr)                       {}
func (idleHost) QueueLength() int                                   { return 0 }

// floodRound returns a warmed-up relay's work for one flood from one of so many sources:
// ten copies of the request, the reply, and a packet.
func floodRound(definition routing.Definition, sources int) func() {
	p := definition.Defaults().Start(routing.Config{Self: addr(self), Rand: mesh.Seed(1).Rand()}, idleHost{})
	var now mesh.Time
	var buffer []byte
	count := 0
	hear := func(from mesh.Addr) {
		p.Heard(now, from, -60)
		if err := p.Receive(now, mesh.Frame{From: from, To: mesh.Broadcast, TTL: 9, Signal: -60, Payload: buffer}); err != nil {
			panic(err)
		}
	}
	round := func() {
		count++
		now = now.Add(20 * time.Second / time.Duration(sources))
		p.Advance(now)
		source, number := addr(100+count%sources), mesh.Sequence(2*count)
		for i := range 10 {
			q := wire.Request{Hops: 2, ID: wire.FloodID(count), Destination: addr(9), DestinationSequence: number,
				Originator: source, OriginatorSequence: number, Extensions: wire.Extensions{LastHop: addr(30 + i)}}
			buffer = q.Append(buffer[:0])
			hear(addr(10 + i))
		}
		r := wire.Reply{Hops: 1, Destination: addr(9), Sequence: number, Originator: source, Lifetime: 6 * time.Second,
			Extensions: wire.Extensions{LastHop: addr(7), Flood: wire.FloodID(count)}}
		buffer = r.Append(buffer[:0])
		hear(addr(7))
		if p.Forward(now, routing.Packet{Source: source, Destination: addr(9), Previous: addr(10)}).NextHop != addr(7) {
			panic("the round made no route")
		}
	}
	for range 5 * sources {
		round()
	}
	return round
}

func TestRelayingAllocatesNothing(t *testing.T) {
	for _, definition := range protocols.All() {
		if definition.Port == mesh.PortAODV {
			round := floodRound(definition, 50)
			hundred := func() {
				for range 100 {
					round()
				}
			}
			// The count is the whole process's. Its mean is rounded down, which drops the runtime's own few.
			expect(t, string(definition.Name)+" allocations", testing.AllocsPerRun(50, hundred), 0)
		}
	}
}

func BenchmarkFlood(b *testing.B) {
	for _, definition := range protocols.All() {
		for _, sources := range []int{100, 1000} {
			if definition.Port == mesh.PortAODV {
				b.Run(fmt.Sprint(definition.Name, "/sources=", sources), func(b *testing.B) {
					round := floodRound(definition, sources)
					for b.Loop() {
						round()
					}
				})
			}
		}
	}
}
