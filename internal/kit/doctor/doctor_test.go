package doctor

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/base/diagnosis"
	"github.com/meshctl/meshctl/internal/base/monoclock"
	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/kit/serialrelay"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// healthy is three radios that all hear each other. The third is on a serial line.
func healthy(t *testing.T) *snapshot {
	inv, err := inventory.Parse("inventory.yaml", []byte("version: 1\nkind: physical\nbroker: tcp://192.0.2.1\nnodes: [n1, n2, {name: n3, serial: {port: /dev/ttyUSB0}}]"))
	if err != nil {
		t.Fatal(err)
	}
	s := &snapshot{inventory: inv, version: "v1", peers: map[mesh.Name]control.Peer{}, ports: []serialrelay.Port{{Node: "n3", Path: "/dev/ttyUSB0", Frames: 100}}}
	for i, member := range inv.Roster() {
		n := &nodeState{
			Node: member, listed: inv.Nodes[i], tallies: map[mesh.Addr]health.Tally{}, broadcasts: 20, unicasts: map[mesh.Addr]int{},
			clock: readings(time.Millisecond, 0),
			Peer:  control.Peer{Heard: time.Now().Add(time.Hour), Status: control.Status{Addr: member.Addr, Version: "v1", Revision: param.LatestRevision}}, // however slow the test
			facts: &health.Facts{Room: 1 << 30, Radio: &health.Radio{Interface: "wlan0", MAC: fmt.Sprint(i), Cell: wantedCell(inv.Radio)}},
		}
		for _, other := range inv.Roster() {
			if other != member {
				n.tallies[other.Addr] = health.Tally{Broadcasts: 20, Unicasts: 20}
				n.unicasts[other.Addr] = 20
			}
		}
		s.nodes = append(s.nodes, n)
	}
	return s
}

// readings are ten seconds apart, on a clock that gains so much in that time.
func readings(bound, gain time.Duration) []control.Reading {
	now := time.Now()
	return []control.Reading{{Local: now, Bound: bound}, {Local: now.Add(10 * time.Second), Remote: monoclock.Time(10*time.Second + gain), Bound: bound}}
}

func silence(n *nodeState) { n.Peer, n.facts, n.tallies = control.Peer{}, nil, nil }

// TestEachFaultGivesOneFinding injects a fault at n2, or where it says so at n3.
func TestEachFaultGivesOneFinding(t *testing.T) {
	type inject = func(s *snapshot, n2, n3 *nodeState)
	for want, inject := range map[string]inject{
		"": func(*snapshot, *nodeState, *nodeState) {},

		"fatal unreachable n2: it has not been heard; check its power": func(_ *snapshot, n, _ *nodeState) { silence(n) },
		"fatal unreachable n2: it has not been heard, and the embedded broker listens only on this machine": func(s *snapshot, n, _ *nodeState) {
			silence(n)
			s.inventory.Broker.URL, s.broker = "", "tcp://127.0.0.1:1883"
		},
		"fatal unreachable n3: /dev/ttyUSB0: there is no such port; plug it in": func(s *snapshot, _, n *nodeState) {
			silence(n)
			s.ports[0].Trouble = "/dev/ttyUSB0: there is no such port; plug it in"
		},
		"fatal unreachable n3: a; b; plug it in": func(s *snapshot, _, n *nodeState) {
			silence(n)
			s.ports[0].Trouble, s.ports[0].Diagnosis = "not read", &diagnosis.Diagnosis{Cause: "a; b", Remedy: "plug it in"}
		},
		"fatal unreachable n3: n2 answers on its port": func(s *snapshot, _, n *nodeState) { silence(n); s.ports[0].Node = "n2" },
		"fatal unreachable n3: it has not been heard; check that `meshctl bridge --host attic` runs": func(s *snapshot, _, n *nodeState) {
			silence(n)
			n.listed.Serial.Host, s.ports = "attic", nil
		},
		"fatal unreachable n2: its heartbeats arrive, but": func(_ *snapshot, n, _ *nodeState) { n.facts, n.refusal = nil, control.ErrNoAnswer },
		"fatal wrong_key n2: it holds another lab's key": func(_ *snapshot, n, _ *nodeState) {
			n.facts, n.refusal = nil, errors.Join(&control.Refusal{Cause: control.WrongKey})
		},
		"fatal version n2: it speaks version 2":                                             func(_ *snapshot, n, _ *nodeState) { silence(n); n.Unreadable = control.VersionError{Got: 2} },
		"warning version n2: its agent is an earlier version, with no hop acknowledgements": func(_ *snapshot, n, _ *nodeState) { n.Status.Revision = param.FirstRevision },
		"warning version n2: its agent is version v0 ,":                                     func(_ *snapshot, n, _ *nodeState) { n.Status.Version = "v0\x1b" },

		"fatal duplicate_identity n2: two agents":                  func(_ *snapshot, n, _ *nodeState) { n.TwinHeard = n.Heard },
		"fatal duplicate_identity n2: its radio has the MAC":       func(_ *snapshot, n, _ *nodeState) { n.facts.Radio.MAC = "0" },
		"fatal duplicate_identity old: it is not in the inventory": func(s *snapshot, n, _ *nodeState) { s.peers["old"] = n.Peer },
		"fatal wrong_address n2: its address is 10.77.0.9":         func(_ *snapshot, n, _ *nodeState) { n.Status.Addr += 7 },

		"fatal split_cell n2: wlan0 is in cell 6a, the others in 02:ca:fe:00:00:01": func(_ *snapshot, n, _ *nodeState) {
			n.facts.Radio.Cell.BSSID, n.tallies = "6a", nil
		},
		"fatal split_cell n1: wlan0 is in cell 02:ca:fe:00:00:01, the others in 6a": func(_ *snapshot, n, other *nodeState) {
			n.facts.Radio.Cell.BSSID, other.facts.Radio.Cell.BSSID, n.tallies, other.tallies = "6a", "6a", nil, nil
		},
		`fatal split_cell n2: wlan0 is in the ibss network "home"`:                func(_ *snapshot, n, _ *nodeState) { n.facts.Radio.Cell.SSID = "home" },
		"fatal wrong_channel n2: wlan0 is on channel 6, and the inventory says 1": func(_ *snapshot, n, _ *nodeState) { n.facts.Radio.Cell.Channel = 6 },
		"warning wrong_channel n2: wlan0 is on channel 6, the others on 1": func(s *snapshot, n, _ *nodeState) {
			for _, each := range s.nodes {
				each.listed.Radio.Mode = inventory.Untouched
			}
			n.facts.Radio.Cell.Channel = 6
		},
		"fatal rfkill n2: blocked; unblock it": func(_ *snapshot, n, _ *nodeState) {
			n.facts.Problems = []health.Problem{health.Fatal(health.Blocked, "blocked", "unblock it")}
		},

		"warning one_way_link n2: one-way link: it hears 0% of the broadcasts from n3, which heard 100%": func(_ *snapshot, n, other *nodeState) {
			delete(n.tallies, other.Addr)
			clear(other.unicasts)
		},
		"warning no_unicast n3: its broadcasts reach n1, n2": func(s *snapshot, _, other *nodeState) {
			for _, n := range s.nodes[:2] {
				n.tallies[other.Addr] = health.Tally{Broadcasts: 20}
			}
		},
		"warning isolated n2: it has no two-way link": func(s *snapshot, n, _ *nodeState) {
			for _, each := range s.nodes {
				delete(each.tallies, n.Addr)
				clear(each.unicasts)
			}
			clear(n.tallies)
		},

		"warning clock n2: its clock can be read only to within 80ms": func(_ *snapshot, n, _ *nodeState) { n.clock = readings(80*time.Millisecond, 100*time.Millisecond) },
		"warning clock n2: its clock drifts by -2000 ppm":             func(_ *snapshot, n, _ *nodeState) { n.clock = readings(time.Millisecond, -20*time.Millisecond) },
		"fatal disk n2: its disk is full":                             func(_ *snapshot, n, _ *nodeState) { n.facts.Room = 0 },
		"warning disk n2: it has 1024 KiB free":                       func(_ *snapshot, n, _ *nodeState) { n.facts.Room = 1 << 20 },
		"warning serial_line n3: 20 of 120 frames":                    func(s *snapshot, _, _ *nodeState) { s.ports[0].Damaged = 20 },
		"warning agent n2: it reports that it fails; fix it":          func(_ *snapshot, n, _ *nodeState) { n.facts, n.Status.Trouble = nil, "reports that it fails; fix it" },
	} {
		s := healthy(t)
		inject(s, s.nodes[1], s.nodes[2])
		var got []string
		for _, f := range s.judge() {
			got = append(got, fmt.Sprintf("%s %s %v", f.Severity, f.Check, f))
		}
		if len(got) != min(len(want), 1) || !strings.HasPrefix(strings.Join(got, ""), want) {
			t.Errorf("got %q\nwant %q", got, want)
		}
	}
}
