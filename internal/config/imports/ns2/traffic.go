package ns2

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// The classes of constant-rate source. The second is older, and is its own agent.
const (
	cbrApplication = "Application/Traffic/CBR"
	cbrAgent       = "Agent/CBR"
)

// object is an agent or an application, known by the Tcl variable that holds it.
type object struct {
	place    yamlfile.Place
	variable string
	class    string
	settings map[string]statement // the last `set` of each
	node     *int                 // that an agent is attached to
	peer     *object              // that an agent is connected to
	agent    *object              // that an application sends through
	switches []statement          // each start and stop
}

// object returns what a word like $cbr_(0) names, which need not have been made yet.
func (sc *script) object(s statement, word string) *object {
	variable := strings.TrimPrefix(word, "$")
	if sc.objects[variable] == nil {
		sc.objects[variable] = &object{place: s.place, variable: variable, settings: map[string]statement{}}
	}
	return sc.objects[variable]
}

// create begins a new object, even in a variable that has held another.
func (sc *script) create(s statement, class string) *object {
	if sc.object(s, s.words[1]).class != "" {
		delete(sc.objects, s.words[1])
	}
	o := sc.object(s, s.words[1])
	o.place, o.class = s.place, class
	sc.created = append(sc.created, o)
	return o
}

// takeTraffic reports whether s was about an agent or an application.
func (sc *script) takeTraffic(s statement) bool {
	w := s.words
	_, ofNode := sc.node(s, w[0])
	switch {
	case !ofNode && (s.is("start") || s.is("stop")):
		o := sc.object(s, w[0])
		o.switches = append(o.switches, s)
		sc.switches++
	case s.timed:
		return false
	case w[0] == "set" && s.is("", "new", "") && (strings.HasPrefix(w[3], "Agent/") || strings.HasPrefix(w[3], "Application/")):
		sc.create(s, w[3])
	case w[0] == "set" && s.is("", "", "create-connection", "", "", "", "", ""):
		source := sc.create(s, "Agent/"+w[4])
		source.peer = &object{}
		sc.attach(s, source, w[5])
		sc.attach(s, source.peer, w[7])
	case w[0] == "set" && (s.is("", "", "attach-source", "") || s.is("", "", "attach-app", "")):
		agent := sc.object(s, w[2])
		sc.create(s, "Application/"+w[4]).agent = agent
	case s.is("attach-agent", "", ""):
		sc.attach(s, sc.object(s, w[3]), w[2])
	case ofNode && s.is("attach", ""):
		sc.attach(s, sc.object(s, w[2]), w[0])
	case s.is("attach-agent", ""):
		sc.object(s, w[0]).agent = sc.object(s, w[2])
	case s.is("connect", "", ""):
		a, b := sc.object(s, w[2]), sc.object(s, w[3])
		a.peer, b.peer = b, a
	case !ofNode && len(w) > 3 && w[1] == "set" && (w[0][0] == '$' || w[0] == cbrApplication):
		if slices.Contains([]string{"packetSize_", "interval_", "rate_", "random_", "maxpkts_"}, w[2]) {
			sc.object(s, w[0]).settings[w[2]] = s
		}
	default:
		return false
	}
	return true
}

func (sc *script) attach(s statement, agent *object, word string) {
	node, ok := sc.node(s, word)
	if !ok {
		sc.faultf(s.place, "%q is not a numbered node; write it like $node_(7)", word)
	}
	agent.node = &node
}

// flow is a scenario.Flow between numbered nodes.
type flow struct {
	scenario.Flow
	place    yamlfile.Place
	from, to int
}

// flows returns what the constant-rate sources send, and notes the other sources.
func (sc *script) flows() []flow {
	for _, variable := range slices.Sorted(maps.Keys(sc.objects)) {
		if o := sc.objects[variable]; o.class == "" && variable != cbrApplication {
			sc.faultf(o.place, "%q is never made; add a line like `set %s [new CLASS]`, or check its spelling", "$"+variable, variable)
		}
	}
	var flows []flow
	others := map[string][]string{}
	for _, o := range sc.created {
		agent, what := o.agent, o.class+" sources"
		if o.class == cbrAgent {
			agent = o
		}
		switch {
		case agent == nil && !strings.HasPrefix(o.class, "Application/"):
			continue
		case agent != nil && strings.HasPrefix(agent.class, "Agent/TCP"):
			what = "TCP sources"
		case o.class != cbrApplication && o.class != cbrAgent:
		case agent == nil || agent.node == nil || agent.peer == nil || agent.peer.node == nil:
			sc.faultf(o.place, "%s does not lead from one node to another; check its attach-agent and connect lines", o.variable)
			continue
		case *agent.node == *agent.peer.node:
			what = "sources that send to their own node"
		default:
			sent := sc.bursts(o, *agent.node, *agent.peer.node)
			if flows = append(flows, sent...); len(sent) > 0 {
				continue
			}
			what = "sources that never send"
		}
		others[what] = append(others[what], o.variable)
	}
	for _, what := range slices.Sorted(maps.Keys(others)) {
		sc.notes.List("left out "+what, others[what])
	}
	sc.notes.List("kept interval_ as written, though ns-2 stretches it when packetSize_ is set after it", sc.resized)
	return flows
}

// bursts returns a flow for each time that a source runs.
func (sc *script) bursts(source *object, from, to int) []flow {
	f := flow{Flow: sc.generator(source), place: source.place, from: from, to: to}
	slices.SortStableFunc(source.switches, func(a, b statement) int { return cmp.Compare(a.at, b.at) })
	var flows []flow
	running := false
	for _, s := range source.switches {
		switch starts := s.is("start"); {
		case starts && !running:
			f.Start, f.Stop, running = s.at, mesh.Never, true
			flows = append(flows, f)
		case !starts && running:
			flows[len(flows)-1].Stop, running = s.at, false
		}
	}
	return slices.DeleteFunc(flows, func(f flow) bool { return f.Start == f.Stop || f.Count == 0 })
}

// generator reads a source's settings. What it leaves out is as in ns-2.
func (sc *script) generator(source *object) scenario.Flow {
	settings := map[string]statement{}
	if defaults := sc.objects[cbrApplication]; defaults != nil {
		maps.Copy(settings, defaults.settings)
	}
	maps.Copy(settings, source.settings)
	value := func(name string, fallback float64, parse func(string) (float64, error)) float64 {
		s, ok := settings[name]
		if !ok {
			return fallback
		}
		return number(sc, s, strings.Join(s.words[3:], " "), parse)
	}
	size := math.Trunc(value("packetSize_", 210, notation.Number[float64](1, 65535)))
	rate := value("rate_", 448_000, parseBitRate) / (8 * size)
	if interval, ok := settings["interval_"]; ok && interval.place.Line >= source.settings["rate_"].place.Line {
		rate = 1 / value("interval_", 0, parseInterval)
		if source.settings["packetSize_"].place.Line > interval.place.Line && source.class == cbrApplication {
			sc.resized = append(sc.resized, source.variable)
		}
	}
	f := scenario.Flow{
		Name: scenario.FlowName(notation.NameFrom(strings.NewReplacer("_(", "", "(", "").Replace(source.variable), "cbr")),
		Rate: rounded(scenario.Rate(rate), 9), Size: scenario.Bytes(size), Pattern: scenario.Constant,
		Count: uint32(min(value("maxpkts_", math.MaxUint32, notation.Number[float64](0, math.MaxInt64)), math.MaxUint32)),
	}
	if s, ok := settings["random_"]; ok && number(sc, s, s.words[3], param.ParseBool) {
		f.Pattern = scenario.Jittered
	}
	if inRange := f.Rate >= scenario.MinRate && f.Rate <= scenario.MaxRate; !inRange && sc.report.Err() == nil {
		sc.faultf(source.place, "%s sends at %v; give it an interval_ or rate_ that comes to between %v and %v", source.variable, f.Rate, scenario.MinRate, scenario.MaxRate)
	}
	return f
}

func parseInterval(text string) (float64, error) {
	if interval, err := param.ParseDuration(text); err == nil {
		return interval.Seconds(), nil
	}
	return notation.Number(0, notation.MaxTime.Seconds())(text)
}

// parseBitRate reads a rate as ns-2 writes it: 64000, 64k, 0.5Mb, or 8kB for bytes.
func parseBitRate(text string) (float64, error) {
	digits := strings.TrimRight(text, "kKmMgGbBps")
	unit := strings.TrimSuffix(text[len(digits):], "ps")
	rate, err := notation.Number[float64](0, math.MaxInt64)(digits)
	if strings.HasSuffix(unit, "B") {
		rate *= 8
	}
	scale, known := map[string]float64{"": 1, "k": 1e3, "m": 1e6, "g": 1e9}[strings.TrimSuffix(strings.ToLower(unit), "b")]
	if err != nil || !known {
		return 0, fmt.Errorf("%q is not a bit rate; write one like 64000, 64kb or 0.5Mb", text)
	}
	return rate * scale, nil
}
