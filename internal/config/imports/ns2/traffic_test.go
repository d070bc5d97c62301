package ns2_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/testenv"
)

// packets counts packets by their size.
type packets map[scenario.Bytes]int

// source is a script with one source, $c, which starts at 1.05 s unless the script says otherwise.
type source struct {
	defaults, class, settings string
	sends                     packets // in 11 s
	note                      string
}

func (s source) script() string {
	agent, application := "set u [new Agent/UDP]", "set c [new Application/Traffic/CBR]; $c attach-agent $u"
	if s.class != "" {
		agent, application = "set c [new "+s.class+"]; set u $c", ""
	}
	if !strings.Contains(s.settings, "start") {
		s.settings += "\n" + `$ns_ at 1.05 "$c start"`
	}
	return strings.Join([]string{s.defaults, agent, application, "set sink [new Agent/Null]", "$ns_ attach-agent $node_(0) $u",
		"$ns_ attach-agent $node_(1) $sink", "$ns_ connect $u $sink", s.settings}, "\n")
}

const (
	tenASecond = "$c set packetSize_ 100; $c set rate_ 8k; "
	noEffect   = "no effect in ns-2 either"
	surprise   = "read values as ns-2 does"
)

// TestNS2SendsTheSame holds these to ns-2 itself.
var sources = []source{
	{settings: "", sends: packets{210: 2654}},
	{settings: "$c set packet_size_ 800; $c set rate_ 64kb", sends: packets{800: 100}},
	{settings: "$c set rate_ 64kb; $c set packetSize_ 800", sends: packets{800: 100}},
	{settings: "$c set interval_ 0.1; $c set packetSize_ 420", sends: packets{420: 50}, note: "c sends every 0.2s"},
	{settings: "$c set interval_ 100msec", sends: packets{210: 100}},
	{settings: tenASecond + "$c set rate_ 1kB", sends: packets{100: 100}},
	{settings: tenASecond + "$c set rate_ 0.008Mbit/s", sends: packets{100: 100}},
	{settings: tenASecond + "$c set rate_ 1000B", sends: packets{100: 13}, note: surprise},
	{settings: tenASecond + "$c set random_ null; $c set type_ CBR; $u set fid_ 2", sends: packets{100: 100}},
	{settings: tenASecond + "$c set random_ true", sends: packets{100: 100}, note: "$c random_ true as 0"},
	{settings: tenASecond + "$c set maxpkts_ 0x10", sends: packets{100: 16}},
	{settings: tenASecond + "$c set maxpkts_ 1e6", sends: packets{100: 1}, note: surprise},
	{settings: tenASecond + "$c set maxpkts_ 0", sends: packets{100: 1}},
	{settings: tenASecond + "$c set packetsize_ 900", sends: packets{100: 100}, note: noEffect},
	{settings: tenASecond + "$u set packet_size_ 30", sends: packets{100: 100}, note: noEffect},
	{settings: tenASecond + "$u set ttl_ 2", sends: packets{100: 100}, note: "no counterpart for (1): $u ttl_ 2"},
	{settings: tenASecond + "set loss [new ErrorModel]; $loss set rate_ 0.5", sends: packets{100: 100}, note: "$loss set rate_ 0.5"},
	{settings: "$c set packetSize_ 2500; $c set interval_ 0.1", sends: packets{1000: 200, 500: 100}, note: "split packets"},
	{settings: "$u set packetSize_ 1500; $c set packetSize_ 1400; $c set interval_ 0.1", sends: packets{1400: 100}},

	{settings: tenASecond + `$c set maxpkts_ 25; $ns_ at 1.05 "$c start"; $ns_ at 3 "$c stop"; $ns_ at 6 "$c start"`, sends: packets{100: 25}},
	{settings: tenASecond + `$c set maxpkts_ 5; $ns_ at 1 "$c start"; $ns_ at 3 "$c stop"; $ns_ at 6 "$c start"`, sends: packets{100: 6}},
	{settings: `$c set interval_ 1; $ns_ at 1 "$c start"; $ns_ at 3.5 "$c start"`, sends: packets{210: 11}},
	{settings: `$c set interval_ 1; $ns_ at 1 "$c start"; $ns_ at 3 "$c stop"`, sends: packets{210: 2}},
	{settings: tenASecond + `$ns_ at 5 "$c set rate_ 15k"`, sends: packets{100: 152}},
	{settings: tenASecond + `$ns_ at 5 "$c set packetSize_ 200"`, sends: packets{100: 40, 200: 30}},
	{settings: tenASecond + `$ns_ at 5 "$c set maxpkts_ 60"`, sends: packets{100: 60}},
	{settings: tenASecond + `$ns_ at 5 "$c stop; $c set interval_ 0.7; $c start"`, sends: packets{100: 9}},

	{defaults: "Application/Traffic/CBR set packetSize_ 100; Application/Traffic/CBR set rate_ 8k", sends: packets{100: 100}},
	{defaults: "Application/Traffic/CBR set packetSize_ 100", settings: "$c set interval_ 0.1", sends: packets{100: 100}},
	{defaults: "Application/Traffic/CBR set interval_ 0.1", sends: packets{210: 2654}, note: noEffect},
	{defaults: "Application/Traffic/CBR set packet_size_ 100", sends: packets{210: 2654}, note: noEffect},
	{settings: "Application/Traffic/CBR set packetSize_ 100", sends: packets{210: 2654}},
	{defaults: "Agent/UDP set packetSize_ 60", settings: tenASecond, sends: packets{60: 100, 40: 100}, note: "c at 60 bytes"},
	{defaults: "set size 300; set gap 0.1", settings: "$c set packetSize_ $size; $c set interval_ $gap", sends: packets{300: 100}},

	{class: "Agent/CBR", settings: "$c set interval_ 0.1; $c set packetSize_ 1420", sends: packets{1420: 100}},
	{class: "Agent/CBR", settings: "$c set rate_ 8k", sends: packets{210: 2654}, note: noEffect},
	{class: "Agent/CBR", defaults: "Application/Traffic/CBR set packetSize_ 500", sends: packets{210: 2654}},
}

func TestASourceSendsWhatItDoesInNS2(t *testing.T) {
	for _, c := range sources {
		text, notes, err := importText(t, t.TempDir(), "", c.script(), 11*time.Second)
		if err != nil {
			t.Errorf("%+v: %v", c, err)
			continue
		}
		sent := packets{}
		for _, flow := range resolve(t, text).Flows {
			schedule := scenario.NewSchedule(flow, 1)
			schedule.SkipTo(11e9)
			sent[flow.Size] += int(schedule.Number)
		}
		testenv.Equal(t, c.defaults+c.settings, sent, c.sends)
		if said := strings.Join(notes[1:], "\n"); !strings.Contains(said, c.note) || (said == "") != (c.note == "") {
			t.Errorf("%+v: the notes are %q", c, said)
		}
	}
}

func TestNS2SendsTheSame(t *testing.T) {
	ns, dir := testenv.Program(t, "ns", "ns2"), t.TempDir()
	for _, c := range sources {
		script := `set ns_ [new Simulator]
$ns_ trace-all stdout
foreach i {0 1} {set node_($i) [$ns_ node]}
$ns_ duplex-link $node_(0) $node_(1) 1000Mb 1us DropTail
` + c.script() + "\n$ns_ at 10.9999 {$ns_ flush-trace; exit 0}\n$ns_ run\n"
		path := filepath.Join(dir, "source.tcl")
		if err := os.WriteFile(path, []byte(script), 0o600); err != nil {
			t.Fatal(err)
		}
		trace, err := exec.CommandContext(t.Context(), ns, path).Output()
		if err != nil {
			t.Fatalf("%+v: %v", c, err)
		}
		sent := packets{}
		for line := range strings.Lines(string(trace)) {
			if fields := strings.Fields(line); len(fields) > 5 && fields[0] == "+" {
				size, _ := strconv.Atoi(fields[5])
				sent[scenario.Bytes(size)]++
			}
		}
		testenv.Equal(t, c.defaults+c.settings, sent, c.sends)
	}
}

func TestWhatIsLeftOutIsNamed(t *testing.T) {
	const tcp = `set tcp [$ns_ create-connection TCP $node_(0) TCPSink $node_(7) 0]
set ftp [$tcp attach-source FTP]
$ns_ at 4.5 "$ftp start"`
	for want, traffic := range map[string]string{
		"TCP sources":                   tcp,
		"Agent/RTP sources":             source{class: "Agent/RTP"}.script(),
		"destination is set by address": source{settings: "$u set dst_addr_ -1"}.script(),
		"sources that never send":       source{settings: "# start"}.script(),
	} {
		traffic = strings.ReplaceAll(traffic, "$node_(1)", "$node_(7)")
		if _, _, err := importText(t, t.TempDir(), "", traffic, time.Minute); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "duration") {
			t.Errorf("alone: got %v, want %s", err, want)
		}
		_, notes, err := importText(t, t.TempDir(), movement, traffic, time.Minute)
		if err != nil || !strings.Contains(notes[0], "has no flows") || !slices.ContainsFunc(notes, func(note string) bool { return strings.Contains(note, want) }) {
			t.Errorf("with movement: got %v and %q, want %s", err, notes, want)
		}
	}
	_, _, err := importText(t, t.TempDir(), "", source{}.script(), time.Second)
	if err == nil || !strings.Contains(err.Error(), "starts at 1.05s, and the plan ends at 1s") {
		t.Errorf("a short duration: got %v", err)
	}
}
