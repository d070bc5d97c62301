package protocols_test

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/wire"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
	"github.com/meshctl/meshctl/internal/testenv"
)

var dissected = []string{"type", "hopcount", "rreq_id", "dest_ip", "dest_seqno", "orig_ip", "orig_seqno", "lifetime",
	"unreach_dest_ip", "flags.rreq_gratuitous", "flags.rreq_destinationonly", "flags.rreq_unknown", "flags.rrep_ack", "flags.rerr_nodelete"}

// dissect returns tshark's reading of each AODV packet in a file. It fails the test on any complaint.
func dissect(t *testing.T, path string, more ...string) [][]string {
	args := []string{"-n", "-r", path, "-Y", "aodv", "-T", "fields", "-e", "_ws.malformed", "-e", "_ws.expert.message"}
	for _, field := range slices.Concat(dissected, more) {
		args = append(args, "-e", "aodv."+field)
	}
	tshark := exec.CommandContext(t.Context(), testenv.Program(t, "tshark", "tshark"), args...)
	tshark.Env = append(os.Environ(), "HOME="+t.TempDir())
	out, err := tshark.Output()
	if err != nil {
		t.Fatal(err)
	}
	var rows [][]string
	for line := range strings.Lines(strings.NewReplacer("True", "1", "False", "0").Replace(string(out))) {
		fields := strings.Split(strings.TrimSuffix(line, "\n"), "\t")
		// The IP dissector remarks on a TTL of 1, which the RFC calls for.
		if fields[0] != "" || fields[1] != "" && !strings.HasPrefix(fields[1], `"Time To Live"`) {
			t.Errorf("tshark complains: %s", line)
		}
		rows = append(rows, fields[2:])
	}
	return rows
}

// decode returns our reading of a message, in the form of dissect's.
func decode(t *testing.T, payload []byte) []string {
	var m wire.Message
	if err := m.Decode(payload); err != nil {
		t.Fatalf("%x: %v", payload, err)
	}
	bit := map[bool]int{true: 1}
	text := "4|||||||||||||"
	switch q, p := m.Request, m.Reply; m.Type {
	case wire.TypeRequest:
		text = fmt.Sprintf("1|%d|%d|%v|%d|%v|%d|||%d|%d|%d||", q.Hops, q.ID, q.Destination, q.DestinationSequence,
			q.Originator, q.OriginatorSequence, bit[q.Gratuitous], bit[q.DestinationOnly], bit[q.UnknownSequence])
	case wire.TypeReply:
		text = fmt.Sprintf("2|%d||%v|%d|%v||%d|||||%d|", p.Hops, p.Destination, p.Sequence, p.Originator, p.Lifetime.Milliseconds(), bit[p.AckRequired])
	case wire.TypeError:
		var numbers, addresses []string
		for _, lost := range m.Error.Lost {
			numbers, addresses = append(numbers, fmt.Sprint(lost.Sequence)), append(addresses, lost.Destination.String())
		}
		text = fmt.Sprintf("3||||%s||||%s|||||%d", strings.Join(numbers, ","), strings.Join(addresses, ","), bit[m.Error.NoDelete])
	case wire.TypeAck:
	}
	return strings.Split(text, "|")
}

// everyMessage runs a double diamond in which the protocol has cause to send all that it can.
func everyMessage(t *testing.T, name routing.Name) history {
	s := graph(name, doubleDiamond+" 1-8-9-10-7", 20, param.Values{"rrep_ack": "true", "signal_threshold": "-50"})
	s.Capture, s.Flows = true, []scenario.Flow{flow(1, 7, 5, 1, 19)}
	return perfect(t, s, 1, func(w *faultyNet) {
		w.plan(at(10), func() { w.signal, w.queue = -80, func(int) int { return 40 } })
		w.plan(at(15), func() { w.hears[4][6], w.hears[5][6], w.hears[9][6] = false, false, false })
	}).of(journal.Control)
}

func TestWiresharkReadsOurMessages(t *testing.T) {
	common := []routing.MessageKind{routing.RouteRequest, routing.RouteReply, routing.RouteError, routing.ReplyAck, routing.Hello}
	for name, own := range map[routing.Name][]routing.MessageKind{
		"aodv": nil, "aomdv": {routing.Upkeep}, "oaomdv": {routing.Upkeep, routing.ReverseAck},
		"ndmp-aomdv": {routing.Upkeep, routing.Warning}, "preemptive-aomdv": {routing.Upkeep, routing.Warning},
	} {
		t.Run(string(name), func(t *testing.T) {
			t.Parallel()
			sent := everyMessage(t, name)
			for _, kind := range slices.Concat(common, own) {
				expect(t, "sent a "+kind.String(), len(sent.messages(kind)) > 0, true)
			}
			rows := dissect(t, capture(t, sent), "ext_type")
			if len(rows) != len(sent) {
				t.Fatalf("tshark found %d AODV packets among %d", len(rows), len(sent))
			}
			extended := false
			for i, row := range rows {
				expect(t, sent[i].Message.String(), strings.Join(row[:len(dissected)], "|"), strings.Join(decode(t, sent[i].Data), "|"))
				extended = extended || row[len(dissected)] != ""
			}
			expect(t, "tshark found extensions", extended, name != "aodv")
		})
	}
}

func capture(t *testing.T, sent history) string {
	path := filepath.Join(t.TempDir(), "routing.pcap")
	file, err := os.Create(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	writer := pcapgo.NewWriter(file)
	err = writer.WriteFileHeader(1<<16, layers.LinkTypeRaw)
	for _, e := range sent {
		buffer := gopacket.NewSerializeBuffer()
		err = errors.Join(err, gopacket.SerializeLayers(buffer, gopacket.SerializeOptions{FixLengths: true},
			&layers.IPv4{Version: 4, TTL: e.TTL, Protocol: layers.IPProtocolUDP, SrcIP: addr(e.node).IP().AsSlice(), DstIP: e.Peer.IP().AsSlice()},
			&layers.UDP{SrcPort: layers.UDPPort(mesh.PortAODV), DstPort: layers.UDPPort(mesh.PortAODV)}, gopacket.Payload(e.Data)))
		size := len(buffer.Bytes())
		err = errors.Join(err, writer.WritePacket(gopacket.CaptureInfo{Timestamp: time.Unix(0, int64(e.At)), CaptureLength: size, Length: size}, buffer.Bytes()))
	}
	if err != nil {
		t.Fatal(err)
	}
	return path
}

func TestWeReadNS3AsWiresharkDoes(t *testing.T) {
	path := testenv.Shared(t, "samples/ns3-aodv-chain.pcap")
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	reader, err := pcapgo.NewReader(file)
	if err != nil {
		t.Fatal(err)
	}
	var ours [][]string
	types := map[string]bool{}
	for data, _, err := reader.ReadPacketData(); !errors.Is(err, io.EOF); data, _, err = reader.ReadPacketData() {
		if err != nil {
			t.Fatal(err)
		}
		packet := gopacket.NewPacket(data, reader.LinkType(), gopacket.Default)
		if udp, ok := packet.TransportLayer().(*layers.UDP); ok && mesh.Port(udp.DstPort) == mesh.PortAODV {
			row := decode(t, udp.Payload)
			ours, types[row[0]] = append(ours, row), true
		}
	}
	expect(t, "types of message", len(types), 4)
	if theirs := dissect(t, path); !slices.EqualFunc(ours, theirs, slices.Equal) {
		t.Errorf("we read\n%v\nand tshark\n%v", ours, theirs)
	}
}
