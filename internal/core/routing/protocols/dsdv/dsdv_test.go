package dsdv

import (
	"bytes"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/mesh"
)

// scriptedNode is node 1, whose neighbours are played by the test.
type scriptedNode struct {
	routing.Protocol
	t    *testing.T
	now  mesh.Time
	sent []message
	to   mesh.Addr // of the last message
}

func newScriptedNode(t *testing.T, now mesh.Time) *scriptedNode {
	p := &scriptedNode{t: t, now: now}
	p.Protocol = Definition().Defaults().Start(routing.Config{Self: 1, Now: now, Rand: mesh.Seed(1).Rand(), Restarted: now > 0}, p)
	return p
}

func (p *scriptedNode) Send(to mesh.Addr, _ uint8, _ routing.MessageKind, data []byte) {
	var m message
	if err := m.decode(data, 1); err != nil {
		p.t.Fatal(err)
	}
	p.sent, p.to = append(p.sent, m), to
}

func (*scriptedNode) RouteChanged(mesh.Addr)       {}
func (*scriptedNode) Unreachable(mesh.Addr)        {}
func (*scriptedNode) Note(routing.Note, mesh.Addr) {}
func (*scriptedNode) QueueLength() int             { return 0 }

// wait returns what the node sends in that time.
func (p *scriptedNode) wait(d time.Duration) []message {
	p.sent = nil
	end := p.now.Add(d)
	for p.Deadline() <= end {
		p.Advance(p.Deadline())
	}
	p.now = end
	return p.sent
}

func (p *scriptedNode) hear(from mesh.Addr, adverts ...advert) {
	p.receive(mesh.Frame{From: from, To: mesh.Broadcast}, message{kind: fullDump, adverts: adverts})
}

func (p *scriptedNode) receive(frame mesh.Frame, m message) {
	frame.Payload = m.append(nil)
	if err := p.Receive(p.now, frame); err != nil {
		p.t.Fatal(err)
	}
}

// holds checks the route to node 9; a next hop of 0 is none.
func (p *scriptedNode) holds(sequence mesh.Sequence, nextHop mesh.Addr) {
	p.t.Helper()
	route, decision := p.Route(9, nil), p.Forward(p.now, routing.Packet{Source: 1, Destination: 9})
	if route.Sequence != sequence || decision != (routing.Decision{NextHop: nextHop, Hold: nextHop == 0}) {
		p.t.Errorf("at %v the route is %+v, want number %d through %d", p.now, route, sequence, nextHop)
	}
}

func many(count int, sequence mesh.Sequence) (adverts []advert) {
	for i := range count {
		adverts = append(adverts, advert{mesh.Addr(100 + i), sequence, 2})
	}
	return adverts
}

func TestNewerWinsThenShorter(t *testing.T) {
	p := newScriptedNode(t, 0)
	p.hear(2, advert{9, 10, 3})
	p.hear(3, advert{9, 10, 3})
	p.hear(3, advert{9, 8, 1})
	p.holds(10, 2)
	p.hear(3, advert{9, 10, 2})
	p.holds(10, 3)
	p.hear(4, advert{9, 12, 5})
	p.holds(10, 3)
	p.wait(15 * time.Second)
	p.holds(12, 4)
	p.hear(2, advert{9, 13, infinity})
	p.holds(13, 0)
}

func TestSettlingLearnsHowLongToWait(t *testing.T) {
	p := newScriptedNode(t, 0)
	number := mesh.Sequence(0)
	for ; number < 80; number += 2 {
		p.hear(2, advert{9, number, 1})
		p.wait(15 * time.Second)
	}
	p.hear(3, advert{9, number, 4})
	p.wait(3 * time.Second)
	p.holds(number, 3)
}

func TestACandidateTakesOverOnABreak(t *testing.T) {
	p := newScriptedNode(t, 0)
	p.hear(2, advert{9, 10, 1})
	p.hear(3, advert{9, 12, 4})
	p.LinkFailed(0, 2)
	p.holds(12, 3)
}

func TestABreakIsSentAtOnce(t *testing.T) {
	p := newScriptedNode(t, 0)
	p.hear(2, advert{9, 10, 1})
	p.wait(250 * time.Millisecond)
	p.LinkFailed(p.now, 2)
	if sent := p.wait(0); len(sent) != 1 || !slices.Contains(sent[0].adverts, advert{9, 11, infinity}) {
		t.Errorf("sent %+v", sent)
	}
}

func TestThreeMissedPeriodsBreakARoute(t *testing.T) {
	p := newScriptedNode(t, 0)
	p.hear(9, advert{9, 10, 0})
	p.wait(44 * time.Second)
	p.holds(10, 9)
	p.wait(time.Second)
	p.holds(11, 0)
	p.wait(90 * time.Second)
	p.holds(0, 0)
}

func TestDumps(t *testing.T) {
	p := newScriptedNode(t, 0)
	for adverts := range slices.Chunk(many(200, 2), maxAdverts) {
		p.hear(2, adverts...)
	}
	sizes := func(what kind, want ...int) {
		t.Helper()
		var got []int
		for _, m := range p.wait(1600 * time.Millisecond) {
			if got = append(got, len(m.adverts)); m.kind != what {
				t.Errorf("sent a dump of kind %d, want %d", m.kind, what)
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("sent dumps of %v rows, want %v", got, want)
		}
	}
	sizes(fullDump, 162, 39, 162, 39) // new destinations are announced twice
	p.hear(2, many(3, 4)...)
	sizes(incrementalDump, 1+3)
	p.hear(2, advert{150, 4, 1})
	sizes(incrementalDump, 1+4)
	p.hear(2, many(101, 6)...)
	sizes(fullDump, 162, 39)
}

func TestANodeJumpsPastItsOwnNumber(t *testing.T) {
	p := newScriptedNode(t, 0)
	p.hear(2, advert{1, 41, infinity})
	if sent := p.wait(250 * time.Millisecond); sent[0].adverts[0] != (advert{1, 42, 0}) {
		t.Errorf("sent %+v", sent)
	}
}

func TestARestartedNodeTakesOnlyNumbersIssuedSince(t *testing.T) {
	p := newScriptedNode(t, mesh.Time(10*time.Second))
	p.hear(2, advert{9, 10, 2})
	p.holds(0, 0)
	other := newScriptedNode(t, 0)
	other.receive(mesh.Frame{From: 2}, message{kind: fullDump, epoch: p.wait(time.Second)[0].epoch})
	p.hear(2, advert{9, other.wait(time.Second)[0].adverts[0].sequence, 2})
	p.holds(10004, 2)
}

func TestAFailedNeighbourMustProveThatItHears(t *testing.T) {
	p := newScriptedNode(t, 0)
	p.LinkFailed(0, 2)
	p.hear(2, advert{9, 10, 1})
	p.holds(0, 0)
	if len(p.sent) != 1 || p.sent[0].kind != probe || p.to != 2 {
		t.Errorf("sent %+v to %d", p.sent, p.to)
	}
	p.receive(mesh.Frame{From: 2, To: 1}, message{kind: fullDump, adverts: []advert{{9, 10, 1}}})
	p.holds(10, 2)
}

func TestARelayDoesNotAskToHold(t *testing.T) {
	if decision := newScriptedNode(t, 0).Forward(0, routing.Packet{Source: 2, Destination: 9, Previous: 2}); decision != (routing.Decision{}) {
		t.Errorf("decided %+v", decision)
	}
}

func TestAFalseBreakCostsOnlyTheRoutesThroughItsSender(t *testing.T) {
	withdrawn := func(others int, more ...advert) []advert {
		for _, a := range many(others, 3) {
			more = append(more, advert{a.destination, a.sequence, infinity})
		}
		return append(more, advert{9, 11, infinity})
	}
	self := advert{1, 1, infinity}
	for name, c := range map[string]struct {
		from     mesh.Addr
		adverts  []advert
		sequence mesh.Sequence
		nextHop  mesh.Addr
	}{
		"it gave up this node and most routes": {3, withdrawn(30, self), 10, 2},
		"the same, from the next hop":          {2, withdrawn(30, self), 11, 0},
		"it gave up another node":              {3, withdrawn(30), 11, 0},
		"it lost only a few routes":            {3, withdrawn(5, self), 11, 0},
	} {
		t.Run(name, func(t *testing.T) {
			p := newScriptedNode(t, 0)
			p.hear(2, append(many(30, 2), advert{9, 10, 1})...)
			p.hear(c.from, c.adverts...)
			p.holds(c.sequence, c.nextHop)
		})
	}
}

// The bytes are a format: none may change.
var example = []byte{1, 2, 0, 2, 0, 0, 0, 8 /**/, 0, 0, 0, 2, 0, 0, 1, 0, 0 /**/, 10, 0, 0, 9, 0, 0, 0, 3, 255}

func TestMessage(t *testing.T) {
	m := message{kind: incrementalDump, epoch: 8, adverts: []advert{{2, 256, 0}, {10<<24 | 9, 3, infinity}}}
	if got := m.append(nil); !bytes.Equal(got, example) {
		t.Errorf("encoded %v", got)
	}
	for _, fault := range []struct {
		at    int
		value byte
		want  error
	}{{0, 2, errKind}, {1, 4, errKind}, {3, 3, errLength}, {16, 1, errAdvert}, {17, 255, errAdvert}, {24, 4, errAdvert}} {
		corrupt := slices.Clone(example)
		corrupt[fault.at] = fault.value
		if err := m.decode(corrupt, 2); !errors.Is(err, fault.want) {
			t.Errorf("with byte %d at %d: got %v, want %v", fault.at, fault.value, err, fault.want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(example)
	f.Fuzz(func(t *testing.T, data []byte) {
		var m message
		if m.decode(data, 2) == nil && !bytes.Equal(m.append(nil), data) {
			t.Errorf("%+v does not encode to what it was read from", m)
		}
	})
}
