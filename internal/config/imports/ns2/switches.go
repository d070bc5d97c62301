package ns2

import (
	"cmp"
	"slices"
	"strings"

	"github.com/meshctl/meshctl/internal/config/imports"
	"github.com/meshctl/meshctl/internal/config/imports/bonnmotion"
	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/mesh"
)

// radioSwitch turns a node on or off.
type radioSwitch struct {
	place yamlfile.Place
	at    mesh.Time
	node  int
	on    bool
}

// switchesOn says which way each of the methods that switch a node does so.
var switchesOn = map[string]bool{
	"on": true, "off": false, "startup": true, "shutdown": false, "node-up": true, "node-down": false, "activate": true, "deactivate": false,
}

// takeSwitch reports whether s turned a node on or off.
func (sc *script) takeSwitch(s statement) bool {
	node, ofNode := sc.node(s, s.words[0])
	on, known := switchesOn[s.method()]
	if ofNode && known && s.is("") {
		sc.switches = append(sc.switches, radioSwitch{s.place, s.at, node, on})
		return true
	}
	return ofNode && s.is("reset") // scripts do this as they end, to trace what is still queued
}

func (sc *script) takeStatus(place yamlfile.Place, at mesh.Time, node int, status bonnmotion.Status) {
	if status != bonnmotion.Unchanged {
		sc.switches = append(sc.switches, radioSwitch{place, at, node, status == bonnmotion.SwitchOn})
	}
}

// readActivity reads SUMO's activity file, in which `$g(7) start` and `$g(7) stop` say when vehicle 7 is on the road.
func (sc *script) readActivity(path string, data []byte) error {
	text, err := imports.Text(path, data, MaxSize)
	if err != nil {
		return err
	}
	listed := map[int]bool{}
	for line, command := range commands(text) {
		when, body, timed := cutSchedule(command)
		s := statement{place: yamlfile.Place{Path: path, Line: line + 1}, words: wordsOf(body)}
		if !timed || !s.is("start") && !s.is("stop") || !isVehicle(s.words[0]) {
			return s.place.Errorf("this is not a line of SUMO's activity file, like `$ns_ at 20.0 \"$g(2) start\"`; give --activity the file from traceExporter.py --ns2activity-output")
		}
		node := number(sc, s, strings.TrimSuffix(strings.TrimPrefix(s.words[0], "$g("), ")"), parseNodeNumber)
		at, on := number(sc, s, when, parseTime), s.is("start")
		if !listed[node] && on {
			sc.switches = append(sc.switches, radioSwitch{s.place, 0, node, false})
		}
		// SUMO stops a vehicle at 0 if it is still on the road when the trace ends.
		if on || at > 0 || !listed[node] {
			sc.switches = append(sc.switches, radioSwitch{s.place, at, node, on})
		}
		listed[node] = true
		sc.count++
		if err := sc.checkLimits(s.place); err != nil {
			return err
		}
	}
	if len(listed) == 0 {
		return yamlfile.Place{Path: path}.Errorf("no vehicle starts or stops in this file; give --activity the file from traceExporter.py --ns2activity-output")
	}
	for _, node := range sc.numbers() {
		if !listed[node] {
			sc.remark("kept nodes on throughout, as the activity file does not name them", string(notation.Numbered(node)))
		}
	}
	return nil
}

func isVehicle(word string) bool { return strings.HasPrefix(word, "$g(") }

// changes returns the switches before end that change a node's state, in order of time. Nodes begin on.
func (sc *script) changes(end mesh.Time) (changes []radioSwitch) {
	all := slices.Clone(sc.switches)
	slices.SortStableFunc(all, func(a, b radioSwitch) int { return cmp.Or(cmp.Compare(a.at, b.at), cmp.Compare(a.node, b.node)) })
	off := map[int]bool{}
	for i, s := range all {
		overruled := i+1 < len(all) && all[i+1].at == s.at && all[i+1].node == s.node
		if !overruled && s.at < end && off[s.node] == s.on {
			off[s.node] = !s.on
			changes = append(changes, s)
		}
	}
	return changes
}

// restarts reports whether a node that has been running goes off and on again.
func restarts(switches []radioSwitch) bool {
	return slices.ContainsFunc(switches, func(off radioSwitch) bool {
		return !off.on && off.at > 0 && slices.ContainsFunc(switches, func(on radioSwitch) bool { return on.on && on.node == off.node && on.at >= off.at })
	})
}
