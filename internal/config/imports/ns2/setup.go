package ns2

import (
	"slices"
	"strings"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// parameters are stated in every imported plan, so that it keeps ns-2's behaviour whatever meshctl's defaults are.
var parameters = param.Values{
	"link_failure_threshold": "1",   // one frame that the MAC gives up on breaks the link
	"active_route_timeout":   "10s", // this and the next two are aodv.h's
	"my_route_timeout":       "10s",
	"ttl_start":              "5",
}

// protocols are the routing agents that ns-2 and meshctl both have, by meshctl's name.
var protocols = map[routing.Name]string{"aodv": "AODV", "aomdv": "AOMDV", "dsdv": "DSDV"}

// stockOptions are the options of node-config that the wavelan profile stands for.
var stockOptions = map[string]string{
	"-llType": "LL", "-macType": "Mac/802_11", "-ifqType": "Queue/DropTail/PriQueue", "-ifqLen": "50",
	"-antType": "Antenna/OmniAntenna", "-propType": "Propagation/TwoRayGround", "-phyType": "Phy/WirelessPhy",
	"-channelType": "Channel/WirelessChannel", "-wiredRouting": "OFF",
}

// setup is what a whole script, such as NSG2's, says besides its movement and traffic.
type setup struct {
	protocol routing.Name
	end      mesh.Time // when it halts, or zero
}

const otherRadio = "left out settings of the radio, which stays ns-2's stock wavelan"

// takeSetup reports whether s was about the simulation as a whole.
func (sc *script) takeSetup(s statement) bool {
	family, _, _ := strings.Cut(s.words[0], "/")
	switch {
	case s.timed && isEnd(s):
		if s.at > 0 && (sc.end == 0 || s.at < sc.end) {
			sc.end = s.at
		}
	case s.timed:
		return false
	case s.method() == "node-config":
		for option := range slices.Chunk(s.words[2:], 2) {
			sc.takeOption(option[0], strings.Join(option[1:], ""))
		}
	case s.method() == "set" && slices.Contains([]string{"Phy", "Mac", "Antenna", "Propagation", "LL", "Queue"}, family):
		sc.remark(otherRadio, strings.Join(slices.Delete(s.words, 1, 2), " "))
	case (s.method() == "duplex-link" || s.method() == "simplex-link") && len(s.words) > 3:
		sc.remark("left out wired links, as a plan has only radios", s.words[2]+"-"+s.words[3])
	default:
		return false
	}
	return true
}

func (sc *script) takeOption(name, value string) {
	switch {
	case name == "-adhocRouting":
		if ours := routing.Name(strings.ToLower(value)); protocols[ours] != "" {
			sc.protocol = ours
		} else {
			sc.warnings.Addf("the script routes with %s, which meshctl lacks; the plan runs the default protocol unless you name another", value)
		}
	case name == "-channel" || name == "-topoInstance" || strings.HasSuffix(name, "Trace") || stockOptions[name] == value:
	default:
		sc.remark(otherRadio, name+" "+value)
	}
}

// isEnd reports whether s halts the simulation, itself or by a procedure with one of the usual names.
func isEnd(s statement) bool {
	return s.is("halt") || s.words[0] == "exit" || s.is() && (s.words[0] == "finish" || s.words[0] == "stop")
}

// isHousekeeping reports whether s only sets ns-2 going, writes its traces or tells its animator how to draw.
func isHousekeeping(s statement) bool {
	w := s.words
	if w[0] == "set" && len(w) > 3 {
		return w[2] == "open" || w[2] == "create-god" || w[3] == "instance" ||
			w[2] == "new" && (w[3] == "Simulator" || w[3] == "Topography" || strings.HasPrefix(w[3], "Channel/"))
	}
	return s.is("random-motion", "0") || slices.Contains([]string{"puts", "global", "close", "flush", "create-god"}, w[0]) ||
		w[0] == "exec" && s.method() == "nam" || slices.Contains([]string{
		"color", "label", "shape", "add-mark", "delete-mark", "initial_node_pos", "trace-annotate", "load_flatgrid", "run",
		"trace-all", "use-newtrace", "flush-trace", "namtrace-all", "namtrace-all-wireless", "nam-end-wireless", "duplex-link-op",
	}, s.method())
}
