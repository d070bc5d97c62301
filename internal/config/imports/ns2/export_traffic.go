package ns2

import (
	"bytes"
	"fmt"
	"iter"
	"math"
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// stretch is a flow between two steps that change it, from its first packet on. Its Count is what it had left.
type stretch struct {
	scenario.Flow
	span mesh.Span
}

// stretches cuts the flows wherever a step changes one, since an ns-2 source cannot move.
func stretches(s *scenario.Scenario) []stretch {
	type source struct {
		*scenario.Schedule
		first   uint32 // the number of the packet with which it last started
		current int    // its place in all
	}
	var all []stretch
	sources := map[scenario.FlowName]*source{}
	open := func(src *source) {
		rest := stretch{src.Flow, mesh.Span{From: src.Due, To: min(src.Flow.Stop, s.End)}}
		rest.Count -= min(rest.Count, src.Number-src.first)
		src.current, all = len(all), append(all, rest)
	}
	add := func(flow scenario.Flow) {
		sources[flow.Name] = &source{Schedule: scenario.NewSchedule(flow, s.Seed)}
		open(sources[flow.Name])
	}
	for _, flow := range s.Flows {
		add(flow)
	}
	for _, step := range s.Steps {
		if !step.ChangesFlow() {
			continue
		}
		if sources[step.Flow.Name] == nil {
			add(scenario.Flow{Name: step.Flow.Name})
		}
		src := sources[step.Flow.Name]
		all[src.current].span.To = min(all[src.current].span.To, step.At)
		if src.Take(step); step.Kind == scenario.StartFlow {
			src.first = src.Number
		}
		open(src)
	}
	return slices.DeleteFunc(all, func(st stretch) bool { return st.span.Length() <= 0 })
}

func (e *exporter) traffic() []byte {
	var text bytes.Buffer
	fmt.Fprintf(&text, "# UDP would otherwise split a packet at %d bytes.\n%s set packetSize_ %d\n", udpSegment, udpAgent, scenario.MaxPacketSize)
	for i, f := range stretches(e.Scenario) {
		fmt.Fprintf(&text, `# Flow %[2]s.
set udp_(%[1]d) [new Agent/UDP]
$ns_ attach-agent $node_(%[3]d) $udp_(%[1]d)
set null_(%[1]d) [new Agent/Null]
$ns_ attach-agent $node_(%[4]d) $null_(%[1]d)
$ns_ connect $udp_(%[1]d) $null_(%[1]d)
`, i, yamlfile.Printable(string(f.Name)), e.number[f.From], e.number[f.To])
		e.writeSource(&text, fmt.Sprintf("cbr_(%d)", i), f.Flow)
		fmt.Fprintf(&text, "$cbr_(%[1]d) attach-agent $udp_(%[1]d)\n", i)
		for burst := range f.bursts() {
			fmt.Fprintf(&text, "$ns_ at %s \"$cbr_(%d) start\"\n", notation.InSeconds(burst.From), i)
			if burst.To < e.End {
				fmt.Fprintf(&text, "$ns_ at %s \"$cbr_(%d) stop\"\n", notation.InSeconds(burst.To), i)
			}
		}
	}
	return text.Bytes()
}

func (e *exporter) writeSource(text *bytes.Buffer, variable string, f scenario.Flow) {
	interval := notation.Decimal(1 / f.Rate)
	if f.Pattern == scenario.Poisson {
		// Bursts of one packet each, with exponential gaps, are how ns-2 makes a Poisson source.
		fmt.Fprintf(text, "set %[1]s [new Application/Traffic/Exponential]\n$%[1]s set packetSize_ %[2]d\n"+
			"$%[1]s set burst_time_ 0\n$%[1]s set idle_time_ %[3]s\n$%[1]s set rate_ 1000Gb\n", variable, f.Size, interval)
		if f.Count > 0 {
			e.notes.Addf("ns-2 cannot stop the Poisson flow %s after a count of packets", f.Name)
		}
		return
	}
	random := 0
	if f.Pattern == scenario.Jittered {
		random = 1
	}
	fmt.Fprintf(text, "set %[1]s [new %[2]s]\n$%[1]s set packetSize_ %[3]d\n$%[1]s set interval_ %[4]s\n$%[1]s set random_ %[5]d\n",
		variable, cbrApplication, f.Size, interval, random)
	if f.Count > 0 {
		fmt.Fprintf(text, "$%s set maxpkts_ %d\n", variable, min(f.Count, math.MaxInt32))
	}
}

// bursts returns the times when the stretch sends. ns-2 sends at once when it is started,
// so each begins with its first packet, and one that has none is left out.
func (s stretch) bursts() iter.Seq[mesh.Span] {
	return func(yield func(mesh.Span) bool) {
		if s.Pattern != scenario.OnOff {
			yield(s.span)
			return
		}
		packets := 0.0
		due := func() mesh.Time {
			return s.When(s.Active(s.span.From) + time.Duration(math.Round(packets*1e9/float64(s.Rate))))
		}
		for at := due(); at < s.span.To; at = due() {
			burst := mesh.Span{From: at, To: min(at.Add(s.On-s.Active(at)%s.On), s.span.To)}
			if !yield(burst) {
				return
			}
			for packets += math.Floor(burst.Length().Seconds() * float64(s.Rate)); due() < burst.To; {
				packets++
			}
		}
	}
}
