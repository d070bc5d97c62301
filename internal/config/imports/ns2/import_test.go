package ns2_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/config/imports/ns2"
	"github.com/meshctl/meshctl/internal/config/plan"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/testenv"
)

const movement = `# made by hand
set god_ [God instance]
$ns_ at 30.0 "$node_(7) set X_ 5"
$ns_ at 30.0 "$node_(0) setdest 1 1 0.0"
$ns_ at 30.0 "$node_(7) set Y_ 6"
$ns_ at 12.0 "$node_(0) setdest 100 0 0.0"
$ns_ at 2.0000001 {$node_(0) setdest 100.00004 0 5}
$ns_ at 3.5 "$god_ set-dist 0 7 2"
$ns_ at 90 "$node_(7) setdest 0 0 1"
$node_(7) set X_ 200.5; $node_(7) set Y_ 1e1 ;# on the roof; for now
$node_(7) set Z_ 12
$node_(0) set Y_ 0.0
$node_(0) set X_ 0.0
$god_ set-dist 0 7 1
`

const traffic = `set udp_(0) [new Agent/UDP]
$ns_ attach-agent $node_(0) $udp_(0)
set null_(0) [new Agent/Null]
$ns_ attach-agent $node_(7) $null_(0)
set cbr_(0) [new Application/Traffic/CBR]
$cbr_(0) set packetSize_ 500
$cbr_(0) set rate_ 0.016Mb
$cbr_(0) set random_ 1
$cbr_(0) set maxpkts_ 10000
$cbr_(0) attach-agent $udp_(0)
$ns_ connect $udp_(0) $null_(0)
$ns_ at 20 "$cbr_(0) start"
$ns_ at 1.5 "$cbr_(0) start"
$ns_ at 10 "$cbr_(0) stop"

set old [new Agent/CBR]
$ns_ attach-agent $node_(7) $old
set sink [new Agent/Null]
$ns_ attach-agent $node_(0) $sink
$old set packetSize_ 1500
$old set interval_ 0.25
$old set maxpkts_ 12
$ns_ connect $old $sink
$ns_ at 4 "$old start"

set tcp_(1) [$ns_ create-connection TCP $node_(0) TCPSink $node_(7) 0]
$tcp_(1) set window_ 32
set ftp_(1) [$tcp_(1) attach-source FTP]
$ns_ at 5 "$ftp_(1) start"
exec touch never
`

const imported = `# Imported from ns-2. Its AODV sends no HELLOs: to compare, run with --set hello_interval=0.
version: 1
name: walk
parameters:  # ns-2's values
  active_route_timeout: 10s
  link_failure_threshold: 1
  my_route_timeout: 10s
  ttl_start: 5
radio: wavelan
duration: 60s
nodes: [n0, n7]
topology:
  positions:
    n0: [0, 0]
    n7: [200.5, 10]
  moves: |
    # seconds node x y speed
    2 n0 100 0 5
    12 n0 50 0 0
    30 n7 5 6 0
flows:
  - {name: cbr0, from: n0, to: n7, rate: 4/s, size: 500, pattern: jittered, start: 1.5s, stop: 10s}
  - {name: cbr0.2, from: n0, to: n7, rate: 4/s, size: 500, pattern: jittered, start: 20s}
  - {name: old, from: n7, to: n0, rate: 4/s, size: 1460, pattern: constant, start: 4s, count: 12}
`

// importText imports two files with the given contents. An empty one is left out.
func importText(t testing.TB, dir, movement, traffic string, duration time.Duration) ([]byte, []string, error) {
	t.Helper()
	save := func(name, text string) string {
		if text == "" {
			return ""
		}
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return filepath.Join(dir, name)
	}
	return ns2.Import(save("walk.tcl", movement), save("cbr", traffic), duration)
}

func resolve(t testing.TB, text []byte) *scenario.Scenario {
	t.Helper()
	p, err := plan.Parse("imported.yaml", text)
	if err != nil {
		t.Fatal(err)
	}
	s, err := p.Resolve(plan.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func packed(text string) string {
	var data bytes.Buffer
	packer := gzip.NewWriter(&data)
	fmt.Fprint(packer, text)
	packer.Close()
	return data.String()
}

func TestImport(t *testing.T) {
	wantNotes := []string{
		"left out moves after the end (1)",
		"left out TCP sources (1): ftp_(1)",
		"cut packets to 1460 bytes, the most that one frame holds (1): old",
		"left out heights (Z_): the field is flat",
		"left out statements that are neither movement nor constant-rate traffic (1), the first at cbr:30: exec touch never",
	}
	for name, saved := range map[string]func(string) string{
		"plain":   strings.Clone,
		"gzipped": packed,
		"Windows": func(text string) string { return "\ufeff" + strings.ReplaceAll(text, "\n", " \r\n\t") },
	} {
		text, notes, err := importText(t, t.TempDir(), saved(movement), saved(traffic), time.Minute)
		if err != nil || string(text) != imported || !slices.Equal(notes, wantNotes) {
			t.Errorf("%s: got %v, %q and\n%s", name, err, notes, text)
		}
	}
	resolve(t, []byte(imported))
}

func TestEitherFileMayBeLeftOut(t *testing.T) {
	for _, c := range []struct{ movement, traffic, want string }{
		{movement, "", "space 2 0 1m40s"},
		{"", traffic, "cell 2 3 30s"},
	} {
		text, _, err := importText(t, t.TempDir(), c.movement, c.traffic, 0)
		if err != nil {
			t.Fatal(err)
		}
		if s := resolve(t, text); fmt.Sprint(s.Topology.Layout, " ", len(s.Nodes), len(s.Flows), s.End) != c.want {
			t.Errorf("want %s of\n%s", c.want, text)
		}
	}
}

func TestRefusals(t *testing.T) {
	slip := func(text, old, slip string) string { return strings.Replace(text, old, slip, 1) }
	for _, c := range []struct{ movement, traffic, want string }{
		{"", "", "nothing to import"},
		{traffic, "", "no node is placed or moved"},
		{movement, movement, "no traffic is set up"},
		{movement + "for {set i 0} {$i < 9} {incr i} {\n", "", "walk.tcl:15: this line is a Tcl program"},
		{slip(movement, "200.5", "$x"), "", `walk.tcl:10: "$x" is a Tcl variable`},
		{slip(movement, "200.5", "[expr 2 * 3]"), "", "walk.tcl:10: this statement"},
		{slip(movement, "200.5", "200,5"), "", "with a point for decimals"},
		{slip(movement, "0 0 1", "0 0 -1"), "", "walk.tcl:9: -1 is out of range"},
		{slip(movement, "at 90", "at NaN"), "", "out of range"},
		{slip(movement, "$node_(0) set X_ 0.0", ""), "", "walk.tcl:4: node 0 has no starting place"},
		{movement + "foreach i {0 7} {\n $node_($i) set X_ 1\n}", "", "walk.tcl:15: this line is a Tcl program"},
		{movement + `$ns_ at 9 "$node_(0) setdest 1 1 1`, "", "walk.tcl:15: this statement's quote is never closed"},
		{slip(movement, "at 90", "at [expr 9 * 10]"), "", "is a Tcl expression"},
		{"set x 1\nincr x\n" + slip(movement, "200.5", "$x"), "", `"$x" is a Tcl variable`},
		{"set x 1\nif {$a} {set x 2}\n" + slip(movement, "200.5", "$x"), "", `"$x" is a Tcl variable`},
		{"", "Test instproc init {} {\n" + traffic + "}", "cbr:1: this line is a Tcl program"},
		{"$node_(veh0) set X_ 1", "", "without --orig-ids"},
		{`{"nodes": []}`, "", "use `meshctl import graph`"},
		{"", `$ns_ at 20.0 "$g(2) start"`, "give it as --activity"},
		{"", slip(traffic, "packetSize_ 500", "packetSize_ 0"), "cbr:6: 0 is out of range for a packet's size"},
		{packed(movement)[:60], "", "unexpected EOF"},
		{strings.Repeat("x", 5000), "", "over the limit of 4096"},
		{movement, slip(traffic, "$node_(7)", "$node_(8)"), "cbr:5: this source uses node 8"},
		{movement, slip(traffic, "$ns_ connect $old $sink", ""), "cbr:16: old does not lead"},
		{movement, slip(traffic, "$old start", "$odl start"), `cbr:24: "$odl" is never made`},
		{movement, slip(traffic, "0.016Mb", "fast"), `cbr:7: "fast" is not a bit rate`},
		{movement, slip(traffic, "0.25", "0"), "old sends at +Inf/s"},
	} {
		if _, _, err := importText(t, t.TempDir(), c.movement, c.traffic, 0); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
}

func TestPublicScenarios(t *testing.T) {
	for _, c := range []struct {
		movement, traffic   string
		nodes, moves, flows int
	}{
		{"ns2/rwp100-v20.movement", "ns2/cbr100.traffic", 100, 284, 25},
		{"samples/bonnmotion.ns_movements", "", 1, 2, 0},
	} {
		path := testenv.Shared(t, c.movement)
		if c.traffic != "" {
			c.traffic = testenv.Shared(t, c.traffic)
		}
		text, _, err := ns2.Import(path, c.traffic, 200*time.Second)
		if err != nil {
			t.Fatal(err)
		}
		s := resolve(t, text)
		if len(s.Nodes) != c.nodes || len(s.Topology.Moves) != c.moves || len(s.Flows) != c.flows {
			t.Errorf("%s: got %d nodes, %d moves and %d flows", c.movement, len(s.Nodes), len(s.Topology.Moves), len(s.Flows))
		}
		direct := resolve(t, fmt.Appendf(nil, "version: 1\nname: direct\nduration: 200s\nnodes: %d\ntopology: {movement: %q}", c.nodes, path))
		if !reflect.DeepEqual(direct.Topology, s.Topology) {
			t.Errorf("%s moves otherwise when a plan names it", c.movement)
		}
	}
}

func FuzzImport(f *testing.F) {
	f.Add(movement, traffic)
	f.Add(packed(movement), "")
	f.Add(nsg2, "")
	f.Add("#3D\n0 1 2 3 5 6 7 8", "")
	for _, c := range sources {
		f.Add("", c.script())
	}
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, movement, traffic string) {
		text, _, err := importText(t, dir, movement, traffic, 0)
		if err != nil {
			return
		}
		if _, err := plan.Parse("imported.yaml", text); err != nil && !strings.Contains(err.Error(), "packets, over the limit") {
			t.Errorf("%v in\n%s", err, text)
		}
	})
}

// BenchmarkLoadImport shows how the cost of loading an imported plan grows with its nodes and moves.
func BenchmarkLoadImport(b *testing.B) {
	for _, size := range []struct{ nodes, legs int }{{100, 3}, {1000, 3}, {1000, 30}} {
		var file strings.Builder
		for n := range size.nodes {
			fmt.Fprintf(&file, "$node_(%[1]d) set X_ %[1]d.125\n$node_(%[1]d) set Y_ 500.125\n", n)
			for leg := range size.legs {
				fmt.Fprintf(&file, "$ns_ at %d.123456 \"$node_(%d) setdest %d.125 250.125 12.345678\"\n", 60*leg, n, 30*leg)
			}
		}
		text, _, err := importText(b, b.TempDir(), file.String(), "", 0)
		if err != nil {
			b.Fatal(err)
		}
		b.Run(fmt.Sprintf("%d nodes, %d moves", size.nodes, size.nodes*size.legs), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				resolve(b, text)
			}
		})
	}
}
