package plan

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// maxPackets bounds what a plan sends, since the record holds every packet.
const maxPackets = 50_000_000

// DefaultBurst is the length of an on-off flow's bursts, and of its silences, where nothing else is said.
const DefaultBurst = time.Second

// DefaultFlow returns what a flow is where nothing else is said. It lacks a name and its ends.
func DefaultFlow() scenario.Flow {
	return scenario.Flow{Rate: 10, Size: 512, Pattern: scenario.Constant, Stop: mesh.Never}
}

// ParseRate reads packets per second: 50/s, 50, 50pps or 30/min.
func ParseRate(text string) (scenario.Rate, error) {
	compact := strings.ToLower(strings.Join(strings.Fields(text), ""))
	digits := strings.TrimRight(compact, "abcdefghijklmnopqrstuvwxyz/")
	seconds, known := map[string]float64{"": 1, "/s": 1, "/sec": 1, "pps": 1, "hz": 1, "packets/s": 1, "/min": 60, "/h": 3600}[compact[len(digits):]]
	n, err := strconv.ParseFloat(digits, 64)
	if interval, notTime := param.ParseDuration(text); notTime == nil && interval > 0 {
		return 0, fmt.Errorf("%q is the time between packets, not their rate; write %v", text, scenario.Rate(1/interval.Seconds()))
	}
	if err != nil || !known {
		return 0, fmt.Errorf("%q is not a rate; count packets, not bits, like 50/s, 0.5/s or 30/min", text)
	}
	rate := scenario.Rate(n / seconds)
	return rate, checkRate(rate)
}

// ParseSize reads the bytes of payload in a packet: 512 or 512B.
func ParseSize(text string) (scenario.Bytes, error) {
	return notation.Whole(1, scenario.MaxPacketSize, "bytes", "b")(text)
}

// ParsePattern reads the name of a pattern, whatever its case.
func ParsePattern(text string) (scenario.Pattern, error) {
	return param.ParseChoice(strings.ReplaceAll(text, "_", "-"), []scenario.Pattern{scenario.Constant, scenario.Jittered, scenario.Poisson, scenario.OnOff})
}

func flowKeys(more ...string) []string {
	return append([]string{"name", "from", "to", "rate", "size", "pattern", "on", "off", "stop", "count"}, more...)
}

// readGenerator reads all of a flow but its name, its ends and its start.
func readGenerator(fields yamlfile.Fields) scenario.Flow {
	f := DefaultFlow()
	f.Rate = yamlfile.Read(fields.Get("rate"), f.Rate, ParseRate)
	f.Size = yamlfile.Read(fields.Get("size"), f.Size, ParseSize)
	f.Stop = yamlfile.Read(fields.Get("stop"), f.Stop, notation.Time)
	f.Count = yamlfile.Read(fields.Get("count"), 0, notation.Whole[uint32](1, math.MaxUint32))
	pattern, known := yamlfile.Try(fields.Get("pattern"), ParsePattern)
	switch {
	case pattern == scenario.OnOff:
		f.On = yamlfile.Read(fields.Get("on"), DefaultBurst, ParseLength[time.Duration])
		f.Off = yamlfile.Read(fields.Get("off"), DefaultBurst, ParseLength[time.Duration])
	case known || !fields.Get("pattern").Present():
		fields.Refuse("is only for bursts; add pattern: on-off, or remove it", "on", "off")
	}
	f.Pattern = cmp.Or(pattern, f.Pattern)
	return f
}

func (r *reader) readFlows(v yamlfile.Value) {
	r.flowsTaken, r.brokenFlows = notation.Taken[scenario.FlowName]{}, map[scenario.FlowName]bool{}
	r.flowsByName = map[scenario.FlowName]scenario.FlowName{}
	for i, item := range v.List(notation.MaxFlows) {
		var flows []scenario.Flow
		clean := r.report.Clean(func() { flows = r.readFlowItem(item, i) })
		for _, flow := range flows {
			if len(r.flowNames) == notation.MaxFlows {
				item.Errorf("this makes over %d flows, which is the limit; use fewer", notation.MaxFlows)
				return
			}
			// One fault is enough for the many flows that an item can make.
			clean = r.report.Clean(func() { r.addFlow(item, flow, clean) }) && clean
		}
	}
}

// readFlowItem returns the flows that one item of `flows` stands for.
func (r *reader) readFlowItem(item yamlfile.Value, index int) []scenario.Flow {
	fields := item.Fields(flowKeys("start", "random_pairs", "two_way")...)
	flow := readGenerator(fields)
	flow.Name = scenario.FlowName(yamlfile.Read(fields.Get("name"), "", notation.Name))
	twoWay := yamlfile.Read(fields.Get("two_way"), false, param.ParseBool)
	earliest, latest := readRange(fields.Get("start"), "[1s, 10s]", notation.Time)
	if latest > earliest && latest > min(r.End, flow.Stop) {
		fields.Get("start").Errorf("a flow could start as late as %v, when it is over at %v; end the range earlier", latest, min(r.End, flow.Stop))
	}
	var flows []scenario.Flow
	if fields.Get("random_pairs").Present() {
		fields.Refuse("cannot go with random_pairs, which draws the ends; keep one of them", "from", "to")
		flows = r.drawPairs(fields.Get("random_pairs"), flow, twoWay, index)
		if !fields.Get("start").Present() {
			latest = min(mesh.Time(time.Second), min(r.End, flow.Stop)/2) // sources in step would collide for ever
		}
	} else {
		flow.Name = cmp.Or(flow.Name, scenario.FlowName("flow"+strconv.Itoa(index+1)))
		flow.From, flow.To = r.node(fields.Get("from").Required()), r.node(fields.Get("to").Required())
		flows = []scenario.Flow{flow}
	}
	if twoWay {
		flows = withReturns(flows)
	}
	random := r.Seed.For("starts " + strconv.Itoa(index)).Rand()
	for i := range flows {
		flows[i].Start = earliest + mesh.Time(random.Float64()*float64(latest-earliest))
	}
	return flows
}

// drawPairs returns copies of flow between distinct pairs of nodes. Asking for more leaves the first ones as they were.
func (r *reader) drawPairs(v yamlfile.Value, flow scenario.Flow, twoWay bool, index int) []scenario.Flow {
	count := yamlfile.Read(v, 1, notation.Whole(1, notation.MaxFlows))
	possible := len(r.Nodes) * (len(r.Nodes) - 1)
	if twoWay {
		possible /= 2
	}
	if count > possible && !r.nodes.open {
		v.Errorf("with %s there can be only %s; ask for fewer, or add nodes", textfmt.Count(len(r.Nodes), "node"), textfmt.Count(possible, "pair"))
	}
	random := r.Seed.For("pairs " + strconv.Itoa(index)).Rand()
	drawn := map[[2]mesh.Addr]bool{}
	flows := make([]scenario.Flow, count)
	for i := range flows {
		f := &flows[i]
		if *f = flow; flow.Name == "" {
			r.pairs++
			f.Name = scenario.FlowName("pair" + strconv.Itoa(r.pairs))
		} else {
			f.Name += scenario.FlowName(strconv.Itoa(i + 1))
		}
		if count > possible || r.nodes.open {
			f.From, f.To = mesh.Broadcast-1, mesh.Broadcast-2 // nobody's, so that no step clashes with them
			continue
		}
		for f.From == f.To || drawn[[2]mesh.Addr{f.From, f.To}] || twoWay && drawn[[2]mesh.Addr{f.To, f.From}] {
			f.From, f.To = r.Nodes[random.IntN(len(r.Nodes))].Addr, r.Nodes[random.IntN(len(r.Nodes))].Addr
		}
		drawn[[2]mesh.Addr{f.From, f.To}] = true
	}
	return flows
}

func withReturns(flows []scenario.Flow) []scenario.Flow {
	var both []scenario.Flow
	for _, flow := range flows {
		back := flow
		back.Name, back.From, back.To = flow.Name+"-back", flow.To, flow.From
		both = append(both, flow, back)
	}
	return both
}

// addFlow adds a flow, of which only the name counts unless it is sound.
func (r *reader) addFlow(item yamlfile.Value, flow scenario.Flow, sound bool) {
	if !r.flowsTaken.Claim(notation.Fold(flow.Name), item, fmt.Sprintf("a flow called %q", flow.Name)) {
		return
	}
	r.nameFlow(flow.Name)
	if sound {
		err := checkFlow(&r.Scenario, r.Flows, flow)
		if err == nil {
			r.Flows = append(r.Flows, flow)
			r.packets += packetsLeft(flow, 0, r.End)
			return
		}
		item.Errorf("%v", err)
	}
	r.brokenFlows[flow.Name] = true
}

// findFlow returns a flow's name as it was first written.
func (r *reader) findFlow(text string) (scenario.FlowName, error) {
	name, ok := r.flowsByName[notation.Fold(scenario.FlowName(text))]
	if !ok {
		return "", unknown[scenario.FlowName]{"flow", scenario.FlowName(text), r.flowNames}
	}
	return name, nil
}

func (r *reader) nameFlow(name scenario.FlowName) {
	r.flowNames, r.flowsByName[notation.Fold(name)] = append(r.flowNames, name), name
}

// packetsLeft is about how many packets a flow sends from one time to another.
func packetsLeft(f scenario.Flow, from, to mesh.Time) float64 {
	packets := float64(f.Rate) * mesh.Span{From: from, To: to}.Intersect(mesh.Span{From: f.Start, To: f.Stop}).Length().Seconds()
	if f.Count > 0 {
		return min(packets, float64(f.Count))
	}
	return packets
}
