//go:build system && linux

package systest

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/testenv/stall"
	"github.com/meshctl/meshctl/internal/world/nullmodem"
)

// Radios hear each other if their masks share a bit, so each link has a bit.
const (
	chain   = "1 3 6 4"   // n1-n2-n3-n4
	diamond = "3 5 10 12" // n1-n2-n4 and n1-n3-n4
)

// hop is one of the two links of a path through the diamond.
type hop struct {
	fromSource bool
	masks      map[string]string // of the diamond without it, by the path's relay
}

var (
	firstHop  = hop{true, map[string]string{"n2": "2 5 10 12", "n3": "1 5 10 12"}}
	secondHop = hop{false, map[string]string{"n2": "3 5 10 8", "n3": "3 5 10 4"}}
)

func (h hop) sender(relay string) string {
	if h.fromSource {
		return "n1"
	}
	return relay
}

var otherRelay = map[string]string{"n2": "n3", "n3": "n2"}

// setups are the ways in which a node can be provisioned, as the radio of an inventory.
var setups = map[string]string{
	"ibss":      "{mode: ibss, channel: 6}",
	"mesh":      "{mode: mesh, channel: 11, tx_power: 15}",
	"rates":     "{mode: ibss, channel: 6, basic_rate: 12, data_rate: 18, tx_power: 15}",
	"slow":      "{mode: ibss, channel: 6, profile: 802.11b, basic_rate: 2, data_rate: 5.5}",
	"split":     `{mode: ibss, channel: 6, bssid: "6a:10:0c:3e:91:07"}`,
	"detuned":   "{mode: ibss, channel: 1}",
	"forbidden": "{mode: ibss, channel: 14}",
	"plain":     "{mode: ibss, channel: 6, interface: wlan1}",
}

// wifiKit is four real agents on emulated radios: n1 to n3 on the embedded broker, and n4 on a 115200-baud line.
type wifiKit struct {
	controller
	*machine
	port string
}

const brokerAddress = "127.0.0.1:18830"

func startWiFiKit(t testing.TB) *wifiKit {
	line, err := nullmodem.New(nullmodem.Config{Dir: t.TempDir()})
	must(t, err)
	t.Cleanup(func() { must(t, line.Close()) })
	k := &wifiKit{controller: newController(t, ""), port: line.ControllerPath}
	for setup := range setups {
		k.expect(t, setup)
		for _, node := range nodes[:3] {
			k.meshctl(t, fmt.Sprintf("provision %s --out kit/%s/%[1]s --broker tcp://%[3]s", node, setup, guestBroker))
		}
		k.meshctl(t, "provision n4 --out kit/"+setup+"/n4")
	}
	k.expect(t, "ibss")
	up := daemon(t, k.command("up"))
	root := newImage(t, kitInit)
	root.copyFolder(t, "kit", filepath.Join(k.dir, "kit"))
	for _, program := range []string{"meshagent", "medium", "plainradio"} {
		root.put(t, "bin/"+program, readFile(t, built(program)))
	}
	k.machine = boot(t, root, line.NodePath, 3)
	up.await(t, "is up")
	return k
}

func (k *wifiKit) meshctl(t testing.TB, line string) string {
	t.Helper()
	return k.controller.do(t, line)
}

func (k *wifiKit) guest(t testing.TB, format string, args ...any) string {
	t.Helper()
	return k.machine.do(t, format, args...)
}

// expect writes the inventory.
func (k *wifiKit) expect(t testing.TB, setup string) {
	k.write(t, "inventory.yaml", fmt.Sprintf(`version: 1
kind: physical
broker: {listen: "%s"}
radio: %s
nodes: [n1, n2, n3, {name: n4, serial: {port: %q, node_port: /dev/ttyS0}}]
`, brokerAddress, setups[setup], k.port))
}

// restart brings every agent up with one setup.
func (k *wifiKit) restart(t testing.TB, setup, masks string) doctorReport {
	k.expect(t, setup)
	k.guest(t, "masks %s; for n in n1 n2 n3 n4; do halt $n; rm -rf /tmp/$n; launch $n %s; done", masks, setup)
	return k.awaitReady(t)
}

func TestWiFi(t *testing.T) {
	k := startWiFiKit(t)
	const radioState = `on n2 sh -c 'iw dev wlan0 info | grep -v txpower; iw dev wlan0 get power_save; ip -4 addr; ip route; ` +
		`ip link | grep -o "^.*>"; cat /proc/sys/net/ipv4/conf/wlan0/rp_filter' | grep -v eth1` // whose carrier comes when it will
	untouched := k.guest(t, "on n2 iw dev wlan0 set power_save on; "+radioState)
	step := func(name string, test func(*testing.T)) {
		if !t.Run(name, test) {
			t.FailNow() // each leaves the kit as the next expects it
		}
	}
	k.restart(t, "ibss", chain)
	step("doctor sees the chain", func(t *testing.T) { k.checkChain(t, "ibss", -30) })
	for _, protocol := range protocols.Names() {
		step(string(protocol)+" crosses three hops", func(t *testing.T) { k.checkDelivery(t, protocol) })
	}
	step("ping crosses three hops", k.checkPing)
	step("set_radio is undone", k.checkTuning)
	step("the time of day steps in mid-run", k.checkClockStep)
	step("an unannounced cut is repaired", func(t *testing.T) { k.checkRepair(t, secondHop) })
	step("a fading link is left", k.checkPreemption)
	step("doctor names faults", k.checkDiagnoses)
	step("a radio that is taken down joins again", func(t *testing.T) {
		k.guest(t, "on n3 ip link set wlan0 down")
		k.awaitFinding(t, "n3", "radio", "has been taken down")
		k.guest(t, "masks %s", chain)
		k.checkPing(t)
	})
	step("the radio is restored", func(t *testing.T) {
		contains(t, k.guest(t, radioState), "type IBSS", "Power save: off", "10.77.0.2/32", "meshctl0", "\n2\n")
		k.guest(t, "halt n2 KILL; launch n2 ibss")
		k.awaitReady(t)
		contains(t, k.guest(t, "halt n2; cat /tmp/n2.log"), "restored what an agent")
		if now := k.guest(t, radioState); now != untouched {
			t.Errorf("before:\n%s\nafter a crash, a restart and a clean exit:\n%s", untouched, now)
		}
		k.checkRatesAreFree(t)
	})
	step("the serial line is a console too", k.checkConsole)
	step("802.11s", func(t *testing.T) {
		k.restart(t, "mesh", chain)
		k.checkChain(t, "mesh", -35)
		contains(t, k.guest(t, "on n2 iw dev wlan0 get mesh_param mesh_fwding"), "0")
		k.checkDelivery(t, "aodv")
		k.checkMeshRates(t)
		k.checkRepair(t, firstHop)
	})
}

const (
	untunedPlan = "protocol: aodv\nparameters: {hello_interval: 0}\nduration: 10m\nflows: [{from: n2, to: n3, rate: 20/s, size: 160}]\n"
	tuningPlan  = untunedPlan + "steps: [{at: 0s, set_radio: {node: n2, tx_power: 5, data_rate: 12}}]\n"
)

// lastFromN2 is what n3's kernel knows of n2, with the rate of its last unicast.
func (k *wifiKit) lastFromN2(t *testing.T) string {
	return k.guest(t, `on n3 iw dev wlan0 station get $(on n2 iw dev wlan0 info | awk '/addr/ { print $2 }') | tr -s '\t ' ' '`)
}

func (k *wifiKit) awaitSending(t *testing.T, rate, power int) {
	t.Helper()
	poll(t, fmt.Sprintf("n2 to send at %d Mbit/s and %d dBm", rate, power), func() bool {
		said := k.lastFromN2(t)
		return strings.Contains(said, fmt.Sprintf("rx bitrate: %d.0", rate)) && strings.Contains(said, fmt.Sprintf("signal: %d", power-50))
	})
}

// checkRatesAreFree joins n2 without its agent. Nothing tells a rate mask but the frames.
func (k *wifiKit) checkRatesAreFree(t *testing.T) {
	k.guest(t, "on n2 sh -c 'iw dev wlan0 set type ibss; ip link set wlan0 up; ip addr add 10.77.0.2/24 dev wlan0; "+
		"iw dev wlan0 ibss join meshctl 2437 fixed-freq 02:ca:fe:00:00:01'")
	poll(t, "Minstrel to reach 54 Mbit/s", func() bool {
		k.try(t, "on n2 ip neigh replace 10.77.0.3 dev wlan0 lladdr $(on n3 iw dev wlan0 info | awk '/addr/ { print $2 }'); on n2 ping -q -i 0.01 -w 1 10.77.0.3")
		return strings.Contains(k.lastFromN2(t), "rx bitrate: 54.0")
	})
	k.guest(t, "on n2 sh -c 'ip addr flush dev wlan0; ip link set wlan0 down'")
}

func (k *wifiKit) recordedRadio(t *testing.T, r result, node int) scenario.RadioSetup {
	run, err := record.Open(k.folder(r))
	must(t, err)
	return run.Nodes[node].Radio
}

func (k *wifiKit) checkTuning(t *testing.T) {
	run := k.begin(t, tuningPlan)
	k.awaitSending(t, 12, 5)
	k.guest(t, "halt n2 KILL; on n2 iw dev wlan0 set txpower fixed 100; launch n2 ibss")
	poll(t, "the next agent to tune the radio again", func() bool { return strings.Contains(k.guest(t, "on n2 iw dev wlan0 info"), "txpower 5.00") })
	want := scenario.RadioSetup{DataRate: 24, BroadcastRate: 6, Slot: scenario.LongSlot, Attempts: 14, TxPower: 20}
	if got := k.recordedRadio(t, k.end(t, run), 1); got != want {
		t.Errorf("the record has %+v, want %+v", got, want)
	}
	poll(t, "the power to be put back", func() bool { return strings.Contains(k.guest(t, "on n2 iw dev wlan0 info"), "txpower 20.00") })

	run = k.begin(t, untunedPlan)
	k.awaitSending(t, 24, 20)
	k.end(t, run)
}

// checkMeshRates has a mesh with Linux's own basic rate, which can hold a data rate but not change it.
func (k *wifiKit) checkMeshRates(t *testing.T) {
	run := k.begin(t, tuningPlan)
	k.awaitSending(t, 24, 5)
	got := k.recordedRadio(t, k.end(t, run), 1)
	if got.DataRate != 24 || got.Slot != scenario.ShortSlot || got.TxPower != 15 || !got.Refused.DataRate || got.Refused.TxPower {
		t.Errorf("the record has %+v", got)
	}
	k.awaitFinding(t, "n2", "radio_refused", "refuses 12 Mbit/s")
}

// checkChain: hwsim's RSSI is the sender's power less 50 dB.
func (k *wifiKit) checkChain(t *testing.T, mode string, rssi float64) {
	k.awaitView(t, fmt.Sprintf("%[1]s[n2 %[2]v] %[1]s[n1 %[2]v n3 %[2]v] %[1]s[n2 %[2]v n4 %[2]v] %[1]s[n3 %[2]v]", mode, rssi)+
		" mqtt/ack mqtt/ack mqtt/ack serial/ack")
}

// awaitView waits for each node's mode and whom it hears, and then each one's control link and detector.
func (k *wifiKit) awaitView(t *testing.T, want string) {
	poll(t, "doctor to see "+want, func() bool {
		var seen []string
		for _, n := range k.awaitReady(t).Nodes {
			seen = append(seen, n.Radio.Cell.Mode+strings.NewReplacer("{", "", "}", "").Replace(fmt.Sprint(n.Hears)))
		}
		// A node has had ACK reports once a link test has gone well enough to reach its unicasts.
		for _, n := range k.status(t).Nodes {
			seen = append(seen, n.Via+"/"+n.Detector)
		}
		t.Log(seen)
		return strings.Join(seen, " ") == want
	})
}

func (k *wifiKit) checkPing(t *testing.T) {
	k.insist(t, "protocol use aodv")
	poll(t, "a full-size ping", func() bool {
		said, answered := k.try(t, "on n1 ping -c 1 -W 3 -s 1432 10.77.0.4")
		return answered && strings.Contains(said, "ttl=62")
	})
}

func diamondPlan(protocol, parameters string) string {
	return fmt.Sprintf(`protocol: %s
parameters: {ttl_start: 2, active_route_timeout: 10m, %s}
duration: 10m
flows: [{name: voice, from: n1, to: n4, rate: 20/s, size: 160, start: 1s}]
`, protocol, parameters)
}

// beginWithSpare returns a run through the diamond in which n1 is using one relay, and has the other to spare.
// A search finds only one if a relay is slow, and nothing then searches again.
func (k *wifiKit) beginWithSpare(t *testing.T, protocol, parameters string) (run *process, relay string) {
	k.guest(t, "masks %s", diamond)
	k.awaitReady(t) // its link test introduces the radios
	// A destination waits 80 ms for a second copy of the request, which is sent at 1 s.
	slowRelay := stall.Covering(80*time.Millisecond, mesh.Span{From: 1e9, To: 2e9}).Or(stall.Gap)
	stall.Retry(t, func() (string, *stall.Failure) {
		run = k.begin(t, diamondPlan(protocol, parameters))
		k.awaitDeliveries(t, 20)
		relays := k.relays(t)
		if len(relays) != 2 {
			return k.folder(k.end(t, run)), slowRelay.Failf("n1 goes by %v, with no spare", relays)
		}
		relay = relays[0]
		return "", nil
	})
	return run, relay
}

// checkRepair turns HELLOs off, so that only an ACK report can tell of the cut.
func (k *wifiKit) checkRepair(t *testing.T, cut hop) {
	run, relay := k.beginWithSpare(t, "aomdv", "hello_interval: 0")
	k.guest(t, "masks %s", cut.masks[relay])
	poll(t, "n1 to leave "+relay, func() bool { return slices.Equal(k.relays(t), []string{otherRelay[relay]}) })
	k.awaitDeliveries(t, 40)
	r := k.end(t, run)
	if notes := k.notes(t, r, cut.sender(relay)); notes[routing.LinkUnanswered] == 0 {
		t.Errorf("%s noted %v, and no unanswered link", cut.sender(relay), notes)
	}
	if cut.fromSource && r.Drops["link_failed"] > 0 {
		t.Error("the source had another path, and did not send the failed frame again by it")
	}
	t.Logf("delivered %v of %v, dropped %v", r.Metrics["delivered"], r.Metrics["sent"], r.Drops)
}

// checkPreemption takes a relay's RSSI from -30 to -49 dBm. Under hwsim a weak link loses nothing, so it never breaks.
func (k *wifiKit) checkPreemption(t *testing.T) {
	run, relay := k.beginWithSpare(t, "preemptive-aomdv", "signal_threshold: -40, allowed_hello_loss: 30")
	k.guest(t, "on %s iw dev wlan0 set txpower fixed 100", relay)
	poll(t, "n1 to leave "+relay, func() bool { return k.awaitRelay(t) == otherRelay[relay] })
	k.awaitDeliveries(t, 20)
	r := k.end(t, run)
	k.guest(t, "on %s iw dev wlan0 set txpower auto", relay)
	source, sink := k.notes(t, r, "n1"), k.notes(t, r, "n4")
	if source[routing.WeakSignal]+sink[routing.WeakSignal] == 0 || source[routing.PathSwitched] == 0 || source[routing.LinkUnanswered] > 0 {
		t.Errorf("n1 noted %v and n4 %v; want a low RSSI, a switch and no break", source, sink)
	}
}

func (k *wifiKit) checkDiagnoses(t *testing.T) {
	// An event for /dev/rfkill: radio 2, Wi-Fi, change, and the soft block.
	const rfkill = `printf '\2\0\0\0\1\2\%d\0' >/dev/rfkill`
	k.guest(t, "halt n3; launch n3 split")
	k.awaitFindingOf(t, "doctor", "n3", "split_cell", "6a:10:0c:3e:91:07", "the others in 02:ca:fe:00:00:01")
	refused := k.launchUntil(t, "run chain.yaml", "a run to be refused for the split", func(p *process) bool {
		return p.hasEnded() && p.hasSaid("n3: wlan0 is in cell 6a:10:0c:3e:91:07")
	})
	if refused.wait() != turnedAway || refused.hasSaid(" for 5s") {
		t.Errorf("a run began in a split cell:\n%s", refused.said())
	}
	for _, fault := range []struct{ check, cause, make, fix string }{
		{"wrong_channel", "on channel 1, and the inventory says 6", "launch n3 detuned", ":"},
		{"no_channel", "channel 14", "launch n3 forbidden", ":"},
		{"no_interface", "no interface wlan1", "launch n3 plain", ":"},
		{"no_mode", "(mac80211_hwsim) has no ibss mode", "on n3 plainradio; launch n3 plain", ":"},
		{"interface_held", "in mesh mode on channel 3",
			"on n3 iw dev wlan0 set type mp; on n3 ip link set wlan0 up; on n3 iw dev wlan0 mesh join other freq 2422; launch n3 ibss", "on n3 ip link set wlan0 down"},
		{"rfkill", "blocked by rfkill", fmt.Sprintf(rfkill, 1) + "; launch n3 ibss", fmt.Sprintf(rfkill, 0)},
	} {
		k.guest(t, "halt n3; %s", fault.make)
		k.awaitFinding(t, "n3", fault.check, fault.cause)
		k.guest(t, "%s", fault.fix)
	}
	k.awaitReady(t) // by itself, once it is unblocked
}

// checkConsole needs `up` to be holding the port.
func (k *wifiKit) checkConsole(t *testing.T) {
	console := k.attach(t, "n4")
	k.guest(t, "echo '<3>a word from the kernel' >/dev/kmsg")
	console.await(t, "a word from the kernel")

	// The controller's last frames may hold a quote or an end of file, so the shell comes after a login that skips them.
	k.guest(t, `halt n4; exec 5<>/dev/ttyS0; stty raw -echo <&5; `+
		`{ while read -r name && [ "$name" != root ]; do :; done; stty sane; sh; } <&5 >&5 2>&5 & exec 5>&-`)
	k.awaitFinding(t, "n4", "unreachable", k.port, "stopped speaking")
	poll(t, "the port to take input", func() bool {
		typist := k.command("console n4")
		typist.Stdin = strings.NewReader("\nroot\necho $((6 * 7)) from the shell; exit\n")
		return start(t, typist).wait() == 0
	})
	console.await(t, "42 from the shell")
}
