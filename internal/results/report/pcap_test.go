package report

import (
	"bytes"
	"io"
	"maps"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/gopacket/gopacket/pcapgo"

	"github.com/meshctl/meshctl/internal/config/plan"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/testenv"
)

// restless moves enough for a protocol to send every kind of message that it has.
const restless = `
version: 1
name: restless
duration: 20s
nodes: 14
topology:
  random_waypoint: {area: [400, 200], speed: [5, 15], pause: 0s}
flows:
  - {name: a, from: n1, to: n9, rate: 10/s, start: 1s}
  - {name: b, from: n5, to: n2, rate: 10/s, start: 2s}
  - {name: c, from: n12, to: n7, rate: 10/s, start: 3s}
`

func captureOf(t *testing.T, protocol routing.Name) (capture []byte, messages int) {
	run := recorded(t, resolve(restless, plan.Options{Protocol: protocol, Capture: true}))
	return written(t, func(w io.Writer) error { return Pcap(w, run) }), int(graded(run).Metrics[scenario.ControlPackets])
}

func TestACaptureHasEveryMessageInOrder(t *testing.T) {
	capture, want := captureOf(t, "dsdv")
	reader := must(pcapgo.NewReader(bytes.NewReader(capture)))
	var times []int64
	for _, info, err := reader.ReadPacketData(); err == nil; _, info, err = reader.ReadPacketData() {
		times = append(times, info.Timestamp.UnixNano())
	}
	if len(times) != want || !slices.IsSorted(times) {
		t.Errorf("got %d messages, want %d; sorted: %v", len(times), want, slices.IsSorted(times))
	}
}

func TestARunWithoutACaptureSaysHowToMakeOne(t *testing.T) {
	if err := Pcap(io.Discard, recorded(t, resolve(awkward, plan.Options{}))); err == nil || !strings.Contains(err.Error(), "--capture") {
		t.Errorf("got %v", err)
	}
}

func TestTsharkDecodesTheAODVFamily(t *testing.T) {
	tshark := testenv.Program(t, "tshark", "tshark")
	for _, protocol := range slices.DeleteFunc(protocols.Names(), func(name routing.Name) bool { return name == "dsdv" }) {
		t.Run(string(protocol), func(t *testing.T) {
			capture, want := captureOf(t, protocol)
			command := exec.CommandContext(t.Context(), tshark, "-n", "-r", "-", "-o", "ip.check_checksum:TRUE", "-T", "fields",
				"-e", "aodv.type", "-e", "_ws.malformed", "-e", "ip.checksum.status", "-e", "ip.src", "-e", "aodv.orig_ip", "-e", "aodv.dest_ip", "-e", "aodv.hopcount")
			command.Stdin, command.Env = bytes.NewReader(capture), append(os.Environ(), "HOME="+t.TempDir())
			lines := slices.Collect(strings.Lines(string(must(command.Output()))))
			types := map[string]bool{}
			for _, line := range lines {
				fields := strings.Split(line, "\t")
				if types[fields[0]] = true; fields[0] == "" || fields[1] != "" || fields[2] != "1" {
					t.Fatalf("not AODV, malformed, or with a bad checksum: %q", line)
				}
			}
			if len(lines) != want || !types["1"] || !types["2"] || !types["3"] {
				t.Errorf("got %d messages of the types %v, want %d with requests, replies and errors", len(lines), slices.Sorted(maps.Keys(types)), want)
			}
			if request := "1\t\t1\t10.77.0.1\t10.77.0.1\t10.77.0.9\t0\n"; !slices.Contains(lines, request) {
				t.Errorf("the request of n1 for n9 is not among them; the first is %q", lines[0])
			}
		})
	}
}
