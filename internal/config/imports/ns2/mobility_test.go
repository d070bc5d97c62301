package ns2_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/config/imports/ns2"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/testenv"
)

// motion describes where a scenario's nodes start, and then its moves and steps.
func motion(s *scenario.Scenario) string {
	var all []string
	for i, p := range s.Topology.Positions {
		all = append(all, fmt.Sprintf("%s at %v %v", s.Nodes[i].Name, p.X, p.Y))
	}
	for _, m := range s.Topology.Moves {
		all = append(all, fmt.Sprintf("%v %s to %v %v at %v", m.At, s.Nodes.Name(m.Node), m.To.X, m.To.Y, m.Speed))
	}
	for _, step := range s.Steps {
		all = append(all, fmt.Sprintf("%v %s", step.At, step.Describe(s.Nodes)))
	}
	return strings.Join(all, ", ")
}

const placed = "$node_(0) set X_ 20\n$node_(0) set Y_ 30\n"

func TestMobility(t *testing.T) {
	const flat, restart = "left out heights", "reboot_wait"
	for name, c := range map[string]struct {
		file, want string
		notes      []string
	}{
		"a teleport": {placed + `$ns_ at 2 "$node_(0) setdest 700 400 250000"` + "\n" + `$ns_ at 3 "$node_(0) setdest 1 2 Infinity"`,
			"n0 at 20 30, 2s n0 to 700 400 at 0, 3s n0 to 1 2 at 0", []string{"made jumps of moves faster than 10000 m/s (2)"}},
		"a jump under way": {placed + `$ns_ at 0 "$node_(0) setdest 120 30 1"; $ns_ at 5 "$node_(0) set X_ 1"; $ns_ at 5 "$node_(0) set Y_ 2"`,
			"n0 at 20 30, 0s n0 to 120 30 at 1, 5s n0 to 1 2 at 0", []string{"walk on (1): n0 at 5s"}},
		"BonnMotion's export in 3D": {placed + `$ns_ at 0.0 "$node_(0) setdest 140 80 12 2.0"` + "\n$node_(0) set Z_ 8",
			"n0 at 20 30, 0s n0 to 140 80 at 2", []string{"X, Y, Z and speed", flat}},
		"DisasterArea's export": {placed + `$ns_ at 1.0 "$node_(0) setdest 140 80 1.5 0.0"
$ns_ at 5.0 "$node_(0) setdest 10 10 12.0 2.0"
set RoutingAgent [$node_(0) agent 255]
$ns_ at 5.0 "$RoutingAgent deactivate"
$ns_ at 9.0 "$node_(0) setdest 9 9 3.0 1.0"
set RoutingAgent [$node_(0) agent 255]
$ns_ at 9.0 "$RoutingAgent activate"`,
			"n0 at 20 30, 1s n0 to 140 80 at 1.5, 5s n0 to 10 10 at 12, 9s n0 to 9 9 at 3, 5s stop n0, 9s start n0", []string{restart, "speed and status"}},
		"BonnMotion's own": {packed("0.0 20.0 30.0 40.0 100.0 90.0\n0.0 200.0 30.0 5.0 200.0 30.0 15.0 2.0E2 40.0 15.0 0.0 0.0\n0.0 7 7\n"),
			"n0 at 20 30, n1 at 200 30, n2 at 7 7, 0s n0 to 100 90 at 2.5, 5s n1 to 200 40 at 1, 15s n1 to 0 0 at 0", []string{"made jumps"}},
		"BonnMotion's own in 3D":    {"#3D\n0 0 0 0 10 30 40 99 15 30 40 0\n", "n0 at 0 0, 0s n0 to 30 40 at 5", []string{flat}},
		"the same without its mark": {"0 0 0 0 10 30 40 99\n", "n0 at 0 0, 0s n0 to 30 40 at 5", []string{flat}},
		"DisasterArea's own": {strings.ReplaceAll("0.0 1 1 0.0 4 1 9 2.0 6 1 9 1.0 0.0 5 5 2.0", " ", "\n"),
			"n0 at 1 1, n1 at 5 5, 0s n0 to 1 9 at 2, 0s stop n1, 4s stop n0, 6s start n0", []string{restart}},
		"other names": {"$n0 set X_ 1; $n(0) set Y_ 2; $node3 set X_ 3; $node(3) set Y_ 4\n" + `$sim at 2 " $n3 setdest 5 6 7 "`,
			"n0 at 1 2, n3 at 3 4, 2s n3 to 5 6 at 7", nil},
		"names with no number": {"set src [$ns node]; set n0 [$ns node]; $src set X_ 1; $src set Y_ 2; $n0 set X_ 3; $n0 set Y_ 4",
			"n0 at 1 2, n1 at 3 4", []string{"$src is n0, $n0 is n1"}},
		"switches": {placed + `$ns_ at 0 "$node_(0) shutdown"; $ns_ at 0 "$node_(0) startup"; $ns_ at 4 "$node_(0) off"; $ns_ at 5 "$node_(0) off"; $ns_ at 99 "$node_(0) on"`,
			"n0 at 20 30, 4s stop n0", []string{"at the end or after it (1)"}},
		"SUMO, without its activity": {placed + `$ns_ at 8.0 "$node_(0) setdest 20 30 0.00"`, "n0 at 20 30", []string{"--activity (1): n0 until 8s"}},
	} {
		text, notes, err := importText(t, t.TempDir(), c.file, "", 20*time.Second)
		if err != nil || !slices.EqualFunc(notes, c.notes, strings.Contains) {
			t.Errorf("%s: got %v and %q, want %q", name, err, notes, c.notes)
			continue
		}
		testenv.Equal(t, name, motion(resolve(t, text)), c.want)
	}
}

func TestNumbersThatAreNotBonnMotionsAreRefused(t *testing.T) {
	for file, want := range map[string]string{
		"0 1 1 5 2 2\n0 1 1 5 2":  "walk.tcl:2: node 1: its 5 numbers do not make whole waypoints",
		"0 1 1 5 2 2 4 3 3":       "waypoint 3 is at 4s, earlier than the one before",
		"0 1 1 5 2 far":           `waypoint 2: "far" is not a number`,
		"0,0 1,5 1,5 5,0 2,5 2,5": "a point for decimals",
		"0 0.0 5 5\n0 1.0 6 6":    "a table of numbers",
		"0 5 5\n1 6 6":            "a table of numbers",
		"0,5,5\n1,6,6":            "replace the commas",
	} {
		if _, _, err := importText(t, t.TempDir(), file, "", 0); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestAVehicleIsOnOnlyWhileItIsOnTheRoad(t *testing.T) {
	dir := t.TempDir()
	files := ns2.Files{Movement: filepath.Join(dir, "mobility"), Activity: filepath.Join(dir, "activity")}
	with := func(activity string) (string, error) {
		mobility := placed + strings.ReplaceAll(placed, "(0)", "(1)") + strings.ReplaceAll(placed, "(0)", "(2)")
		for path, text := range map[string]string{files.Movement: mobility, files.Activity: activity} {
			if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		imported, err := files.Import(0)
		if err != nil {
			return "", err
		}
		return motion(resolve(t, imported.Text)), nil
	}
	got, err := with(`$ns_ at 0.0 "$g(0) start"; # SUMO-ID: bus
$ns_ at 0 "$g(0) stop"; # SUMO-ID: bus
$ns_ at 5.0 "$g(1) start"; # SUMO-ID: car
$ns_ at 0 "$g(1) stop"; # SUMO-ID: car
$ns_ at 20.0 "$g(2) start"; # SUMO-ID: van
$ns_ at 28.0 "$g(2) stop"; # SUMO-ID: van`)
	if want := "20 30, 0s stop n1, 0s stop n2, 5s start n1, 20s start n2, 28s stop n2"; err != nil || !strings.HasSuffix(got, want) {
		t.Errorf("got %v and %s, want %s", err, got, want)
	}
	for activity, want := range map[string]string{
		`$ns_ at 1 "$g(9) start"`: "activity:1: this line switches node 9, which the movement does not place",
		placed:                    "activity:1: this is not a line of SUMO's activity file",
		"":                        "no vehicle starts or stops",
	} {
		if _, err := with(activity); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

// nsg2 is a whole script, laid out as NSG2 does.
const nsg2 = `Mac/802_11 set dataRate_ 11Mb ;# faster
set val(mac)    Mac/802_11    ;# MAC type
set val(ifqlen) 20
set val(nn)     2
set val(rp)     DSDV
set val(stop)   12.0
set ns [new Simulator]
set topo [new Topography]
$topo load_flatgrid 500 500
create-god $val(nn)
set tracefile [open out.tr w]
$ns trace-all $tracefile
$ns node-config -adhocRouting $val(rp) \
                -macType      $val(mac) \
                -ifqLen       $val(ifqlen) \
                -agentTrace   ON
set n0 [$ns node]
$n0 set X_ 120
$n0 set Y_ 240
$ns initial_node_pos $n0 20
set n4 [$ns node]
$n4 set X_ 310
$n4 set Y_ 260
$ns at 2 " $n4 setdest 420 210 25 "
set udp0 [new Agent/UDP]
$ns attach-agent $n0 $udp0
set null1 [new Agent/Null]
$ns attach-agent $n4 $null1
$ns connect $udp0 $null1
$udp0 set packetSize_ 1500
set cbr0 [new Application/Traffic/CBR]
$cbr0 attach-agent $udp0
$cbr0 set packetSize_ 1250
$cbr0 set rate_ 0.1Mb
$cbr0 set random_ null
$ns at 1.0 "$cbr0 start"
$ns at 9.0 "$cbr0 stop"
proc finish {} {
    global ns tracefile
    $ns flush-trace
    close $tracefile
    exec nam out.nam &
    exit 0
}
proc record {} {
    $log sample
}
for {set i 0} {$i < $val(nn) } { incr i } {
    $ns at $val(stop) "\$n$i reset"
}
$ns at $val(stop) "finish"
$ns at $val(stop) "puts \"done\" ; $ns halt"
$ns run
`

func TestAWholeScript(t *testing.T) {
	for _, c := range []struct{ movement, traffic string }{{nsg2, ""}, {"", nsg2}} {
		text, notes, err := importText(t, t.TempDir(), c.movement, c.traffic, 0)
		if want := []string{"stock wavelan (2): Mac/802_11 dataRate_ 11Mb, -ifqLen 20", ":45: proc record"}; err != nil || !slices.EqualFunc(notes, want, strings.Contains) {
			t.Fatalf("got %v and %q, want %q", err, notes, want)
		}
		s := resolve(t, text)
		testenv.Equal(t, "motion", motion(s), "n0 at 120 240, n4 at 310 260, 2s n4 to 420 210 at 25")
		testenv.Equal(t, "the rest", fmt.Sprint(s.Protocol, " ", s.End, len(s.Flows), s.Flows[0].Rate, s.Flows[0].Size), "dsdv 12s 1 10/s 1250")
	}
}
