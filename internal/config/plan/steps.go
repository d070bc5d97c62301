package plan

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/core/scenario"
)

func stepKeys() []string {
	kinds := []scenario.StepKind{scenario.Cut, scenario.Restore, scenario.SetLink, scenario.Move, scenario.StopNode, scenario.StartNode,
		scenario.SetRadio, scenario.StartFlow, scenario.StopFlow, scenario.MoveFlow, scenario.SetRate, scenario.Cue}
	keys := make([]string, len(kinds))
	for i, kind := range kinds {
		keys[i] = string(kind)
	}
	return keys
}

// writtenStep is a step whose time and kind are known. The rest is read in order of time,
// since a step can name a flow that an earlier one starts.
type writtenStep struct {
	scenario.Step
	body  yamlfile.Value
	sound bool
}

func (r *reader) readSteps(v yamlfile.Value) {
	var steps []writtenStep
	for _, item := range v.List(notation.MaxSteps) {
		var step writtenStep
		sound := r.report.Clean(func() { step = readStepHead(item) })
		if step.sound = sound; step.Kind != "" {
			steps = append(steps, step)
		}
	}
	slices.SortStableFunc(steps, func(a, b writtenStep) int { return inTime(a.Step, b.Step) })

	state := (&scenario.Scenario{Flows: r.Flows}).At(0)
	uncertain := map[subject]bool{} // what a faulty step was about, whose state is now unknown
	misnamed := false               // a faulty step may have cut any link or stopped any node
	for _, w := range steps {
		step := w.Step
		sound := r.report.Clean(func() { step = r.readStepBody(step, w.body) }) && w.sound
		about := subjectOf(step)
		if !sound {
			uncertain[about] = true
			misnamed = misnamed || step.Kind == scenario.Cut || step.Kind == scenario.StopNode
			continue
		}
		if err := checkStep(&r.Scenario, &state, step); err != nil {
			undoes := step.Kind == scenario.Restore || step.Kind == scenario.StartNode
			if step.At > r.End || !r.echoesFault(step) && !uncertain[about] && (!undoes || !misnamed) {
				w.body.Errorf("%v", err)
			}
			uncertain[about] = true
			continue
		}
		r.packets -= r.packetsAhead(&state, step)
		state.Take(step, r.Nodes)
		r.packets += r.packetsAhead(&state, step)
		r.Steps = append(r.Steps, step)
	}
}

// subject is the link, node or flow that a step concerns.
type subject struct {
	nodes scenario.Pair
	flow  scenario.FlowName
}

func subjectOf(step scenario.Step) subject {
	return subject{scenario.PairOf(step.Node, step.Peer), step.Flow.Name}
}

// echoesFault reports whether a step may have failed its check only because something else is wrong or unknown.
func (r *reader) echoesFault(step scenario.Step) bool {
	needsTopology := step.Kind == scenario.Move || step.Kind == scenario.Cut && r.Topology.Layout == scenario.Graph
	return r.brokenFlows[step.Flow.Name] || r.topologyUnknown && needsTopology
}

func (r *reader) packetsAhead(state *scenario.State, step scenario.Step) float64 {
	if step.ChangesFlow() {
		if i := state.FlowIndex(step.Flow.Name); i >= 0 {
			return packetsLeft(state.Flows[i], step.At, r.End)
		}
	}
	return 0
}

func readStepHead(item yamlfile.Value) (step writtenStep) {
	fields := item.Fields(append(stepKeys(), "at")...)
	step.At = yamlfile.Read(fields.Get("at").Required(), 0, notation.Time)
	for _, key := range stepKeys() {
		if body := fields.Get(key); body.Present() && step.Kind != "" {
			body.Errorf("this step has both %s and %s; give each a step of its own, at the same time", step.Kind, key)
		} else if body.Present() {
			step.Kind, step.body = scenario.StepKind(key), body
		}
	}
	if step.Kind == "" && !fields.HasUnknown() {
		fields.Errorf("this step does nothing; add one of %s", textfmt.List(stepKeys()))
	}
	return step
}

func (r *reader) readStepBody(step scenario.Step, body yamlfile.Value) scenario.Step {
	switch step.Kind {
	case scenario.Cut, scenario.Restore:
		step.Node, step.Peer = r.nodePair(body)
	case scenario.SetLink:
		link := r.readLink(body)
		step.Node, step.Peer, step.Forward, step.Reverse = link.From, link.To, link.Forward, link.Reverse
	case scenario.Move:
		fields := body.Fields("node", "to", "speed")
		step.Node, step.To = r.node(fields.Get("node").Required()), notation.Position(fields.Get("to").Required())
		step.Speed = yamlfile.Read(fields.Get("speed"), 0, notation.Speed)
	case scenario.StopNode, scenario.StartNode:
		step.Node = r.node(body)
	case scenario.SetRadio:
		fields := body.Fields("node", "tx_power", "data_rate")
		step.Node = r.node(fields.Get("node").Required())
		step.Tuning.TxPower = yamlfile.Read(fields.Get("tx_power"), 0, inventory.ParseTxPower)
		step.Tuning.DataRate = yamlfile.Read(fields.Get("data_rate"), 0, inventory.DataRateOf(r.Radio))
	case scenario.StartFlow:
		step.Flow = r.readStartedFlow(body.Fields(flowKeys()...))
		step.Flow.Start = step.At
	case scenario.StopFlow:
		step.Flow.Name = yamlfile.Read(body, "", r.findFlow)
	case scenario.MoveFlow:
		fields := body.Fields("flow", "from", "to")
		step.Flow.Name = yamlfile.Read(fields.Get("flow").Required(), "", r.findFlow)
		step.Flow.From, step.Flow.To = r.node(fields.Get("from")), r.node(fields.Get("to"))
	case scenario.SetRate:
		fields := body.Fields("flow", "rate")
		step.Flow.Name = yamlfile.Read(fields.Get("flow").Required(), "", r.findFlow)
		step.Flow.Rate = yamlfile.Read(fields.Get("rate").Required(), 0, ParseRate)
	default:
		step.Text = oneLine(body.Text(""))
	}
	return step
}

func (r *reader) readStartedFlow(fields yamlfile.Fields) scenario.Flow {
	flow := readGenerator(fields)
	flow.From, flow.To = r.node(fields.Get("from").Required()), r.node(fields.Get("to").Required())
	name := yamlfile.Read(fields.Get("name"), "", notation.Name)
	flow.Name = scenario.FlowName(cmp.Or(string(name), "flow"+strconv.Itoa(len(r.flowNames)+1)))
	if known, err := r.findFlow(string(flow.Name)); err == nil {
		flow.Name = known
	} else {
		r.nameFlow(flow.Name)
	}
	return flow
}
