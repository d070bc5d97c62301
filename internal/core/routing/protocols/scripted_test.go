package protocols_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/core/routing/wire"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// scriptedNode is one node of the AODV family, n5, whose neighbours are played by the test.
type scriptedNode struct {
	routing.Protocol
	t       *testing.T
	now     mesh.Time
	said    []string
	last    wire.Message
	lastTTL uint8
}

const self = 5

func newScriptedNode(t *testing.T, name routing.Name, parameters param.Values, restarted bool) *scriptedNode {
	return startScriptedNode(t, name, parameters, routing.Config{Restarted: restarted, LinkFeedback: true})
}

func startScriptedNode(t *testing.T, name routing.Name, parameters param.Values, config routing.Config) *scriptedNode {
	stack, err := protocols.Configure(name, param.Values{"hello_interval": "0", "roll_calls": "0"}.With(parameters))
	if err != nil {
		t.Fatal(err)
	}
	p := &scriptedNode{t: t}
	config.Self, config.Rand = addr(self), mesh.Seed(1).Rand()
	p.Protocol = stack.Settings.Start(config, p)
	return p
}

func short(a mesh.Addr) string {
	if a == mesh.Broadcast {
		return "all"
	}
	return fmt.Sprint("n", uint8(a))
}

// Send writes a message down, with a route as destination#number/hops.
func (p *scriptedNode) Send(to mesh.Addr, ttl uint8, kind routing.MessageKind, message []byte) {
	m := &p.last
	p.lastTTL = ttl
	if err := m.Decode(message); err != nil {
		p.t.Fatal(err)
	}
	text := fmt.Sprint(kind, " to ", short(to))
	switch q := m.Request; m.Type {
	case wire.TypeRequest:
		text += fmt.Sprintf(" %s#%d/%d for %s#%d ttl %d", short(q.Originator), q.OriginatorSequence, q.Hops, short(q.Destination), q.DestinationSequence, ttl)
	case wire.TypeReply:
		text += fmt.Sprintf(" %s#%d/%d", short(m.Reply.Destination), m.Reply.Sequence, m.Reply.Hops)
	case wire.TypeError:
		for _, lost := range m.Error.Lost {
			text += fmt.Sprintf(" %s#%d", short(lost.Destination), lost.Sequence)
		}
		if m.Error.NoDelete {
			text += " no delete"
		}
	case wire.TypeAck:
	}
	p.said = append(p.said, text)
}

func (p *scriptedNode) Unreachable(destination mesh.Addr) {
	p.said = append(p.said, "gave up "+short(destination))
}
func (*scriptedNode) RouteChanged(mesh.Addr)       {}
func (*scriptedNode) Note(routing.Note, mesh.Addr) {}
func (*scriptedNode) QueueLength() int             { return 0 }

func (p *scriptedNode) until(seconds float64) *scriptedNode {
	for p.Deadline() <= at(seconds) {
		p.now = max(p.now, p.Deadline())
		p.Advance(p.now)
	}
	p.now = at(seconds)
	return p
}

func (p *scriptedNode) hear(from int, message interface{ Append([]byte) []byte }) *scriptedNode {
	p.t.Helper()
	return p.receive(mesh.Frame{From: addr(from), To: addr(self), TTL: 9, Payload: message.Append(nil)})
}

func (p *scriptedNode) receive(frame mesh.Frame) *scriptedNode {
	p.t.Helper()
	if err := p.Receive(p.now, frame); err != nil {
		p.t.Fatal(err)
	}
	return p
}

// data hands over a packet for n9, which is n5's own if it comes from 0 and n1's otherwise.
func (p *scriptedNode) data(from int) routing.Decision {
	if from == 0 {
		return p.Forward(p.now, routing.Packet{Source: addr(self), Destination: addr(9)})
	}
	return p.Forward(p.now, routing.Packet{Source: addr(1), Destination: addr(9), Previous: addr(from), Hops: 2})
}

func (p *scriptedNode) breaks(neighbour int) *scriptedNode {
	p.LinkFailed(p.now, addr(neighbour))
	return p
}

// says checks all that the node has sent since the last check.
func (p *scriptedNode) says(want ...string) {
	p.t.Helper()
	if !slices.Equal(p.said, want) {
		p.t.Errorf("by %v it said %q, want %q", p.now, p.said, want)
	}
	p.said = nil
}

// holds checks a route, written as #number and then next hop/hops for each path.
func (p *scriptedNode) holds(destination int, want string) {
	p.t.Helper()
	var words []string
	route := p.Route(addr(destination), nil)
	if route.Known {
		words = append(words, fmt.Sprint("#", route.Sequence))
	}
	for _, path := range route.Paths {
		words = append(words, fmt.Sprint(short(path.NextHop), "/", path.Hops))
	}
	if got := strings.Join(words, " "); got != want {
		p.t.Errorf("at %v the route to n%d is %q, want %q", p.now, destination, got, want)
	}
}

// request is n1's first flood, for n9, as a neighbour at some distance from n1 passes it on.
func request(hops uint8, lastHop int, changes ...func(*wire.Request)) *wire.Request {
	r := &wire.Request{UnknownSequence: true, Hops: hops, ID: 1, Destination: addr(9), Originator: addr(1), OriginatorSequence: 1}
	if lastHop > 0 {
		r.LastHop = addr(lastHop)
	}
	for _, change := range changes {
		change(r)
	}
	return r
}

// reply is n9's answer to that flood.
func reply(sequence mesh.Sequence, hops uint8, lastHop int) *wire.Reply {
	r := &wire.Reply{Hops: hops, Destination: addr(9), Sequence: sequence, Originator: addr(1), Lifetime: at(6).Sub(0)}
	if lastHop > 0 {
		r.LastHop, r.Flood = addr(lastHop), 1
	}
	return r
}

func routeError(sequence mesh.Sequence) *wire.Error {
	return &wire.Error{Lost: []wire.Lost{{Destination: addr(9), Sequence: sequence}}}
}
