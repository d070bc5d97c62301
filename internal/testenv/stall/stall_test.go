package stall

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/config/plan"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/experiment"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/testenv"
)

const source, relay, sink = 0, 1, 2

func ms(n int) mesh.Time { return mesh.Time(n) * mesh.Time(time.Millisecond) }

func must(t *testing.T, err error) {
	if t.Helper(); err != nil {
		t.Fatal(err)
	}
}

func span(from, to int) mesh.Span { return mesh.Span{From: ms(from), To: ms(to)} }

// draft is a record of four seconds, in which n1 sends to n3 by way of n2 at 0.5 s, 1.5 s, 2.5 s and 3.5 s.
type draft struct {
	record.Manifest
	scenario *scenario.Scenario
	journals [3][]journal.Event
}

// punctual returns a draft in which nothing is late.
func punctual() *draft {
	s := &scenario.Scenario{
		Protocol: "aodv", Radio: scenario.Radio{Profile: scenario.Dot11g}, End: ms(4000),
		Nodes: scenario.Roster{{Name: "n1", Addr: 0x0a4d0001}, {Name: "n2", Addr: 0x0a4d0002}, {Name: "n3", Addr: 0x0a4d0003}},
		Flows: []scenario.Flow{{Name: "f", From: 0x0a4d0001, To: 0x0a4d0003, Rate: 1, Size: 100, Start: ms(500), Stop: mesh.Never}},
	}
	d := &draft{scenario: s, Manifest: record.Manifest{World: record.Virtual}}
	for node := range d.journals {
		d.Nodes = append(d.Nodes, record.Node{Name: s.Nodes[node].Name})
		d.log(node, journal.Event{Kind: journal.Began})
	}
	for n := range 4 {
		id, sent := journal.PacketID{Flow: s.Flows[0].Name.ID(), Source: s.Nodes[source].Addr, Number: uint32(n)}, ms(1000*n+500)
		d.log(source, journal.Event{At: sent, Kind: journal.Sent, Packet: id, Peer: s.Nodes[sink].Addr})
		d.log(source, journal.Event{At: sent, Kind: journal.Forwarded, Packet: id, Peer: s.Nodes[relay].Addr})
		d.log(relay, journal.Event{At: sent + ms(1), Kind: journal.Forwarded, Packet: id, Peer: s.Nodes[sink].Addr})
		d.log(sink, journal.Event{At: sent + ms(2), Kind: journal.Delivered, Packet: id, Peer: s.Nodes[relay].Addr})
		for node := range d.journals {
			d.log(node, journal.Event{At: ms(1000*n + 1000), Kind: journal.Tick})
		}
	}
	return d
}

func (d *draft) log(node int, e journal.Event) { d.journals[node] = append(d.journals[node], e) }

// hold puts off what the nodes did within a span until its end.
func (d *draft) hold(during mesh.Span, nodes ...int) {
	for _, node := range nodes {
		for i, e := range d.journals[node] {
			if during.Contains(e.At) {
				d.journals[node][i].At = during.To
			}
		}
	}
}

// search has the source broadcast requests, and the relay learn the way back, at times in milliseconds.
func (d *draft) search(learnt int, requests ...int) {
	for _, at := range requests {
		d.log(source, journal.Event{At: ms(at), Kind: journal.Control, Peer: mesh.Broadcast})
	}
	back := d.scenario.Nodes[source].Addr
	d.log(relay, journal.Event{At: ms(learnt), Kind: journal.RouteChanged, Route: mesh.Route{Destination: back, Paths: []mesh.Path{{NextHop: back, Hops: 1}}}})
}

func (d *draft) erase(during mesh.Span, node int) {
	d.journals[node] = slices.DeleteFunc(d.journals[node], func(e journal.Event) bool { return during.Contains(e.At) })
}

func (d *draft) store(t *testing.T) (dir string) {
	run, err := record.Create(t.TempDir(), d.Manifest, d.scenario, nil)
	must(t, err)
	w := record.NewWriter(run)
	for node, events := range d.journals {
		slices.SortStableFunc(events, func(a, b journal.Event) int { return cmp.Compare(a.At, b.At) })
		for _, e := range events {
			w.Observe(node, &e)
		}
	}
	must(t, w.Close())
	return run.Dir
}

func TestWhatARecordShows(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*draft)
		want   []Stall
	}{
		"nothing is late": {change: func(*draft) {}},
		"the air pauses": {
			func(d *draft) { d.AirStalls = []mesh.Span{span(1000, 3500)} },
			[]Stall{{span(1000, 3500), AirPause, control.AirName}}},
		"a node begins late": {
			func(d *draft) { d.hold(span(0, 300), sink) },
			[]Stall{{span(0, 300), LateStart, "n3"}}},
		"a node stands still over a tick": {
			func(d *draft) { d.hold(span(1900, 2200), relay) },
			[]Stall{{span(2000, 2200), LateTick, "n2"}}},
		"the source stands still between ticks": {
			func(d *draft) { d.hold(span(1400, 1800), source, relay, sink) },
			[]Stall{{span(1500, 1800), LatePacket, "n1"}}},
		"the relay stands still between ticks": {
			func(d *draft) { d.hold(span(1400, 1800), relay, sink) },
			[]Stall{{span(1500, 1800), SlowHop, "n2"}}},
		"the sink stands still between ticks": {
			func(d *draft) { d.hold(span(1400, 1800), sink) },
			[]Stall{{span(1501, 1800), SlowHop, "n3"}}},
		"the air stands still during a search": {
			func(d *draft) { d.search(300, 100) },
			[]Stall{{span(100, 300), SlowHop, "n2"}}},
		"a step brings a packet forward, and the source misses it": {func(d *draft) {
			d.Manual = []scenario.Step{{At: ms(3200), Kind: scenario.SetRate, Flow: scenario.Flow{Name: "f", Rate: 2}}}
		}, []Stall{{span(3200, 3500), LatePacket, "n1"}}},

		"a request is lost, and the next one heard": {change: func(d *draft) { d.search(300, 100, 299) }},
		"packets are lost":                          {change: func(d *draft) { d.erase(span(1400, 1800), relay); d.erase(span(1400, 1800), sink) }},
		"a journal breaks off":                      {change: func(d *draft) { d.erase(span(1400, 5000), relay) }},
		"an agent dies and comes back": {change: func(d *draft) {
			d.erase(span(1200, 3200), relay)
			d.log(relay, journal.Event{At: ms(3200), Kind: journal.Began})
		}},
		"a journal skips events": {change: func(d *draft) {
			d.erase(span(1200, 3200), relay)
			d.log(relay, journal.Event{At: ms(3200), Kind: journal.Skipped})
		}},
		"the source waits for a route": {change: func(d *draft) {
			d.hold(span(1400, 1800), relay, sink)
			for i, e := range d.journals[source] {
				if e.Kind == journal.Forwarded && e.Packet.Number == 1 {
					d.journals[source][i].At = ms(1800)
				}
			}
		}},
		"the relay waits for a route": {change: func(d *draft) {
			d.hold(span(1400, 1800), relay, sink)
			d.log(relay, journal.Event{At: ms(1800), Kind: journal.RouteChanged})
		}},
		"a clock is too poorly known to tell": {change: func(d *draft) {
			d.hold(span(1400, 1800), sink)
			d.Nodes[sink].Clock = record.Clock{{Bound: 300 * time.Millisecond}}
		}},
		"a clock is behind, and its node keeps to it": {change: func(d *draft) {
			for node := range d.Nodes {
				d.Nodes[node].Clock = record.Clock{{Ahead: -300 * time.Millisecond}}
			}
		}},
	} {
		t.Run(name, func(t *testing.T) {
			d := punctual()
			c.change(d)
			got, err := findIn(d.store(t))
			must(t, err)
			testenv.Equal(t, "the stalls", got, c.want)
		})
	}
}

// The simulator never stalls, so whatever shows in its records is the protocol's doing, and must excuse nothing.
func TestNoProtocolPassesForAStall(t *testing.T) {
	// Sources and relays hold packets while the last link is down, and after n3 has lost its table.
	path := filepath.Join(t.TempDir(), "plan.yaml")
	const text = `version: 1
name: outage
duration: 40s
nodes: 4
parameters: {local_repair: true, update_interval: 1s, trigger_interval: 1s}
topology: {links: [[n1, n2], [n2, n3], [n3, n4]]}
flows: [{from: n1, to: n4, rate: 10/s, start: 1s}]
steps: [{at: 20s, cut: [n3, n4]}, {at: 20.3s, restore: [n3, n4]}, {at: 30.02s, stop_node: n3}, {at: 30.04s, start_node: n3}]
`
	must(t, os.WriteFile(path, []byte(text), 0o600))
	p, err := plan.Load(path)
	must(t, err)
	series, err := experiment.Prepare(experiment.Request{Plan: p, Protocols: protocols.Names(), RunsDir: t.TempDir()})
	must(t, err)
	o, err := series.Simulate(t.Context(), experiment.SimOptions{})
	must(t, err)
	stalls, err := findIn(o.Run.Dir)
	must(t, err)
	// The packets that were held leave in a burst, and queue briefly for the air.
	if evidence := Lasting(50 * time.Millisecond)(stalls); len(evidence) > 0 {
		t.Errorf("the simulations show %s", describe(evidence))
	}
}

func TestWhatExcuses(t *testing.T) {
	tick, hop, later := Stall{span(1000, 1100), LateTick, "n1"}, Stall{span(1050, 1250), SlowHop, "n2"}, Stall{span(5000, 5050), LateTick, "n2"}
	for name, c := range map[string]struct {
		excuse Excuse
		want   []Stall
	}{
		"one that is long enough":       {Lasting(200 * time.Millisecond), []Stall{hop}},
		"short ones do not add up":      {Lasting(201 * time.Millisecond), nil},
		"several that cover enough":     {Covering(250*time.Millisecond, span(0, 2000)), []Stall{tick, hop}},
		"an overlap counts once":        {Covering(251*time.Millisecond, span(0, 2000)), nil},
		"only the part within a window": {Covering(51*time.Millisecond, span(1200, 2000)), nil},
		"either of two":                 {Gap.Or(Covering(50*time.Millisecond, span(4000, 6000))), []Stall{later}},
		"a node's own lateness":         {Lasting(time.Millisecond).At("n2"), []Stall{later}},
	} {
		if got := c.excuse([]Stall{later, hop, tick}); !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

// spy is a test that Retry may fail.
type spy struct {
	testing.TB
	said   strings.Builder
	failed bool
}

func (s *spy) Logf(format string, args ...any) { fmt.Fprintf(&s.said, format+"\n", args...) }

func (s *spy) Fatalf(format string, args ...any) {
	s.Logf(format, args...)
	s.failed = true
	runtime.Goexit()
}

func TestRetryGoesOnOnlyOnEvidence(t *testing.T) {
	d := punctual()
	smooth := d.store(t)
	d.hold(span(1900, 2200), relay)
	brief := d.store(t)
	d.hold(span(1900, 2450), relay)
	stalled := d.store(t)

	for name, c := range map[string]struct {
		failures []string // the records of the runs that fail; the next one passes
		runs     int
		failed   bool
		said     string
	}{
		"a pass":              {nil, 1, false, ""},
		"no stall":            {[]string{smooth}, 1, true, "the record shows no stall"},
		"too short a stall":   {[]string{brief}, 1, true, "no stall explains that; the record shows a late tick at n2, 200ms from 2.000s"},
		"a stall":             {[]string{stalled}, 2, false, "run 1: it lost packets\nthat is put down to a late tick at n2, 450ms from 2.000s"},
		"a stall, then none":  {[]string{stalled, smooth}, 2, true, "run 2: it lost packets\nno stall explains that"},
		"a stall in each run": {slices.Repeat([]string{stalled}, maxRuns), maxRuns, true, "each of 10 runs failed"},
		"no record":           {[]string{t.TempDir()}, 1, true, "cannot be read"},
	} {
		s, runs := &spy{TB: t}, 0
		var test sync.WaitGroup
		test.Go(func() {
			Retry(s, func() (string, *Failure) {
				if runs++; runs > len(c.failures) {
					return stalled, nil
				}
				return c.failures[runs-1], Lasting(400*time.Millisecond).Failf("it lost %s", "packets")
			})
		})
		test.Wait()
		if runs != c.runs || s.failed != c.failed || !strings.Contains(s.said.String(), c.said) {
			t.Errorf("%s: after %d runs, failed is %v, and it said:\n%s", name, runs, s.failed, &s.said)
		}
	}
}
