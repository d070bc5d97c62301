package doctor

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/meshctl/meshctl/internal/base/monoclock"
	"github.com/meshctl/meshctl/internal/base/version"
	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/controltest"
	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/nodehost"
)

// standIn describes the radios of a kit whose node hosts are real. Nodes are numbered from 1.
type standIn struct {
	nodes int
	// crosses is the chance of one transmission. An ACK is a broadcast to it.
	crosses func(from, to int, unicast bool) mesh.Chance
	// attempts is the MAC's limit, and reports whether the driver tells how each unicast fared.
	attempts int
	reports  bool
	// spacing is the least time between two frames of one node.
	spacing time.Duration
	// rssi is that of every frame.
	rssi mesh.Signal
	// radio changes what a node says of its interface.
	radio func(node int, radio *health.Radio)
}

// links gives pairs such as "1-2" a chance both ways, and every other pair the rest.
func links(rest mesh.Chance, pairs map[string]mesh.Chance) func(from, to int, unicast bool) mesh.Chance {
	return func(from, to int, _ bool) mesh.Chance {
		if chance, listed := pairs[fmt.Sprintf("%d-%d", min(from, to), max(from, to))]; listed {
			return chance
		}
		return rest
	}
}

// standInKit runs in simulated time.
type standInKit struct {
	standIn
	inventory *inventory.Inventory
	client    *control.Client
	hosts     []*nodehost.Host
	inFlight  sync.WaitGroup
}

func (s standIn) run(t *testing.T, test func(*testing.T, *standInKit)) {
	synctest.Test(t, func(t *testing.T) {
		inv, err := inventory.Parse("inventory.yaml", fmt.Appendf(nil, "version: 1\nkind: physical\nbroker: tcp://192.0.2.1\nnodes: %d", s.nodes))
		if err != nil {
			t.Fatal(err)
		}
		key, hub := control.NewKey(), &controltest.Hub{}
		k := &standInKit{standIn: s, inventory: inv, client: control.NewClient(key, "ann@field", hub.Controller())}
		defer k.client.Close()
		for i, member := range inv.Roster() {
			host, err := nodehost.New(nodehost.Config{
				Name: member.Name, Addr: member.Addr, Key: key.Public(), Clock: monoclock.Fake("boot"), Links: []control.Link{hub.Node(member.Name)},
				Radio: &standInRadio{kit: k, node: i + 1, rand: mesh.Seed(i).Rand()}, StateDir: t.TempDir(), Protocol: "aodv",
				Examine: func(facts *health.Facts) {
					facts.Room, facts.Radio = 1<<30, &health.Radio{Interface: "wlan0", MAC: fmt.Sprint(i), Cell: wantedCell(inv.Radio)}
					if s.radio != nil {
						s.radio(i+1, facts.Radio)
					}
				},
			})
			if err != nil {
				t.Fatal(err)
			}
			k.hosts = append(k.hosts, host)
		}
		ctx, stop := context.WithCancel(t.Context())
		var running sync.WaitGroup
		defer k.inFlight.Wait()
		defer running.Wait()
		defer stop()
		for _, host := range k.hosts {
			running.Go(func() { host.Run(ctx) })
		}
		time.Sleep(2 * control.HeartbeatInterval)
		test(t, k)
	})
}

func (k *standInKit) snapshot() *snapshot {
	s := &snapshot{inventory: k.inventory, version: version.String()}
	for i, member := range k.inventory.Roster() {
		s.nodes = append(s.nodes, &nodeState{Node: member, listed: k.inventory.Nodes[i]})
	}
	s.refresh(k.client)
	return s
}

type standInRadio struct {
	kit  *standInKit
	node int
	rand *rand.Rand
	free time.Time
}

func (r *standInRadio) QueueLength() int { return 0 }

func (r *standInRadio) Feedback() mesh.Feedback { return mesh.Feedback{Acks: r.kit.reports} }

func (r *standInRadio) Send(frame mesh.Frame) mesh.Outcome {
	k := r.kit
	frame.Payload, frame.Signal = bytes.Clone(frame.Payload), k.rssi
	report := mesh.Report{Frame: frame, Outcome: mesh.NotAcked}
	var receivers []*nodehost.Host
	for i, member := range k.inventory.Roster() {
		arrived := frame.To == mesh.Broadcast && i+1 != r.node && k.crosses(r.node, i+1, false).Happens(r.rand)
		for frame.To == member.Addr && report.Outcome != mesh.Acked && int(report.Attempts) < k.attempts {
			report.Attempts++
			if k.crosses(r.node, i+1, true).Happens(r.rand) {
				if arrived = true; k.crosses(i+1, r.node, false).Happens(r.rand) {
					report.Outcome = mesh.Acked
				}
			}
		}
		if arrived {
			receivers = append(receivers, k.hosts[i])
		}
	}
	wait := max(time.Until(r.free), 0) + max(k.spacing, time.Millisecond)
	r.free = time.Now().Add(wait)
	k.inFlight.Go(func() {
		time.Sleep(wait)
		for _, host := range receivers {
			host.Receive(frame)
		}
		if frame.To != mesh.Broadcast { // a node host must pass over a report that its Feedback disowns
			k.hosts[r.node-1].Report(report)
		}
	})
	return 0
}

// expectFindings wants one finding for each pattern, in order. A * in a pattern stands for any text.
func expectFindings(t *testing.T, findings []Finding, patterns ...string) {
	t.Helper()
	var got []string
	for _, f := range findings {
		got = append(got, fmt.Sprintf("%s %s %v", f.Severity, f.Check, f))
	}
	if !slices.EqualFunc(got, patterns, func(text, pattern string) bool {
		return regexp.MustCompile("^" + strings.ReplaceAll(regexp.QuoteMeta(pattern), `\*`, ".*")).MatchString(text)
	}) {
		t.Errorf("got %q\nwant %q", got, patterns)
	}
}
