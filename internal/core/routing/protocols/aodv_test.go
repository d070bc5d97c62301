package protocols_test

import (
	"fmt"
	"testing"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/core/routing/wire"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// relay is n5 on the path n1 ... n2, n5, n7 ... n9.
func relay(t *testing.T, parameters param.Values) *scriptedNode {
	p := newScriptedNode(t, "aodv", parameters, false)
	p.hear(2, request(1, 0)).says("rreq to all n1#1/2 for n9#0 ttl 8")
	p.hear(7, reply(10, 1, 0)).says("rrep to n2 n9#10/2")
	return p
}

func fromN3(r *wire.Request) { r.Originator = addr(3) }

func TestRFC64RingsExpandThenBackOff(t *testing.T) {
	p := newScriptedNode(t, "aodv", nil, false)
	expect(t, "the packet is held", p.data(0).Hold, true)
	for i, step := range []struct {
		second float64
		ttl    int
	}{{0, 3}, {0.4, 5}, {0.96, 7}, {1.68, 35}, {4.48, 35}, {10.08, 35}} {
		if i > 0 {
			p.until(step.second - 0.001).says()
		}
		p.until(step.second + 0.001).says(fmt.Sprintf("rreq to all n5#%d/0 for n9#0 ttl %d", i+1, step.ttl))
	}
	p.until(21.27).says()
	p.until(21.29).says("gave up n9")
}

func TestRFC64ANewSearchStartsFromTheOldDistance(t *testing.T) {
	p := newScriptedNode(t, "aodv", nil, false).hear(7, reply(10, 3, 0))
	p.data(0)
	p.breaks(7).data(0)
	p.says("rreq to all n5#1/0 for n9#11 ttl 6")
}

func TestRFC63And611RateLimits(t *testing.T) {
	p := newScriptedNode(t, "aodv", nil, false)
	for i := range 30 {
		p.Forward(0, routing.Packet{Source: addr(self), Destination: addr(100 + i)})
	}
	expect(t, "requests in the first second", len(p.until(0.999).said), 10)
	expect(t, "requests in two seconds", len(p.until(1.999).said), 20)
	p = newScriptedNode(t, "aodv", nil, false)
	for range 30 {
		p.data(2)
	}
	expect(t, "errors", len(p.said), 10)
}

func TestRFC65ADuplicateOnlyShowsItsSender(t *testing.T) {
	p := relay(t, nil)
	p.hear(3, request(1, 0)).says()
	p.holds(1, "#1 n2/2")
	p.holds(3, "n3/1")
	p.until(20).hear(3, request(1, 0)).says()
}

func TestRFC66RelaysAnswerOnlyWithAFreshRoute(t *testing.T) {
	for want, change := range map[string]func(*wire.Request){
		"[rrep to n3 n9#10/2]":                   func(r *wire.Request) { r.UnknownSequence, r.DestinationSequence = false, 10 },
		"[rrep to n3 n9#10/2 rrep to n7 n3#1/1]": func(r *wire.Request) { r.Gratuitous = true },
		"[rreq to all n3#1/1 for n9#11 ttl 8]":   func(r *wire.Request) { r.UnknownSequence, r.DestinationSequence = false, 11 },
		"[rreq to all n3#1/1 for n9#10 ttl 8]":   func(r *wire.Request) { r.DestinationOnly = true },
		"[rrep to n3 n5#7/0]":                    func(r *wire.Request) { r.Destination, r.UnknownSequence, r.DestinationSequence = addr(self), false, 7 },
	} {
		expect(t, "answer", fmt.Sprint(relay(t, nil).hear(3, request(0, 0, fromN3, change)).said), want)
	}
}

func TestRFC67AReplyThatChangesNothingIsStillForwarded(t *testing.T) {
	p := relay(t, nil)
	p.hear(8, reply(10, 4, 0)).says("rrep to n2 n9#10/2")
	p.holds(9, "#10 n7/2")
	p.hear(8, reply(11, 4, 0)).says("rrep to n2 n9#11/5")
	p.hear(7, reply(11, 2, 0)).holds(9, "#11 n7/3")
}

func TestNoRouteToOneself(t *testing.T) {
	p := relay(t, nil)
	p.hear(7, &wire.Reply{Hops: 2, Destination: addr(self), Sequence: 3, Originator: addr(1), Lifetime: 1e9}).says()
	p.hear(7, request(2, 0, func(r *wire.Request) { r.Originator = addr(self) })).says()
	p.holds(self, "")
}

func TestThePreviousHopKeepsTheStoredNumber(t *testing.T) {
	p := relay(t, nil)
	p.hear(9, request(3, 0)).holds(9, "#10 n9/1")
}

func TestRFC611Errors(t *testing.T) {
	for received, stored := range map[mesh.Sequence]string{4: "#11", 11: "#11", 15: "#15"} {
		p := relay(t, nil)
		p.hear(8, routeError(received)).holds(9, "#10 n7/2")
		p.hear(7, routeError(received)).says("rerr to n2 n9" + stored)
		p.until(15).holds(9, stored)
		p.data(3)
		p.says("rerr to n3 n9" + stored)
		p.until(136).holds(9, "")
	}
	p := relay(t, nil)
	p.data(3)
	p.breaks(7).says("rerr to all n9#11")
}

func TestRFC62UseRenewsARoute(t *testing.T) {
	p := relay(t, nil)
	p.until(5).data(2)
	p.until(14.9).holds(9, "#10 n7/2")
	p.holds(1, "#1 n2/2")
	p.until(15).holds(9, "#11")
	p.says()
}

func TestRFC68Blacklist(t *testing.T) {
	const relayed = "rreq to all n1#2/2 for n8#0 ttl 8"
	second := request(1, 0, func(r *wire.Request) { r.ID, r.OriginatorSequence, r.Destination = 2, 2, addr(8) })
	probing := func() *scriptedNode {
		p := relay(t, param.Values{"rrep_ack": "true"}).until(0.06)
		p.said = nil
		p.hear(2, second).says("hello to n2 n5#0/0")
		return p
	}
	acknowledge := func(p *scriptedNode, from int) *scriptedNode {
		if err := p.Receive(p.now, mesh.Frame{From: addr(from), To: addr(self), Payload: wire.AppendAck(nil)}); err != nil {
			t.Fatal(err)
		}
		return p
	}
	acknowledge(probing(), 3).says()
	acknowledge(probing(), 2).says(relayed)

	late := acknowledge(probing().until(2), 2) // the originator has asked again by now
	late.says()
	late.hear(2, second).says(relayed)
}

func TestRFC68AOneWayShortcutIsAvoided(t *testing.T) {
	for _, parameters := range []param.Values{nil, {"rrep_ack": "true", "link_failure_threshold": "0"}} {
		s := graph("aodv", "1-4 1-2-3-4", 60, parameters)
		s.Topology.Links[0].Reverse = scenario.Quality{}
		s.Flows[0] = flow(4, 1, 20, 1, 59)
		s.Flows = append(s.Flows, flow(1, 4, 20, 0.5, 59))
		h := perfect(t, s, 1, nil)
		expect(t, "n4 blacklisted n1", len(h.by(4).notes(routing.Blacklisted)), 1)
		expect(t, "packets lost", h.lost(5, 60), 0)
	}
}

func TestRFC69Hellos(t *testing.T) {
	s := graph("aodv", "2-4 1-2-3-5", 40, param.Values{"link_failure_threshold": "0", "hop_acks": "off"})
	s.Flows[0].Stop = at(20)
	h := simulate(t, s.With(cut(10, addr(3), addr(5))), 1)
	expect(t, "HELLOs from a node off the route", len(h.by(4).messages(routing.Hello)), 0)
	expect(t, "HELLOs long after the traffic", len(h.between(25, 40).messages(routing.Hello)), 0)
	if count := len(h.between(2, 10).by(2).messages(routing.Hello)); count < 7 || count > 9 {
		t.Errorf("a relay sent %d HELLOs in 8 s", count)
	}
	expect(t, "silences noticed within 2.5 s", len(h.between(10, 12.51).by(3).notes(routing.LinkSilent)), 1)
	expect(t, "the source was told", h.route(1, 5, 12.6).Valid(), false)
}

// A radio with no ACK reports has only silence to go by, and a relay's first HELLO may never come.
func TestRFC610ABreakBeforeTheFirstHelloIsNoticed(t *testing.T) {
	for _, protocol := range protocols.Names() {
		if protocol == "dsdv" {
			continue
		}
		s := graph(protocol, "1-2-3-4", 10, param.Values{"link_failure_threshold": "0", "hop_acks": "off", "ttl_start": "3"})
		h := simulate(t, s.With(cut(s.Flows[0].Start.Seconds()+0.06, addr(2), addr(3))), 1)
		expect(t, string(protocol)+": n3 had sent no HELLO", len(h.between(0, s.Flows[0].Start.Seconds()+0.06).by(3).messages(routing.Hello)), 0)
		expect(t, string(protocol)+": silences noticed", len(h.between(0, 5).by(2).notes(routing.LinkSilent)), 1)
		expect(t, string(protocol)+": the source was told", h.route(1, 4, 5).Valid(), false)
	}
}

func TestRFC612LocalRepair(t *testing.T) {
	broken := func() *scriptedNode {
		p := relay(t, param.Values{"local_repair": "true", "repair_past_midpoint": "false"})
		p.data(2)
		p.breaks(7).says()
		expect(t, "the packet is held", p.data(2).Hold, true)
		p.says("rreq to all n5#1/0 for n9#11 ttl 4")
		return p
	}
	longer := reply(11, 2, 0)
	longer.Originator = addr(self)
	broken().hear(8, longer).says("rerr to n2 n9#11 no delete")
	broken().until(1).says("rerr to n2 n9#11", "gave up n9")

	p, notice := relay(t, nil), routeError(11)
	notice.NoDelete = true
	p.hear(7, notice).says("rerr to n2 n9#10 no delete")
	p.holds(9, "#10 n7/2")
}

func TestLocalRepairBeginsOnlyPastTheMidpoint(t *testing.T) {
	for travelled, repairs := range map[uint8]bool{1: false, 2: false, 3: true} { // two hops are left
		p := relay(t, param.Values{"local_repair": "true"})
		packet := routing.Packet{Source: addr(1), Destination: addr(9), Previous: addr(2), Hops: travelled}
		p.Forward(0, packet)
		expect(t, fmt.Sprint("repairs after ", travelled, " hops"), p.breaks(7).Forward(0, packet).Hold, repairs)
	}
}

func TestRFC613ARestartedNodeOutwaitsEveryRoute(t *testing.T) {
	for seconds, parameters := range map[float64]param.Values{
		15: nil, 80: {"active_route_timeout": "60s"}, 50: {"reboot_wait": "0"}, 2: {"delete_period": "2s"},
	} {
		p := newScriptedNode(t, "aodv", parameters, true)
		p.data(0)
		p.until(seconds - 0.01).says()
		p.until(seconds).says("rreq to all n5#1/0 for n9#0 ttl 3")
	}
}

func TestRFC613ARestartedNodeWaits(t *testing.T) {
	p := newScriptedNode(t, "aodv", nil, true)
	p.hear(2, request(1, 0)).hear(7, reply(10, 1, 0)).says()
	p.holds(9, "")
	p.hear(2, request(1, 0, func(r *wire.Request) { r.ID, r.Destination = 2, addr(self) })).says("rrep to n2 n5#0/0")
	p.until(10).data(2)
	p.says("rerr to all n9#0")
	p.data(0)
	p.until(24.9).says()
	p.until(25).says("rreq to all n5#1/0 for n9#0 ttl 3")
}

func TestARestartedNodeIsNotIgnoredForLong(t *testing.T) {
	for name, back := range map[routing.Name]float64{"aodv": 28, "aomdv": 28, "ndmp-aomdv": 28, "dsdv": 14} {
		h := simulate(t, graph(name, "1-2-3", 35, nil).With(
			scenario.Step{At: at(10), Kind: scenario.StopNode, Node: addr(1)},
			scenario.Step{At: at(11), Kind: scenario.StartNode, Node: addr(1)}), 1)
		expect(t, string(name)+" delivers again", len(h.between(11, back).of(journal.Delivered)) > 0, true)
	}
}

func TestANeighbourWhoseNumberFellIsCorrected(t *testing.T) {
	p := newScriptedNode(t, "aodv", nil, false)
	p.hear(1, request(0, 0, func(r *wire.Request) { r.OriginatorSequence = 500 })).said = nil
	p.hear(1, request(0, 0, func(r *wire.Request) { r.ID = 2 })).says("rerr to n1 n1#500 no delete", "rreq to all n1#500/1 for n9#0 ttl 8")
	p.hear(1, &wire.Error{NoDelete: true, Lost: []wire.Lost{{Destination: addr(self), Sequence: 700}}}).data(0)
	p.says("rreq to all n5#701/0 for n9#0 ttl 3")
}
