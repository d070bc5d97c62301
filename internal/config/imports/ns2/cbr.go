package ns2

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// The notes on attributes.
const (
	noEffect      = "passed over settings that have no effect in ns-2 either"
	noCounterpart = "left out settings that a plan has no counterpart for"
)

// udpSegment is the size at which ns-2's UDP splits a packet, unless it is told another.
const udpSegment scenario.Bytes = 1000

// cbr follows one constant-rate source through time, by the rules of ns-2.35's CBR_Traffic and UdpAgent.
type cbr struct {
	*script
	source, agent *object
	settings      cbrSettings
	interval      float64 // as last written, in seconds; zero once rate_ has been

	running bool
	due     mesh.Time // when the next packet is sent
	sent    float64
	flows   []flow
}

// cbrSettings are the attributes that shape the traffic. ns-2 keeps a bit rate, and has interval_ only as a way to set it.
type cbrSettings struct {
	size, segment scenario.Bytes
	bitRate       float64
	random        bool
	maxPackets    float64 // over all the times that the source runs
}

// replay returns a flow for each stretch of time in which a source sends with the same settings.
func (sc *script) replay(source, agent *object) []flow {
	c := &cbr{script: sc, source: source, agent: agent,
		settings: cbrSettings{size: 210, segment: udpSegment, bitRate: 448_000, maxPackets: math.MaxUint32}}
	if source.class == cbrAgent {
		c.interval = 0.00375
	}
	type event struct {
		statement
		of *object
	}
	var events []event
	for _, o := range slices.Compact([]*object{agent, source}) {
		for _, s := range o.events {
			events = append(events, event{s, o})
		}
	}
	// A setting that is not scheduled is made before the clock starts.
	when := func(e event) mesh.Time {
		if !e.timed && e.method() == "set" {
			return -1
		}
		return e.at
	}
	slices.SortStableFunc(events, func(a, b event) int { return cmp.Compare(when(a), when(b)) })
	for _, e := range events {
		c.take(e.statement, e.of)
	}
	c.sendUntil(mesh.Never, c.settings)
	return c.flows
}

func (c *cbr) take(s statement, of *object) {
	before := c.settings
	switch {
	case s.method() != "set" && of != c.source:
	case s.is("start"):
		c.sendUntil(s.at, before)
		c.running, c.due = true, s.at
	case s.is("stop"):
		c.sendUntil(s.at, before)
		c.running = false
	default:
		if of == c.source {
			c.setOnSource(s)
		} else {
			c.setOnAgent(s)
		}
		if c.settings != before {
			c.sendUntil(s.at, before)
		}
	}
}

func (c *cbr) setOnSource(s statement) {
	old := c.source.class == cbrAgent
	switch attribute := s.words[2]; {
	case attribute == "packetSize_", attribute == "packet_size_" && !old:
		size := c.size(s)
		if old {
			c.settings.bitRate = 8 * float64(size) / c.interval
		} else if c.interval > 0 && size != c.settings.size {
			c.remark("changed the interval as ns-2 does, which keeps the bit rate when packetSize_ is set after interval_",
				fmt.Sprintf("%s sends every %.4gs", c.source.variable, 8*float64(size)/c.settings.bitRate))
		}
		c.settings.size = size
	case attribute == "interval_":
		c.interval = number(c.script, s, valueOf(s), parseInterval)
		c.settings.bitRate = 8 * float64(c.settings.size) / c.interval
	case attribute == "rate_" && !old:
		c.interval, c.settings.bitRate = 0, c.read(s, readBitRate)
	case attribute == "random_":
		c.settings.random = c.read(s, readFlag) != 0
	case attribute == "maxpkts_":
		c.settings.maxPackets = min(c.read(s, readInteger), math.MaxUint32)
	case old:
		c.setOnAgent(s)
	case !isLabel(attribute):
		c.remark(noEffect, describeSetting(s))
	}
}

func (c *cbr) setOnAgent(s statement) {
	switch attribute := s.words[2]; {
	case attribute == "packetSize_":
		c.settings.segment = c.size(s)
	case isLabel(attribute):
	case c.agent.class != udpAgent && c.agent.class != cbrAgent,
		slices.Contains([]string{"ttl_", "prio_", "flags_", "dst_port_", "agent_addr_", "agent_port_"}, attribute):
		c.remark(noCounterpart, describeSetting(s))
	default:
		c.remark(noEffect, describeSetting(s))
	}
}

// isLabel reports whether an attribute only marks packets in ns-2's traces.
func isLabel(attribute string) bool {
	return slices.Contains([]string{"fid_", "class_", "type_", "debug_"}, attribute)
}

func valueOf(s statement) string { return strings.Join(s.words[3:], " ") }

func describeSetting(s statement) string { return s.words[0] + " " + s.words[2] + " " + valueOf(s) }

// read returns the value that s sets, with a note if ns-2 does not read it as it looks.
func (c *cbr) read(s statement, read func(string) (reading, error)) float64 {
	r := number(c.script, s, valueOf(s), read)
	if r.surprising {
		c.remark("read values as ns-2 does, which may not be as they were meant", describeSetting(s)+" as "+notation.Decimal(r.value))
	}
	return r.value
}

func (c *cbr) size(s statement) scenario.Bytes {
	const largest = 65535
	var size float64
	if c.report.Clean(func() { size = c.read(s, readInteger) }) && (size < 1 || size > largest) {
		c.faultf(s.place, "%s is out of range for a packet's size; use 1 to %d", valueOf(s), largest)
	}
	return scenario.Bytes(min(max(size, 1), largest))
}

// sendUntil makes flows of the packets that are due before end.
func (c *cbr) sendUntil(end mesh.Time, settings cbrSettings) {
	if !c.running || c.due >= end {
		return
	}
	rate := scenario.Rate(settings.bitRate / (8 * float64(settings.size)))
	f := flow{place: c.source.place, from: *c.agent.node, to: *c.agent.peer.node, estimated: settings.random && c.sent > 0, Flow: scenario.Flow{
		Name: scenario.FlowName(notation.NameFrom(strings.NewReplacer("_(", "", "(", "").Replace(c.source.variable), "cbr")),
		Rate: rounded(rate, 9), Size: settings.size, Pattern: scenario.Constant, Start: c.due, Stop: end,
		Count: uint32(max(settings.maxPackets-c.sent, 1)), // ns-2 sends a packet before it looks at the count
	}}
	if inRange := f.Rate >= scenario.MinRate && f.Rate <= scenario.MaxRate; !inRange {
		if c.running = false; c.report.Err() == nil {
			c.faultf(f.place, "%s sends at %v; give it an interval_ or rate_ that comes to between %v and %v", c.source.variable, f.Rate, scenario.MinRate, scenario.MaxRate)
		}
		return
	}
	if settings.random {
		f.Pattern = scenario.Jittered
	}
	c.addDatagrams(f, settings.segment)

	const slack = 1e-6 // keeps rounding from adding a packet that is due exactly at the end
	packets := min(max(math.Ceil((end-c.due).Seconds()*float64(rate)-slack), 1), float64(f.Count))
	c.sent += packets
	next := c.due.Seconds() + packets/float64(rate)
	if c.running = packets < float64(f.Count) && next < notation.MaxTime.Seconds(); c.running {
		c.due = max(inMicroseconds(mesh.Time(next*1e9)), end)
	}
}

// addDatagrams adds a flow for each of the datagrams into which UDP splits f's packets.
func (c *cbr) addDatagrams(f flow, segment scenario.Bytes) {
	if c.agent.class != udpAgent {
		segment = f.Size
	}
	if f.Size > segment {
		c.remark("split packets as ns-2's UDP does, into a flow for each piece; `Agent/UDP set packetSize_ 1460` at the top of the file keeps them whole",
			fmt.Sprintf("%s at %d bytes", c.source.variable, segment))
	}
	for left := f.Size; left > 0 && len(c.flows) <= notation.MaxFlows; left -= segment {
		f.Size = min(left, segment)
		c.flows = append(c.flows, f)
	}
}
