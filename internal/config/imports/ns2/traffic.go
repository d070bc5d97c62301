package ns2

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/core/scenario"
)

// The classes that make constant-rate traffic. cbrAgent is older, and is an application and an agent in one.
const (
	cbrApplication = "Application/Traffic/CBR"
	cbrAgent       = "Agent/CBR"
	udpAgent       = "Agent/UDP"
)

// traffic is the agents and applications that a scenario's files make.
type traffic struct {
	objects  map[string]*object // by Tcl variable
	created  []*object
	others   map[string]bool                 // the words that stand for objects of other classes, such as an ErrorModel
	defaults map[string]map[string]statement // by class, then attribute
	leftOut  map[string][]string             // the sources that make no flow, by what they are
}

// object is an agent or an application, known by the Tcl variable that holds it.
type object struct {
	place    yamlfile.Place
	variable string
	class    string
	events   []statement // its class's defaults, then each set, start and stop, as written
	node     *int        // that an agent is attached to
	peer     *object     // that an agent is connected to
	agent    *object     // that an application sends through
}

// object returns what a word like $cbr_(0) names, which need not have been made yet.
func (sc *script) object(s statement, word string) *object {
	variable := strings.TrimPrefix(word, "$")
	if sc.objects[variable] == nil {
		sc.objects[variable] = &object{place: s.place, variable: variable}
	}
	return sc.objects[variable]
}

// create begins a new object, even in a variable that has held another. It has the defaults that its class has by then.
func (sc *script) create(s statement, class string) *object {
	delete(sc.others, "$"+s.words[1])
	if sc.object(s, s.words[1]).class != "" {
		delete(sc.objects, s.words[1])
	}
	o := sc.object(s, s.words[1])
	o.place, o.class = s.place, class
	for _, attribute := range slices.Backward(slices.Sorted(maps.Keys(sc.defaults[class]))) {
		o.events = slices.Insert(o.events, 0, sc.defaults[class][attribute])
	}
	sc.created = append(sc.created, o)
	return o
}

// isShaping reports whether an attribute is one that decides what a source sends.
func isShaping(attribute string) bool {
	return isBound(attribute) || attribute == "interval_" || attribute == "packet_size_"
}

// isBound reports whether an attribute of cbrApplication is a variable of its C++ class.
func isBound(attribute string) bool {
	return slices.Contains([]string{"packetSize_", "rate_", "random_", "maxpkts_"}, attribute)
}

func isTrafficClass(word string) bool {
	family, _, _ := strings.Cut(word, "/")
	return family == "Agent" || family == "Application"
}

// takeTraffic reports whether s was about an agent or an application.
func (sc *script) takeTraffic(s statement) bool {
	w := s.words
	_, ofNode := sc.node(s, w[0])
	sets := s.method() == "set" && len(w) > 3
	switch {
	case sc.others[w[0]]:
		return false
	case !ofNode && (s.is("start") || s.is("stop") || sets && w[0][0] == '$' && (isShaping(w[2]) || sc.objects[w[0][1:]] != nil)):
		o := sc.object(s, w[0])
		o.events = append(o.events, s)
	case s.timed:
		return false
	case sets && isTrafficClass(w[0]):
		sc.setDefault(s)
	case w[0] == "set":
		return sc.takeCreation(s)
	case s.is("attach-agent", "", ""):
		sc.attach(s, sc.object(s, w[3]), w[2])
	case ofNode && s.is("attach", ""):
		sc.attach(s, sc.object(s, w[2]), w[0])
	case s.is("attach-agent", ""):
		sc.object(s, w[0]).agent = sc.object(s, w[2])
	case s.is("connect", "", ""):
		a, b := sc.object(s, w[2]), sc.object(s, w[3])
		a.peer, b.peer = b, a
	default:
		return false
	}
	return true
}

// takeCreation reports whether s, which sets a variable, made an agent or an application.
func (sc *script) takeCreation(s statement) bool {
	switch w := s.words; {
	case s.is("", "new", "") && isTrafficClass(w[3]):
		sc.create(s, w[3])
	case len(w) > 3 && w[2] == "new":
		sc.others["$"+w[1]] = true
		return false
	case s.is("", "", "create-connection", "", "", "", "", ""):
		source := sc.create(s, "Agent/"+w[4])
		source.peer = &object{}
		sc.attach(s, source, w[5])
		sc.attach(s, source.peer, w[7])
	case s.is("", "", "attach-source", "") || s.is("", "", "attach-app", ""):
		agent := sc.object(s, w[2])
		sc.create(s, "Application/"+w[4]).agent = agent
	default:
		return false
	}
	return true
}

// setDefault takes `CLASS set ATTRIBUTE VALUE`. ns-2 heeds it only for a variable that is bound to C++,
// and interval_ and packet_size_ are not: they are Tcl aliases that work on one object.
func (sc *script) setDefault(s statement) {
	class, attribute := s.words[0], s.words[2]
	switch {
	case class == cbrApplication && isBound(attribute), class == udpAgent && attribute == "packetSize_":
		if sc.defaults[class] == nil {
			sc.defaults[class] = map[string]statement{}
		}
		sc.defaults[class][attribute] = s
	case isLabel(attribute):
	case class == cbrApplication || class == cbrAgent:
		sc.remark(noEffect, describeSetting(s))
	default:
		sc.remark(noCounterpart, describeSetting(s))
	}
}

func (sc *script) attach(s statement, agent *object, word string) {
	node, ok := sc.node(s, word)
	if !ok {
		sc.faultf(s.place, "%q is not a numbered node; write it like $node_(7) or $n7", word)
	}
	agent.node = &node
}

// flow is a scenario.Flow between numbered nodes.
type flow struct {
	scenario.Flow
	place     yamlfile.Place
	from, to  int
	estimated bool // Count is what jittered packets before it should have left of maxpkts_
}

// flows returns what the constant-rate sources send, and lists the other sources in leftOut.
func (sc *script) flows() (flows []flow) {
	for _, variable := range slices.Sorted(maps.Keys(sc.objects)) {
		switch o := sc.objects[variable]; {
		case o.class != "":
		case isVehicle("$" + variable):
			sc.faultf(yamlfile.Place{Path: o.place.Path}, "this is SUMO's activity file; give it as --activity")
		default:
			sc.faultf(o.place, "%q is never made; add a line like `set %s [new CLASS]`, or check its spelling", "$"+variable, variable)
		}
	}
	sc.leftOut = map[string][]string{}
	for _, o := range sc.created {
		if len(flows) > notation.MaxFlows {
			break
		}
		sent, what := sc.flowsOf(o)
		if flows = append(flows, sent...); what != "" {
			sc.leftOut[what] = append(sc.leftOut[what], o.variable)
		}
	}
	return flows
}

// flowsOf returns what an object sends. If it is a source that makes no flow, leftOut says what kind.
func (sc *script) flowsOf(o *object) (flows []flow, leftOut string) {
	agent := o.agent
	if strings.HasPrefix(o.class, "Agent") {
		if !slices.ContainsFunc(o.events, func(s statement) bool { return s.is("start") }) && o.class != cbrAgent {
			return nil, ""
		}
		agent = o
	}
	switch {
	case agent != nil && strings.HasPrefix(agent.class, "Agent/TCP"):
		return nil, "TCP sources"
	case o.class != cbrApplication && o.class != cbrAgent:
		return nil, o.class + " sources"
	case agent != nil && slices.ContainsFunc(agent.events, setsDestination):
		return nil, "sources whose destination is set by address, as for broadcast and multicast"
	case agent == nil || agent.node == nil || agent.peer == nil || agent.peer.node == nil:
		sc.faultf(o.place, "%s does not lead from one node to another; check its attach-agent and connect lines", o.variable)
		return nil, ""
	case *agent.node == *agent.peer.node:
		return nil, "sources that send to their own node"
	case agent.class != udpAgent && agent.class != cbrAgent:
		sc.remark("took these agents to be UDP", agent.variable+" ("+cmp.Or(agent.class, "unknown")+")")
	}
	if flows = sc.replay(o, agent); len(flows) == 0 {
		return nil, "sources that never send"
	}
	return flows, ""
}

func setsDestination(s statement) bool {
	return s.method() == "set" && (s.words[2] == "dst_addr_" || s.words[2] == "dst_")
}
