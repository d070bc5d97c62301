package node

import (
	"slices"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

const a, b, c, d mesh.Addr = 0x0a000001, 0x0a000002, 0x0a000003, 0x0a000004

var roster = scenario.Roster{{Name: "a", Addr: a}, {Name: "b", Addr: b}, {Name: "c", Addr: c}, {Name: "d", Addr: d}}

func at(seconds float64) mesh.Time { return mesh.Time(seconds*1e3) * mesh.Time(time.Millisecond) }

// bench is one node alone, with a protocol that does as the test says and a world that notes all it is given.
type bench struct {
	*Node
	frames   []mesh.Frame
	events   []journal.Event
	feedback mesh.Feedback
	refuse   mesh.Outcome // if set, every frame is reported so from inside Transmit

	host      routing.Host
	nextHops  []mesh.Addr // the first is used; a failed link removes it
	hold      bool        // with none left
	restarted []bool
}

func newBench(t testing.TB, script Script, tune func(*routing.Forwarding)) *bench {
	t.Helper()
	w := &bench{nextHops: []mesh.Addr{b, c}, feedback: mesh.FullFeedback}
	stack := protocols.NewStack(routing.Definition{Port: mesh.PortAODV, Defaults: func() routing.Settings { return double{w} }})
	stack.Forwarding.FailureThreshold, stack.Forwarding.HopAcks = 1, routing.HopAcksOff
	if tune != nil {
		tune(&stack.Forwarding)
	}
	w.Node = StartWith(stack, script, w, 0, false)
	return w
}

func scriptFor(self mesh.Addr, flows []scenario.Flow, steps ...scenario.Step) Script {
	return Script{Self: self, Seed: 1, Scenario: &scenario.Scenario{Seed: 1, End: at(10), Nodes: roster, Flows: flows, Steps: steps}}
}

func voice() []scenario.Flow {
	return []scenario.Flow{{Name: "voice", From: a, To: d, Rate: 10, Size: 100, Start: at(1), Stop: at(9)}}
}

func (w *bench) runTo(t mesh.Time) {
	for w.Deadline() <= t {
		w.Advance(w.Deadline())
	}
}

func (w *bench) logged(kind journal.Kind) (events []journal.Event) {
	for _, e := range w.events {
		if e.Kind == kind {
			events = append(events, e)
		}
	}
	return events
}

func (w *bench) dropped() map[journal.Reason]int {
	reasons := map[journal.Reason]int{}
	for _, e := range w.logged(journal.Dropped) {
		reasons[e.Reason]++
	}
	return reasons
}

func (w *bench) last() mesh.Frame { return w.frames[len(w.frames)-1] }

func (w *bench) Transmit(frame mesh.Frame) {
	frame.Payload = append([]byte(nil), frame.Payload...)
	if w.frames = append(w.frames, frame); w.refuse != 0 {
		w.Report(w.now, mesh.Report{Frame: frame, Outcome: w.refuse})
	}
}

func (w *bench) QueueLength() int        { return 0 }
func (w *bench) Feedback() mesh.Feedback { return w.feedback }
func (w *bench) Log(e *journal.Event)    { w.events = append(w.events, *e) }

type double struct{ w *bench }

func (double) Parameters() param.List { return nil }

func (p double) Start(config routing.Config, host routing.Host) routing.Protocol {
	p.w.host, p.w.restarted = host, append(p.w.restarted, config.Restarted)
	return p
}

func (p double) Forward(mesh.Time, routing.Packet) routing.Decision {
	if len(p.w.nextHops) == 0 {
		return routing.Decision{Hold: p.w.hold}
	}
	return routing.Decision{NextHop: p.w.nextHops[0]}
}

func (p double) LinkFailed(_ mesh.Time, neighbour mesh.Addr) {
	p.w.nextHops = slices.DeleteFunc(p.w.nextHops, func(hop mesh.Addr) bool { return hop == neighbour })
}

// Receive takes any message as a route to d through its sender.
func (p double) Receive(_ mesh.Time, frame mesh.Frame) error {
	p.w.nextHops = append(p.w.nextHops[:0], frame.From)
	p.w.host.RouteChanged(d)
	return nil
}

func (p double) Route(destination mesh.Addr, paths []mesh.Path) mesh.Route {
	for _, hop := range p.w.nextHops {
		paths = append(paths, mesh.Path{NextHop: hop})
	}
	return mesh.Route{Destination: destination, Paths: paths}
}

func (double) Heard(mesh.Time, mesh.Addr, mesh.Signal)   {}
func (double) Arrived(mesh.Time, routing.Packet)         {}
func (double) SendFailed(mesh.Time, mesh.Frame)          {}
func (double) Advance(mesh.Time)                         {}
func (double) Deadline() mesh.Time                       { return mesh.Never }
func (double) Destinations(into []mesh.Addr) []mesh.Addr { return append(into, d) }
