package controller

import (
	"bytes"
	"context"
	"errors"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/meshctl/meshctl/internal/base/monoclock"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/controltest"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/nodehost"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/results/score"
)

const second = mesh.Time(time.Second)

var kit = scenario.Roster{{Name: "a", Addr: 1}, {Name: "b", Addr: 2}, {Name: "c", Addr: 3}, {Name: "spare", Addr: 4}}

// desk is a physical kit in simulated time: real node hosts, whose radios all hear each other after a millisecond.
type desk struct {
	*Controller
	t            *testing.T
	dir          string
	key          control.Key
	hub          *controltest.Hub
	journalLimit int64
	drivers      map[mesh.Name]nodehost.Driver

	mu    sync.Mutex
	hosts map[mesh.Addr]*nodehost.Host
	stops map[mesh.Addr]func()
}

func onDesk(t *testing.T, prepare func(*desk), test func(*desk)) {
	synctest.Test(t, func(t *testing.T) {
		d := &desk{t: t, dir: t.TempDir(), key: control.NewKey(), hub: &controltest.Hub{},
			hosts: map[mesh.Addr]*nodehost.Host{}, stops: map[mesh.Addr]func(){}}
		if prepare != nil {
			prepare(d)
		}
		client := control.NewClient(d.key, "ann@field", d.hub.Controller())
		d.Controller = New(client, record.Physical, &scenario.Scenario{Protocol: "aodv", End: mesh.Never, Nodes: kit, Topology: scenario.Topology{Layout: scenario.Cell}})
		for _, n := range kit {
			d.boot(n, monoclock.Fake("first").Skewed(time.Duration(n.Addr)*24*time.Hour, 0))
			defer func() { d.powerOff(n) }()
		}
		defer client.Close()
		defer d.Close()
		d.check(d.AwaitRoster(t.Context(), kit))
		test(d)
	})
}

func (d *desk) check(err error) {
	if d.t.Helper(); err != nil {
		d.t.Fatal(err)
	}
}

func (d *desk) boot(n scenario.Node, clock monoclock.Clock) {
	s, err := nodehost.New(nodehost.Config{
		Name: n.Name, Addr: n.Addr, Key: d.key.Public(), Clock: clock, Links: []control.Link{d.hub.Node(n.Name)}, Radio: d,
		StateDir: filepath.Join(d.dir, string(n.Name)), JournalLimit: d.journalLimit, Driver: d.drivers[n.Name], Protocol: "aodv",
	})
	if err != nil {
		d.t.Error(err)
		return
	}
	ctx, stop := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { s.Run(ctx) })
	d.mu.Lock()
	defer d.mu.Unlock()
	d.hosts[n.Addr], d.stops[n.Addr] = s, func() { stop(); running.Wait() }
}

func (d *desk) powerOff(n scenario.Node) {
	d.mu.Lock()
	stop := d.stops[n.Addr]
	delete(d.hosts, n.Addr)
	d.mu.Unlock()
	stop()
}

func (d *desk) Feedback() mesh.Feedback { return mesh.FullFeedback }

func (d *desk) QueueLength() int { return 0 }

func (d *desk) Send(frame mesh.Frame) mesh.Outcome {
	frame.Payload = bytes.Clone(frame.Payload)
	time.AfterFunc(time.Millisecond, func() {
		d.mu.Lock()
		hosts := maps.Clone(d.hosts)
		d.mu.Unlock()
		outcome := mesh.NotAcked
		for addr, s := range hosts {
			if addr == frame.To || frame.To == mesh.Broadcast && addr != frame.From {
				s.Receive(frame)
				outcome = mesh.Acked
			}
		}
		if sender := hosts[frame.From]; sender != nil && frame.To != mesh.Broadcast {
			sender.Report(mesh.Report{Frame: frame, Outcome: outcome})
		}
	})
	return 0
}

// chain is a, b and c in a row, which only the nodes' filters can make of a desk.
func chain(end mesh.Time) *scenario.Scenario {
	link := func(from, to mesh.Addr) scenario.Link {
		return scenario.Link{From: from, To: to, Forward: scenario.Delivering(1), Reverse: scenario.Delivering(1)}
	}
	return &scenario.Scenario{
		Protocol: "aodv", End: end, Nodes: kit[:3],
		Topology: scenario.Topology{Layout: scenario.Graph, Imposed: true, Links: []scenario.Link{link(1, 2), link(2, 3)}},
		Flows:    []scenario.Flow{{Name: "f", From: 1, To: 3, Rate: 10, Size: 100, Start: second, Stop: end - second}},
	}
}

func (d *desk) conduct(ctx context.Context, s *scenario.Scenario) (*record.Run, score.Result, error) {
	run, err := record.Create(filepath.Join(d.dir, "runs"), record.Manifest{Seed: 1}, s, nil)
	d.check(err)
	release, err := d.Hold(ctx)
	d.check(err)
	defer release()
	if err := d.Conduct(ctx, run); err != nil {
		return run, score.Result{}, err
	}
	m, err := score.Measure(run)
	d.check(err)
	return run, score.Grade(run, m), nil
}

func (d *desk) journalsOnNodes() []string {
	paths, _ := filepath.Glob(filepath.Join(d.dir, "*", "journals", "*"))
	return paths
}

func TestADeskRunsAChainExactly(t *testing.T) {
	onDesk(t, nil, func(d *desk) {
		run, result, err := d.conduct(d.t.Context(), chain(20*second))
		d.check(err)
		m := result.Metrics
		if !result.Complete || m["sent"] != 180 || m["pdr"] != 1 || m["hops_mean"] != 2 || m["delay_p50_ms"] != 2 || !run.Filtered {
			d.t.Errorf("got %+v", result)
		}
		if run.Nodes[0].Detector != "ack" || len(d.journalsOnNodes()) > 0 {
			d.t.Errorf("the detector is %q, and the nodes still hold %v", run.Nodes[0].Detector, d.journalsOnNodes())
		}
	})
}

func TestARebootedNodeIsArmedAgain(t *testing.T) {
	for keeps, lostFrom := range map[string]mesh.Time{"disk": 9 * second, "memory": 5 * second} {
		onDesk(t, nil, func(d *desk) {
			sink := kit[2]
			time.AfterFunc(10*time.Second, func() {
				if d.powerOff(sink); keeps == "memory" {
					_ = os.RemoveAll(filepath.Join(d.dir, "c"))
				}
			})
			time.AfterFunc(20*time.Second, func() { d.boot(sink, monoclock.Fake("second")) })
			_, result, err := d.conduct(d.t.Context(), chain(60*second))
			d.check(err)
			if len(result.Gaps) != 1 || result.Gaps[0].Node != "c" || result.Gaps[0].From < lostFrom || result.Gaps[0].To > 25*second {
				d.t.Fatalf("journal in %s: want one gap, until soon after 20s; got %v", keeps, result.Gaps)
			}
			if m := result.Metrics; m["delivered"] < 250 || m["delay_p50_ms"] != 2 || len(d.journalsOnNodes()) > 0 {
				d.t.Errorf("journal in %s: want traffic after the reboot, timed by the new clock; got %v", keeps, m)
			}
		})
	}
}

func TestAControllerThatSleptLeavesTheClocksAlone(t *testing.T) {
	onDesk(t, nil, func(d *desk) {
		run, _, err := d.conduct(d.t.Context(), chain(10*second))
		d.check(err)
		before := slices.Clone(run.Nodes[0].Clock)
		run.Origin.At += 10 * time.Minute // its monotonic clock has that much less to show since the start
		if d.check(d.Collect(d.t.Context(), run, false)); !slices.Equal(run.Nodes[0].Clock, before) {
			d.t.Errorf("the samples went from %v to %v", before, run.Nodes[0].Clock)
		}
	})
}

func TestARunThatANodeWasLeftInCanBeForcedOut(t *testing.T) {
	var replies atomic.Int32
	onDesk(t, func(d *desk) {
		d.hub.Delay = func(node mesh.Name, toNode bool) time.Duration {
			// The node takes its arming, and then its link fails.
			if node == "a" && (toNode && replies.Load() > 2+clockRoundTrips || !toNode && replies.Add(1) > 2+clockRoundTrips) {
				return -1
			}
			return 0
		}
	}, func(d *desk) {
		if run, _, err := d.conduct(d.t.Context(), chain(3600*second)); !errors.Is(err, ErrNotStarted) || run.Session == "" {
			d.t.Fatalf("got %v, with the session %q in the folder", err, run.Session)
		}
		replies.Store(math.MinInt32)
		if _, _, err := d.conduct(d.t.Context(), chain(10*second)); err == nil || !strings.Contains(err.Error(), "--force") {
			d.t.Fatalf("arming over it gives %v", err)
		}
		d.check(d.EndOrphans(d.t.Context()))
		if _, result, err := d.conduct(d.t.Context(), chain(10*second)); err != nil || !result.Complete {
			d.t.Fatalf("the next run gives %+v, %v", result, err)
		}
	})
}

func TestArmingIsTriedAgainUntilAllStartTogether(t *testing.T) {
	var replies atomic.Int32
	onDesk(t, func(d *desk) {
		d.hub.Delay = func(node mesh.Name, toNode bool) time.Duration {
			// The node answers a hold, a put and the probes at once, and then turns slow.
			if node == "a" && !toNode && replies.Add(1) > 2+clockRoundTrips {
				return 700 * time.Millisecond
			}
			return 0
		}
	}, func(d *desk) {
		_, result, err := d.conduct(d.t.Context(), chain(10*second))
		if d.check(err); !result.Complete || result.Metrics["delivered"] != 80 || len(d.journalsOnNodes()) > 0 {
			d.t.Errorf("got %+v, and the nodes still hold %v", result, d.journalsOnNodes())
		}
	})
}

func TestANodeAtAnotherAddressStopsTheRunBeforeItStarts(t *testing.T) {
	onDesk(t, nil, func(d *desk) {
		s := chain(10 * second)
		s.Nodes = scenario.Roster{kit[0], kit[1], kit[2], {Name: "spare", Addr: 9}}
		if _, _, err := d.conduct(d.t.Context(), s); !errors.Is(err, ErrNotStarted) || !strings.Contains(err.Error(), "provision it again") {
			d.t.Fatalf("got %v", err)
		}
		time.Sleep(2 * control.HeartbeatInterval)
		if _, result, err := d.conduct(d.t.Context(), chain(10*second)); err != nil || !result.Complete {
			d.t.Fatalf("the next run gives %+v, %v", result, err)
		}
	})
}

func TestAJournalThatOutgrowsDiskAndMemoryHasAGap(t *testing.T) {
	onDesk(t, func(d *desk) { d.journalLimit = 1 << 20 }, func(d *desk) {
		s := chain(70 * second)
		s.Flows[0].Rate = 2000
		_, result, err := d.conduct(d.t.Context(), s)
		d.check(err)
		if len(result.Gaps) == 0 || result.Gaps[0].Node != "a" || !strings.Contains(result.Gaps[0].Why, "journal_limit") || result.Metrics["pdr"] < 0.99 {
			d.t.Errorf("want a gap with its cause, and no loss for it; got %+v", result)
		}
	})
}

func TestLiveWorkIsRecordedAsItStands(t *testing.T) {
	onDesk(t, nil, func(d *desk) {
		for _, step := range []scenario.Step{
			{Kind: scenario.StartFlow, Flow: scenario.Flow{Name: "f", From: 1, To: 3, Rate: 10, Stop: mesh.Never}},
			{Kind: scenario.Cut, Node: 1, Peer: 3},
		} {
			_, err := d.Act(d.t.Context(), func(*scenario.Scenario, mesh.Time) (scenario.Step, error) { return step, nil })
			d.check(err)
		}
		ctx, stop := context.WithTimeout(d.t.Context(), time.Hour)
		time.AfterFunc(10*time.Second, stop)
		_, result, err := d.conduct(ctx, d.Onward())
		if d.check(err); !result.Complete || result.Metrics["hops_mean"] != 2 || result.Metrics["delivered"] < 90 {
			d.t.Errorf("want ten whole seconds of the flow going round the cut; got %+v", result)
		}
	})
}
