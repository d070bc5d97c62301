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
	byPeer map[mesh.Addr]journal.Tally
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
	round, ok := roundOf(frame)
	if !ok {
		return
	}
	tallies := p.Tallies(round)
	if tallies == nil {
		tallies = map[mesh.Addr]journal.Tally{}
		p.rounds = append(p.rounds[max(len(p.rounds)-maxProbeRounds+1, 0):], roundTallies{round, tallies})
	}
	total, known := tallies[frame.From]
	if !known && len(tallies) >= maxNeighbours {
		return
	}
	var sender neighbour
	sender.count(&frame)
	total.Add(sender.tally)
	tallies[frame.From] = total
}

// Tallies returns what has been counted of a round, by neighbour. The caller must not change it.
func (p *Prober) Tallies(round ProbeRound) map[mesh.Addr]journal.Tally {
	for _, r := range p.rounds {
		if r.round == round {
			return r.byPeer
		}
	}
	return nil
}
