package ns2

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/config/imports"
	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Files are the paths of a scenario's files. Any may be "", and one script may hold both movement and traffic.
type Files struct {
	Movement string // ns-2's, or BonnMotion's own
	Traffic  string
	Activity string // SUMO's
}

// Import is Files.Import for the usual two files, with the warnings first among the notes.
func Import(movementPath, trafficPath string, duration time.Duration) (planText []byte, notes []string, err error) {
	plan, err := Files{Movement: movementPath, Traffic: trafficPath}.Import(duration)
	return plan.Text, slices.Concat(plan.Warnings, plan.Notes), err
}

// Import returns a plan that holds all of the scenario. A duration of zero is worked out from the files.
func (f Files) Import(duration time.Duration) (imports.Plan, error) {
	if f.Movement == "" && f.Traffic == "" {
		return imports.Plan{}, errors.New("there is nothing to import; give a movement file, a traffic file or both")
	}
	if duration < 0 || mesh.Time(duration) > notation.MaxTime {
		return imports.Plan{}, fmt.Errorf("a duration of %v is out of range; use up to 720h", duration)
	}
	sc := newScript()
	for _, path := range slices.Compact([]string{f.Movement, f.Traffic}) {
		if err := load(path, sc.read); err != nil {
			return imports.Plan{}, err
		}
	}
	if err := load(f.Activity, sc.readActivity); err != nil {
		return imports.Plan{}, err
	}
	d, err := sc.gather(f)
	if err == nil {
		err = sc.fit(d, mesh.Time(duration))
	}
	if err != nil {
		return imports.Plan{}, err
	}
	sc.noteLosses(d)
	return imports.Plan{Text: d.text(), Notes: sc.notes, Warnings: sc.warnings}, nil
}

// load hands a file's contents to read, unless its path is "".
func load(path string, read func(path string, data []byte) error) error {
	if path == "" {
		return nil
	}
	data, err := yamlfile.ReadFile(path, MaxSize)
	if err != nil {
		return err
	}
	return read(path, data)
}

// gather makes a draft of all that the files hold, and checks that they belong together.
func (sc *script) gather(files Files) (*draft, error) {
	d := &draft{path: cmp.Or(files.Movement, files.Traffic), protocol: sc.protocol, flows: sc.flows()}
	if files.Movement != "" || sc.placesAny() {
		sc.gatherMovement(d)
	} else {
		sc.notes.Addf("there is no movement, so the plan has no topology and every node hears every other")
	}
	if files.Traffic != "" && len(sc.objects) == 0 {
		sc.faultf(yamlfile.Place{Path: files.Traffic}, "no traffic is set up in this file; give it one that cbrgen or NSG2 wrote, or leave it out")
	}
	d.nodes = sc.numbers()
	use := func(place yamlfile.Place, what string, node int) {
		if sc.starts[node] != nil {
			return
		}
		if d.nodes = append(d.nodes, node); len(d.starts) > 0 {
			sc.faultf(place, "this %s node %d, which the movement does not place; use files made for the same number of nodes", what, node)
		}
	}
	for _, f := range d.flows {
		use(f.place, "source uses", f.from)
		use(f.place, "source uses", f.to)
	}
	for _, s := range sc.switches {
		use(s.place, "line switches", s.node)
	}
	slices.Sort(d.nodes)
	d.nodes = slices.Compact(d.nodes)
	return d, sc.report.Err()
}

func (sc *script) gatherMovement(d *draft) {
	movement := sc.movement(d.path)
	placesAny := sc.placesAny() // if not, one fault has said it for all
	for i, first := range movement.Starts {
		if first == nil && placesAny {
			sc.unplaced(movement.Numbers[i])
		}
	}
	d.starts = movement.places()
	d.moves = movement.Moves(d.starts)
	for _, move := range d.moves {
		if move.interrupts {
			sc.remark("halted nodes whose X_ or Y_ is set while they move, though ns-2 lets them walk on",
				fmt.Sprintf("%s at %v", notation.Numbered(movement.Numbers[move.Node]), move.At))
		}
	}
	if len(sc.switches) == 0 {
		sc.notes.List("these nodes wait where they enter, and relay meanwhile; if they are SUMO's vehicles, give its activity file as --activity", lateVehicles(movement))
	}
}

// fit ends the draft at the given time, or if that is zero, where the files suggest.
func (sc *script) fit(d *draft, end mesh.Time) error {
	if len(d.flows) > notation.MaxFlows || len(d.nodes) > notation.MaxNodes {
		return fmt.Errorf("%s: the scenario is over the limit of %d flows or %d nodes; make it smaller", d.path, notation.MaxFlows, notation.MaxNodes)
	}
	switch d.end = cmp.Or(end, sc.end); {
	case d.end == 0:
		d.end = sc.naturalEnd(d)
		sc.notes.Addf("no duration was given, so the plan lasts %ss, just past the last event", notation.InSeconds(d.end))
	case sc.end != 0 && sc.end != d.end:
		sc.notes.Addf("the script halts at %v, but the plan lasts the %v that was asked for", sc.end, d.end)
	}
	all := d.flows
	if d.flows = sc.fitFlows(all, d.end); len(d.flows)+len(d.starts) == 0 {
		return sc.nothingToRun(d, all)
	}
	if late := slices.IndexFunc(d.moves, func(m Move) bool { return m.At >= d.end }); late >= 0 {
		sc.notes.Addf("left out moves after the end (%d)", len(d.moves)-late)
		d.moves = d.moves[:late]
	}
	if d.switches = sc.changes(d.end); len(d.switches) > notation.MaxSteps {
		return fmt.Errorf("%s: nodes are switched %d times, over the limit of %d steps; give it a shorter duration", d.path, len(d.switches), notation.MaxSteps)
	}
	if late := len(sc.changes(mesh.Never)) - len(d.switches); late > 0 {
		sc.notes.Addf("left out switches of nodes, off or on, at the end or after it (%d)", late)
	}
	return nil
}

// nothingToRun says why a scenario without movement has no flows either. Any that it had start too late.
func (sc *script) nothingToRun(d *draft, late []flow) error {
	file := yamlfile.Place{Path: d.path}
	if len(late) > 0 {
		first := slices.MinFunc(late, func(a, b flow) int { return cmp.Compare(a.Start, b.Start) })
		return file.Errorf("the first source starts at %v, and the plan ends at %v, so there is nothing to run; give it a longer duration", first.Start, d.end)
	}
	var kinds []string
	for _, what := range slices.Sorted(maps.Keys(sc.leftOut)) {
		kinds = append(kinds, fmt.Sprintf("%s (%s)", what, textfmt.List(sc.leftOut[what])))
	}
	return file.Errorf("the file has only %s, so there is nothing to run; meshctl imports constant-rate traffic over UDP, as from `cbrgen.tcl -type cbr`",
		cmp.Or(strings.Join(kinds, " and "), "agents with no application"))
}

// naturalEnd is the last event rounded up to ten seconds, with ten more for a flow that has only just begun.
func (sc *script) naturalEnd(d *draft) mesh.Time {
	const round = mesh.Time(10 * time.Second)
	last := max(round, sc.lastWaypoint)
	if n := len(d.moves); n > 0 {
		last = max(last, d.moves[n-1].At+1)
	}
	for _, s := range sc.switches {
		last = max(last, s.at)
	}
	for _, f := range d.flows {
		if f.Stop == mesh.Never {
			last = max(last, f.Start+round)
		} else {
			last = max(last, f.Stop)
		}
	}
	return min((last+round-1)/round*round, notation.MaxTime)
}

// fitFlows makes flows into ones that a plan of the given length accepts.
func (sc *script) fitFlows(flows []flow, end mesh.Time) (fitted []flow) {
	taken, copies := map[scenario.FlowID]bool{}, map[scenario.FlowName]int{}
	for _, f := range flows {
		for base := f.Name; taken[notation.Fold(f.Name).ID()] || taken[f.Name.ID()]; copies[base]++ {
			f.Name = scenario.FlowName(fmt.Sprintf("%s.%d", base, copies[base]+2))
		}
		taken[notation.Fold(f.Name).ID()], taken[f.Name.ID()] = true, true
		if f.Start >= end {
			sc.remark("left out flows that start after the end", string(f.Name))
			continue
		}
		if f.Size > scenario.MaxPacketSize {
			f.Size = scenario.MaxPacketSize
			sc.remark(fmt.Sprintf("cut packets to %d bytes, the most that one frame holds", f.Size), string(f.Name))
		}
		if f.Stop >= end {
			f.Stop = mesh.Never
		}
		// No interval is under half the mean, so a larger count can never be reached.
		if float64(f.Count) > 2*float64(f.Rate)*(min(f.Stop, end)-f.Start).Seconds()+1 || f.Count == math.MaxUint32 {
			f.Count = 0
		} else if f.estimated {
			sc.remark("estimated what is left of maxpkts_ after packets at random intervals", string(f.Name))
		}
		fitted = append(fitted, f)
	}
	return fitted
}

func (sc *script) noteLosses(d *draft) {
	for _, what := range slices.Sorted(maps.Keys(sc.leftOut)) {
		sc.notes.List("left out "+what, sc.leftOut[what])
	}
	if len(sc.leftOut) > 0 && len(d.flows) == 0 {
		sc.warnings.Addf("none of the traffic could be imported, so the plan has no flows; add some, each like {from: n0, to: n1}")
	}
	for _, what := range slices.Sorted(maps.Keys(sc.remarks)) {
		sc.notes.List(what, slices.Compact(sc.remarks[what]))
	}
	sc.noteMobility()
	if restarts(d.switches) {
		sc.warnings.Addf("in the AODV family a node that comes back on waits for reboot_wait (15 s) before it relays or searches, as RFC 3561 asks")
	}
	sc.noteUnknown()
}

// noteUnknown shows the first of each kind of statement that was not understood.
func (sc *script) noteUnknown() {
	const most = 10
	var kinds []string
	byKind := map[string][]statement{}
	for _, s := range sc.unknown {
		kind := s.words[0]
		if len(kinds) >= most {
			kind = ""
		} else if strings.HasPrefix(kind, "$") {
			kind = "$ " + s.method()
		}
		if byKind[kind] == nil {
			kinds = append(kinds, kind)
		}
		byKind[kind] = append(byKind[kind], s)
	}
	for _, kind := range kinds {
		sc.notes.Addf("left out statements that are neither movement nor constant-rate traffic (%d), the first at %v", len(byKind[kind]), byKind[kind][0])
	}
}
