// Package air models radios that share one channel: propagation, interference,
// and the distributed coordination function (DCF) of IEEE 802.11.
//
// An Air is a deterministic state machine with no clock, goroutine or I/O. The
// simulator drives it by simulated time, and the virtual kit by the wall clock.
package air

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/core/timerqueue"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Config is what an air is made from.
type Config struct {
	Scenario *scenario.Scenario
	Seed     mesh.Seed
	Faults   []scenario.Fault
	// Radios, if there are any, follow the roster.
	Radios []scenario.RadioSetup
}

// Listener is told what the radios hand to their nodes. A node is its place in the roster.
//
// It is called only from Advance, in order of time, and may call any method but Advance.
// Payloads are the air's: the listener neither changes nor keeps them.
type Listener interface {
	Received(at mesh.Time, node int, frame mesh.Frame)
	Reported(at mesh.Time, node int, report mesh.Report)
}

// Air is the radios of one scenario, and the channel between them.
type Air struct {
	mac      macRules
	receiver receiverRules
	listener Listener
	rand     *rand.Rand

	now      mesh.Time
	stations []station
	phys     []phy
	topology *topology
	timers   *timerqueue.Queue
	steps    []scenario.Step // still to be taken, in order of time
	refused  queue           // frames whose reports wait for Advance
	spare    pool
	sent     int64
	ended    bool
}

// New returns a silent air at time zero.
func New(config Config, listener Listener) (*Air, error) {
	s := config.Scenario
	profile, err := Configure(s.Radio)
	if err != nil {
		return nil, err
	}
	if err := CheckTopology(s); err != nil {
		return nil, err
	}
	for i, setup := range config.Radios {
		if err := setup.Validate(); err != nil {
			return nil, fmt.Errorf("the radio of %s: %w", s.Nodes[i].Name, err)
		}
	}
	transmitters, common := profile.transmitters(len(s.Nodes), config.Radios)
	a := &Air{
		mac: common.macRules(), receiver: common.receiverRules(), listener: listener, rand: config.Seed.For("air").Rand(),
		stations: make([]station, len(s.Nodes)), phys: make([]phy, len(s.Nodes)),
		topology: newTopology(config, &common, transmitters), timers: timerqueue.New(len(s.Nodes)),
	}
	for i, n := range s.Nodes {
		a.stations[i] = station{phy: &a.phys[i], index: i, transmitter: transmitters[i], timers: noTimers}
		a.phys[i].addr = n.Addr
		a.phys[i].loseFrame()
	}
	for _, step := range s.StepsAndMoves() {
		a.Add(step)
	}
	if s.End != mesh.Never {
		a.Add(scenario.Step{At: s.End, Kind: scenario.Finish})
	}
	return a, nil
}

// Send hands a frame to a node's radio, which copies it. Advance to now first.
// Every unicast is reported exactly once; a broadcast only if it never reaches the air.
func (a *Air) Send(now mesh.Time, node int, frame mesh.Frame) {
	st := &a.stations[node]
	p := a.spare.take(frame)
	p.From, p.sender = st.addr, node
	switch {
	case st.off:
		a.refuse(p, mesh.RadioOff)
	case st.serving == nil:
		st.serving = p
		a.contend(st, max(now, a.now))
	default:
		if dropped := st.waiting.admit(p, a.mac.queueLength); dropped != nil {
			a.refuse(dropped, mesh.QueueFull)
		}
	}
}

// QueueLength is the number of frames waiting behind the one that a node's radio is sending.
func (a *Air) QueueLength(node int) int { return a.stations[node].waiting.length() }

// Transmissions counts all that has been on the air, with retries, RTS, CTS and ACK.
func (a *Air) Transmissions() int64 { return a.sent }

// Add schedules a step. One whose time has passed is taken by the next Advance,
// and one that does not concern the air is ignored.
func (a *Air) Add(step scenario.Step) {
	if !Takes(step) {
		return
	}
	step.At = max(step.At, a.now)
	i := len(a.steps)
	for i > 0 && a.steps[i-1].At > step.At {
		i--
	}
	a.steps = slices.Insert(a.steps, i, step)
}

// Takes reports whether a step changes the air.
func Takes(step scenario.Step) bool {
	switch step.Kind {
	case scenario.Cut, scenario.Restore, scenario.SetLink, scenario.Move, scenario.StopNode, scenario.StartNode, scenario.SetRadio, scenario.Finish:
		return true
	default:
		return false
	}
}

// Deadline is when Advance must next be called. Send and Add can bring it forward.
func (a *Air) Deadline() mesh.Time {
	if a.refused.length > 0 {
		return a.now
	}
	at := a.nextTimer()
	if len(a.steps) > 0 {
		at = min(at, a.steps[0].At)
	}
	return at
}

// Advance does all that is due by now, each thing at its own time.
func (a *Air) Advance(now mesh.Time) {
	for due := a.Deadline(); due <= now && due != mesh.Never; due = a.Deadline() {
		a.now = due
		switch {
		case a.refused.length > 0:
			a.report(a.refused.pop())
		case len(a.steps) > 0 && a.steps[0].At <= due:
			step := a.steps[0]
			a.steps = a.steps[1:]
			a.take(step)
		default:
			a.fire()
		}
	}
	a.now = max(a.now, now)
}

func (a *Air) take(step scenario.Step) {
	node, known := a.topology.index[step.Node]
	switch {
	case step.Kind == scenario.Finish:
		a.endRun()
	case !known:
	case step.Kind == scenario.SetRadio:
		if st := &a.stations[node]; !a.ended {
			a.tune(st, st.transmitter.tuning.With(step.Tuning))
		}
	case step.Kind == scenario.StopNode:
		a.switchOff(&a.stations[node])
	case step.Kind == scenario.StartNode:
		a.stations[node].off = false
	default:
		a.topology.take(node, step)
	}
}

// refuse gives a frame up. Its report waits, so that a node is never called from within its own Send.
func (a *Air) refuse(p *packet, outcome mesh.Outcome) {
	p.outcome = outcome
	a.refused.push(p)
}

func (a *Air) report(p *packet) {
	a.listener.Reported(a.now, p.sender, mesh.Report{Frame: p.Frame, Outcome: p.outcome, Attempts: p.attempts})
	a.spare.give(p)
}
