package doctor

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/base/monoclock"
	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/kit/serialrelay"
	"github.com/meshctl/meshctl/internal/mesh"
)

// healthy is three radios that all hear each other. The third is on a serial line.
func healthy(t *testing.T) *chart {
	inv, err := inventory.Parse("inventory.yaml", []byte("version: 1\nkind: physical\nbroker: tcp://192.0.2.1\nnodes: [n1, n2, {name: n3, serial: {port: /dev/ttyUSB0}}]"))
	if err != nil {
		t.Fatal(err)
	}
	c := &chart{inventory: inv, version: "v1", peers: map[mesh.Name]control.Peer{}, ports: []serialrelay.Port{{Node: "n3", Path: "/dev/ttyUSB0", Frames: 100}}}
	for i, n := range inv.Roster() {
		p := &patient{
			Node: n, listed: inv.Nodes[i], hails: map[mesh.Addr]health.Tally{}, clock: readings(time.Millisecond, 0),
			Peer:  control.Peer{Heard: time.Now().Add(time.Hour), Status: control.Status{Addr: n.Addr, Version: "v1"}}, // however slow the test
			facts: &health.Facts{Room: 1 << 30, Radio: &health.Radio{Interface: "wlan0", MAC: fmt.Sprint(i), Cell: wantedCell(inv.Radio)}},
		}
		for _, other := range inv.Roster() {
			if other != n {
				p.hails[other.Addr] = health.Tally{Broadcasts: broadcastHails, Unicasts: 1}
				p.greeted = append(p.greeted, other.Addr)
			}
		}
		c.patients = append(c.patients, p)
	}
	return c
}

// readings are ten seconds apart, on a clock that gains so much in that time.
func readings(bound, gain time.Duration) []control.Reading {
	now := time.Now()
	return []control.Reading{{Local: now, Bound: bound}, {Local: now.Add(10 * time.Second), Remote: monoclock.Time(10*time.Second + gain), Bound: bound}}
}

func silence(p *patient) { p.Peer, p.facts, p.hails = control.Peer{}, nil, nil }

// TestEachFaultGivesOneFinding spoils n2, or where it says so n3.
func TestEachFaultGivesOneFinding(t *testing.T) {
	type spoil = func(c *chart, n2, n3 *patient)
	for want, spoil := range map[string]spoil{
		"": func(*chart, *patient, *patient) {},

		"fatal unreachable n2: it has not been heard; check its power": func(_ *chart, p, _ *patient) { silence(p) },
		"fatal unreachable n2: it has not been heard, and the embedded broker listens only on this machine": func(c *chart, p, _ *patient) {
			silence(p)
			c.inventory.Broker.URL, c.broker = "", "tcp://127.0.0.1:1883"
		},
		"fatal unreachable n3: /dev/ttyUSB0: there is no such port; plug it in": func(c *chart, _, p *patient) {
			silence(p)
			c.ports[0].Trouble = "/dev/ttyUSB0: there is no such port; plug it in"
		},
		"fatal unreachable n3: n2 answers on its port": func(c *chart, _, p *patient) { silence(p); c.ports[0].Node = "n2" },
		"fatal unreachable n3: it has not been heard; check that `meshctl bridge --host attic` runs": func(c *chart, _, p *patient) {
			silence(p)
			p.listed.Serial.Host, c.ports = "attic", nil
		},
		"fatal unreachable n2: its heartbeats arrive, but": func(_ *chart, p, _ *patient) { p.facts, p.refusal = nil, control.ErrNoAnswer },
		"fatal wrong_key n2: it holds another lab's key": func(_ *chart, p, _ *patient) {
			p.facts, p.refusal = nil, errors.Join(&control.Refusal{Cause: control.WrongKey})
		},
		"fatal version n2: it speaks version 2":         func(_ *chart, p, _ *patient) { silence(p); p.Unreadable = control.VersionError{Got: 2} },
		"warning version n2: its agent is version v0 ,": func(_ *chart, p, _ *patient) { p.Status.Version = "v0\x1b" },

		"fatal duplicate_identity n2: two agents":                  func(_ *chart, p, _ *patient) { p.TwinHeard = p.Heard },
		"fatal duplicate_identity n2: its radio has the MAC":       func(_ *chart, p, _ *patient) { p.facts.Radio.MAC = "0" },
		"fatal duplicate_identity old: it is not in the inventory": func(c *chart, p, _ *patient) { c.peers["old"] = p.Peer },
		"fatal wrong_address n2: its address is 10.77.0.9":         func(_ *chart, p, _ *patient) { p.Status.Addr += 7 },

		"fatal split_cell n2: wlan0 is in cell 6a, the others in 02:ca:fe:00:00:01": func(_ *chart, p, _ *patient) { p.facts.Radio.Cell.BSSID = "6a" },
		"fatal split_cell n1: wlan0 is in cell 02:ca:fe:00:00:01, the others in 6a": func(_ *chart, p, q *patient) {
			p.facts.Radio.Cell.BSSID, q.facts.Radio.Cell.BSSID = "6a", "6a"
		},
		`fatal split_cell n2: wlan0 is in the ibss network "home"`:                func(_ *chart, p, _ *patient) { p.facts.Radio.Cell.SSID = "home" },
		"fatal wrong_channel n2: wlan0 is on channel 6, and the inventory says 1": func(_ *chart, p, _ *patient) { p.facts.Radio.Cell.Channel = 6 },
		"warning wrong_channel n2: wlan0 is on channel 6, the others on 1": func(c *chart, p, _ *patient) {
			for _, each := range c.patients {
				each.listed.Radio.Mode = inventory.Untouched
			}
			p.facts.Radio.Cell.Channel = 6
		},
		"fatal rfkill n2: blocked; unblock it": func(_ *chart, p, _ *patient) {
			p.facts.Problems = []health.Problem{health.Fatal(health.Blocked, "blocked", "unblock it")}
		},

		"warning one_way_link n2: one-way link: it hears 0 of 20 broadcasts from n3, which heard 20": func(_ *chart, p, q *patient) {
			delete(p.hails, q.Addr)
			q.greeted = nil
		},
		"warning no_unicast n3: its broadcasts reach n1, n2": func(c *chart, _, q *patient) {
			for _, p := range c.patients[:2] {
				p.hails[q.Addr] = health.Tally{Broadcasts: broadcastHails}
			}
		},
		"warning isolated n2: it has no two-way link": func(c *chart, p, _ *patient) {
			for _, each := range c.patients {
				delete(each.hails, p.Addr)
				each.greeted = nil
			}
			clear(p.hails)
		},

		"warning clock n2: its clock can be read only to within 80ms": func(_ *chart, p, _ *patient) { p.clock = readings(80*time.Millisecond, 100*time.Millisecond) },
		"warning clock n2: its clock drifts by -2000 ppm":             func(_ *chart, p, _ *patient) { p.clock = readings(time.Millisecond, -20*time.Millisecond) },
		"fatal disk n2: its disk is full":                             func(_ *chart, p, _ *patient) { p.facts.Room = 0 },
		"warning disk n2: it has 1024 KiB free":                       func(_ *chart, p, _ *patient) { p.facts.Room = 1 << 20 },
		"warning serial_line n3: 20 of 120 frames":                    func(c *chart, _, _ *patient) { c.ports[0].Damaged = 20 },
		"warning agent n2: it reports that it ails; mend it":          func(_ *chart, p, _ *patient) { p.facts, p.Status.Trouble = nil, "reports that it ails; mend it" },
	} {
		c := healthy(t)
		spoil(c, c.patients[1], c.patients[2])
		var got []string
		for _, f := range c.judge() {
			got = append(got, fmt.Sprintf("%s %s %v", f.Severity, f.Check, f))
		}
		if len(got) != min(len(want), 1) || !strings.HasPrefix(strings.Join(got, ""), want) {
			t.Errorf("got %q\nwant %q", got, want)
		}
	}
}
