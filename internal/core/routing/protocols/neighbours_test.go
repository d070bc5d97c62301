package protocols_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/wire"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// These tests play neighbours that keep to RFC 3561 but are not this program.

var onDemand = append([]routing.Name{"aodv"}, multipath...)

func hello(from int, changes ...func(*wire.Reply)) mesh.Frame {
	h := wire.Reply{Destination: addr(from), Originator: addr(from), Sequence: 1, Lifetime: 2e9}
	for _, change := range changes {
		change(&h)
	}
	return mesh.Frame{From: addr(from), To: mesh.Broadcast, TTL: 1, Payload: h.Append(nil)}
}

// sendUntil routes a packet each 100 ms, and returns the second at which the route was gone, or 0.
func (p *scriptedNode) sendUntil(seconds float64) float64 {
	for tick := int(p.now.Seconds()*10) + 1; float64(tick) <= seconds*10; tick++ {
		if p.until(float64(tick)/10).data(2).NextHop == 0 {
			return float64(tick) / 10
		}
	}
	return 0
}

func TestRFC67AReplyWithATTLOf1IsForwarded(t *testing.T) {
	for _, name := range onDemand {
		p := newScriptedNode(t, name, nil, false)
		p.hear(2, request(1, 2)).said = nil
		p.receive(mesh.Frame{From: addr(7), To: addr(self), TTL: 1, Payload: reply(10, 1, 7).Append(nil)}).says("rrep to n2 n9#10/2")
		expect(t, string(name)+" gives it a TTL that the first release passes on", p.lastTTL, 35)
	}
}

func TestRFC68TheBlacklistEndsThoughProbesAreIgnored(t *testing.T) {
	p := newScriptedNode(t, "aodv", param.Values{"blacklist_timeout": "10s"}, false)
	p.hear(2, request(1, 0)).SendFailed(0, mesh.Frame{To: addr(2), Payload: reply(10, 1, 0).Append(nil)})
	for second := 1; second <= 12; second++ {
		p.until(float64(second)).said = nil
		p.hear(2, request(1, 0, func(r *wire.Request) { r.ID, r.OriginatorSequence = wire.FloodID(1+second), mesh.Sequence(1+second) }))
		relayed := slices.Contains(p.said, fmt.Sprintf("rreq to all n1#%d/2 for n9#0 ttl 8", 1+second))
		expect(t, fmt.Sprint("relayed at ", second, " s"), relayed, second >= 10)
	}
}

func TestRFC69SilenceCountsOnlyAfterAHello(t *testing.T) {
	withHellos := param.Values{"hello_interval": "1s"}
	expect(t, "a next hop that never sent one is lost at", relay(t, withHellos).sendUntil(60), 0)
	expect(t, "one that did is lost at", relay(t, withHellos).receive(hello(7)).sendUntil(60), 2.5)

	blind := startScriptedNode(t, "aodv", withHellos, routing.Config{}).hear(7, reply(10, 1, 0))
	expect(t, "without link-layer feedback, one that ignores a probe is lost at", blind.sendUntil(60), 2.6)

	p := relay(t, withHellos).receive(hello(7))
	for second := 1.0; second <= 60; second++ { // beyond DELETE_PERIOD
		p.sendUntil(second)
		p.Heard(p.now, addr(7), 0)
	}
	expect(t, "one that stopped long ago is lost at", p.sendUntil(90), 0)
}

func TestRFC69AHelloNeedsNoOriginator(t *testing.T) {
	for _, originator := range []mesh.Addr{0, mesh.Broadcast, addr(self), addr(1)} {
		p := relay(t, param.Values{"hello_interval": "1s"})
		p.receive(hello(7, func(h *wire.Reply) { h.Originator, h.Sequence = originator, 4 })).says()
		p.holds(7, "#4 n7/1")
		expect(t, fmt.Sprint("with the originator ", originator, " the silent link is lost at"), p.sendUntil(60), 2.5)
	}
}

func TestRFC91HelloInterval(t *testing.T) {
	for interval, lostAt := range map[uint16]float64{4000: 9.3, 200: 0.7} {
		frame := hello(7)
		frame.Payload = append(frame.Payload, 1, 4, 0, 0, byte(interval>>8), byte(interval))
		p := relay(t, param.Values{"hello_interval": "1s"}).receive(frame)
		expect(t, fmt.Sprint("with an interval of ", interval, " ms the link is lost at"), p.sendUntil(60), lostAt)
	}
	for interval, stated := range map[string]wire.Milliseconds{"1s": 0, "3s": 3000} {
		p := relay(t, param.Values{"hello_interval": interval}).until(4)
		expect(t, "a HELLO was sent", p.last.Reply.IsHello(), true)
		expect(t, "stated with hello_interval "+interval, p.last.Reply.HelloInterval, stated)
	}
}

func TestRFC10ASlowFlowKeepsItsRoute(t *testing.T) {
	for _, name := range onDemand {
		eachSeed(t, name, func(t *testing.T, seed mesh.Seed) {
			h := simulate(t, loadCase(t, "slow-flow", name, seed), seed)
			expect(t, "discoveries", len(h.notes(routing.DiscoveryBegun)), 1)
			expect(t, "packets lost", h.lost(0, 120), 0)
		})
	}
}
