package ns2

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Import returns a plan that holds all of an ns-2 scenario, and notes on what it left out or changed.
// Either path may be "". A duration of zero is worked out from the files.
func Import(movementPath, trafficPath string, duration time.Duration) (planText []byte, notes []string, err error) {
	if movementPath == "" && trafficPath == "" {
		return nil, nil, errors.New("there is nothing to import; give a movement file, a traffic file or both")
	}
	if duration < 0 || mesh.Time(duration) > notation.MaxTime {
		return nil, nil, fmt.Errorf("a duration of %v is out of range; use up to 720h", duration)
	}
	sc := newScript()
	for _, path := range slices.Compact([]string{movementPath, trafficPath}) {
		if path == "" {
			continue
		}
		data, err := yamlfile.ReadFile(path, MaxSize)
		if err == nil {
			err = sc.read(path, data)
		}
		if err != nil {
			return nil, nil, err
		}
	}
	return sc.plan(movementPath, trafficPath, mesh.Time(duration))
}

func (sc *script) plan(movementPath, trafficPath string, end mesh.Time) (planText []byte, notes []string, err error) {
	movement, flows := &Movement{}, sc.flows()
	if movementPath != "" || len(sc.starts) > 0 {
		movement = sc.movement(cmp.Or(movementPath, trafficPath))
	} else {
		sc.notes.Addf("there is no movement, so the plan has no topology and every node hears every other")
	}
	if trafficPath != "" && len(sc.created) == 0 {
		sc.faultf(yamlfile.Place{Path: trafficPath}, "no traffic is set up in this file; give it one that cbrgen wrote, or leave it out")
	}
	names := sc.nodeNames(movement, flows)
	if err := sc.report.Err(); err != nil {
		return nil, nil, err
	}
	if end == 0 {
		end = naturalEnd(movement, flows)
		sc.notes.Addf("no duration was given, so the plan lasts %ss, just past the last event", notation.InSeconds(end))
	}
	flows = sc.fit(flows, end)
	if len(flows)+len(movement.Starts) == 0 {
		return nil, nil, fmt.Errorf("%s: no constant-rate source sends within %v, so there is nothing to run; give it a longer duration, or a file from `cbrgen.tcl -type cbr`", trafficPath, end)
	}
	if len(flows) > notation.MaxFlows || len(names) > notation.MaxNodes {
		return nil, nil, fmt.Errorf("%s: the scenario is over the limit of %d flows or %d nodes; make it smaller", trafficPath, notation.MaxFlows, notation.MaxNodes)
	}
	if late := slices.IndexFunc(movement.Moves, func(m Move) bool { return m.At >= end }); late >= 0 {
		sc.notes.Addf("left out moves after the end (%d)", len(movement.Moves)-late)
		movement.Moves = movement.Moves[:late]
	}
	if sc.heights {
		sc.notes.Addf("left out heights (Z_): the field is flat")
	}
	if len(sc.unknown) > 0 {
		first := sc.unknown[0]
		sc.notes.Addf("left out statements that are neither movement nor constant-rate traffic (%d), the first at %s:%d: %s",
			len(sc.unknown), filepath.Base(first.place.Path), first.place.Line, strings.Join(first.words, " "))
	}

	var text bytes.Buffer
	file := strings.TrimSuffix(filepath.Base(cmp.Or(movementPath, trafficPath)), ".gz")
	fmt.Fprintf(&text, "# Imported from ns-2. Its AODV sends no HELLOs: to compare, run with --set hello_interval=0.\n")
	fmt.Fprintf(&text, "version: 1\nname: %s\nradio: %s\nduration: %ss\n%s",
		notation.Quoted(notation.NameFrom(strings.TrimSuffix(file, filepath.Ext(file)), "ns2")), scenario.WaveLAN, notation.InSeconds(end), notation.NodeList(names))
	writeTopology(&text, movement)
	writeFlows(&text, flows)
	return text.Bytes(), sc.notes, nil
}

// nodeNames returns the nodes that the movement places, or with no movement, those that the flows join.
func (sc *script) nodeNames(movement *Movement, flows []flow) []mesh.Name {
	numbers := slices.Clone(movement.Numbers)
	for _, f := range flows {
		for _, node := range []int{f.from, f.to} {
			if len(sc.starts) > 0 && sc.starts[node] == nil {
				sc.faultf(f.place, "this source uses node %d, which the movement does not place; use files made for the same number of nodes", node)
			}
			numbers = append(numbers, node)
		}
	}
	slices.Sort(numbers)
	var names []mesh.Name
	for _, number := range slices.Compact(numbers) {
		names = append(names, notation.Numbered(number))
	}
	return names
}

// naturalEnd is the last event rounded up to ten seconds, with ten more for a flow that has only just begun.
func naturalEnd(movement *Movement, flows []flow) mesh.Time {
	const round = mesh.Time(10 * time.Second)
	last := round
	if n := len(movement.Moves); n > 0 {
		last = max(last, movement.Moves[n-1].At+1)
	}
	for _, f := range flows {
		if f.Stop == mesh.Never {
			last = max(last, f.Start+round)
		} else {
			last = max(last, f.Stop)
		}
	}
	return min((last+round-1)/round*round, notation.MaxTime)
}

// fit makes flows into ones that a plan of the given length accepts.
func (sc *script) fit(flows []flow, end mesh.Time) (fitted []flow) {
	var late, large []string
	taken := map[scenario.FlowID]bool{}
	for _, f := range flows {
		for base, n := f.Name, 2; taken[notation.Fold(f.Name).ID()] || taken[f.Name.ID()]; n++ {
			f.Name = scenario.FlowName(fmt.Sprintf("%s.%d", base, n))
		}
		taken[notation.Fold(f.Name).ID()], taken[f.Name.ID()] = true, true
		if f.Start >= end {
			late = append(late, string(f.Name))
			continue
		}
		if f.Size > scenario.MaxPacketSize {
			f.Size, large = scenario.MaxPacketSize, append(large, string(f.Name))
		}
		if f.Stop >= end {
			f.Stop = mesh.Never
		}
		// No interval is under half the mean, so a larger count can never be reached.
		if float64(f.Count) > 2*float64(f.Rate)*(min(f.Stop, end)-f.Start).Seconds()+1 || f.Count == math.MaxUint32 {
			f.Count = 0
		}
		fitted = append(fitted, f)
	}
	sc.notes.List("left out flows that start after the end", late)
	if len(large) > 0 {
		sc.notes.Addf("cut the packets of %s to %d bytes, the most that one frame holds", textfmt.List(large), scenario.MaxPacketSize)
	}
	return fitted
}

func writeTopology(text *bytes.Buffer, m *Movement) {
	if len(m.Starts) > 0 {
		text.WriteString("topology:\n  positions:\n")
	}
	for i, p := range m.Starts {
		fmt.Fprintf(text, "    %s: [%s, %s]\n", notation.Numbered(m.Numbers[i]), notation.Decimal(p.X), notation.Decimal(p.Y))
	}
	if len(m.Moves) > 0 {
		text.WriteString("  moves: |\n    # seconds node x y speed\n")
	}
	for _, move := range m.Moves {
		fmt.Fprintf(text, "    %s %s %s %s %s\n", notation.InSeconds(move.At), notation.Numbered(m.Numbers[move.Node]),
			notation.Decimal(move.To.X), notation.Decimal(move.To.Y), notation.Decimal(move.Speed))
	}
}

func writeFlows(text *bytes.Buffer, flows []flow) {
	if len(flows) > 0 {
		text.WriteString("flows:\n")
	}
	for _, f := range flows {
		fmt.Fprintf(text, "  - {name: %s, from: %s, to: %s, rate: %s/s, size: %d, pattern: %s, start: %ss",
			notation.Quoted(mesh.Name(f.Name)), notation.Numbered(f.from), notation.Numbered(f.to),
			notation.Decimal(f.Rate), f.Size, f.Pattern, notation.InSeconds(f.Start))
		if f.Stop != mesh.Never {
			fmt.Fprintf(text, ", stop: %ss", notation.InSeconds(f.Stop))
		}
		if f.Count != 0 {
			fmt.Fprintf(text, ", count: %d", f.Count)
		}
		text.WriteString("}\n")
	}
}
