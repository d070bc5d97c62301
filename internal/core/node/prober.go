package node

import (
	"errors"
	"math/rand/v2"
	"time"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

const (
	maxProbeTrains = 2
	// Anyone in range can send probes, so the rounds are bounded, as the neighbours in each are.
	maxProbeRounds = 4
)

// ProbeRound names one test of a kit's links. Its probes are counted apart from any other's.
type ProbeRound uint64

// Prober sends and counts link probes beside a Node, whose routes and journal they leave alone. It outlasts
// any run, so its times may be on any one clock. Its owner calls it from one goroutine at a time.
type Prober struct {
	self   mesh.Addr
	rand   *rand.Rand
	trains probeTrains
	rounds []roundTallies // oldest first
	buffer [mesh.MaxPayload]byte
}

type roundTallies struct {
	round  ProbeRound
	byPeer map[mesh.Addr]ProbeTally
}

// ProbeTally counts the probes exchanged with one neighbour. Its Signal is their mean, since one frame's may have faded.
type ProbeTally struct {
	journal.Tally
	signals int
}

func (t *ProbeTally) add(other journal.Tally) {
	if other.Signal.Known() {
		t.signals++
		other.Signal = t.Signal + (other.Signal-t.Signal)/mesh.Signal(t.signals)
	}
	t.Add(other)
}

// NewProber returns a prober with nothing to send.
func NewProber(self mesh.Addr, seed mesh.Seed) *Prober { return &Prober{self: self, rand: seed.Rand()} }

// Start schedules count probes to each address, which may be mesh.Broadcast. The last is due within over.
func (p *Prober) Start(now mesh.Time, round ProbeRound, to []mesh.Addr, count int, over time.Duration) error {
	if len(p.trains) >= maxProbeTrains {
		return errors.New("it is busy with another test of its links")
	}
	if frames := count * len(to); frames > 0 {
		flow := scenario.Flow{Start: now, Stop: mesh.Never, Count: uint32(frames), Rate: scenario.Rate(float64(frames) / max(over, 1).Seconds())}
		p.trains = p.trains.with(probe{to: to, schedule: scenario.NewSchedule(flow, 0), round: &round, jitter: p.rand})
	}
	return nil
}

// Deadline is when Next must next be called.
func (p *Prober) Deadline() mesh.Time { return p.trains.due() }

// Next returns the probe that is due at Deadline. Its payload is good until the next call.
func (p *Prober) Next() (frame mesh.Frame) {
	frame, p.trains = p.trains.pop(p.self, p.buffer[:])
	return frame
}

// Receive counts a frame that arrived on mesh.PortProbe.
func (p *Prober) Receive(frame mesh.Frame) {
	var sender neighbour
	sender.count(&frame)
	p.add(frame, frame.From, sender.tally)
}

// Report counts the radio's word on a probe that was sent. Its owner passes on only what can be trusted.
func (p *Prober) Report(report mesh.Report) {
	if report.Outcome.Aired() {
		var receiver neighbour
		receiver.countReport(report)
		p.add(report.Frame, report.Frame.To, receiver.tally)
	}
}

func (p *Prober) add(probe mesh.Frame, peer mesh.Addr, tally journal.Tally) {
	round, ok := roundOf(probe)
	if !ok {
		return
	}
	tallies := p.Tallies(round)
	if tallies == nil {
		tallies = map[mesh.Addr]ProbeTally{}
		p.rounds = append(p.rounds[max(len(p.rounds)-maxProbeRounds+1, 0):], roundTallies{round, tallies})
	}
	if total, known := tallies[peer]; known || len(tallies) < maxNeighbours {
		total.add(tally)
		tallies[peer] = total
	}
}

// Tallies returns what has been counted of a round, by neighbour. The caller must not change it.
func (p *Prober) Tallies(round ProbeRound) map[mesh.Addr]ProbeTally {
	for _, r := range p.rounds {
		if r.round == round {
			return r.byPeer
		}
	}
	return nil
}
