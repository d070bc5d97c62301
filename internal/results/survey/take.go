package survey

import (
	"context"
	"math"
	"time"

	"github.com/meshctl/meshctl/internal/core/air"
	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
	"github.com/meshctl/meshctl/internal/results/record"
)

// The numbers of broadcasts that each node may be asked to send. Each link gets a quarter as many unicasts.
const (
	DefaultProbes = 200
	MinProbes     = 20
	MaxProbes     = 10_000
)

const (
	// Broadcasts are the size of a routing message, and unicasts that of a usual packet.
	broadcastSize, unicastSize scenario.Bytes = 48, 512
	// pause lets one turn's frames clear the air before the next.
	pause = 50 * time.Millisecond
)

// Kit is what is surveyed.
type Kit struct {
	World record.World
	// Idle has the nodes, their radio and the best guess at their air.
	Idle *scenario.Scenario
	// Radios is how the nodes' radios really send. One that is left out is Idle's.
	Radios map[mesh.Name]scenario.RadioSetup
	// Play runs one round of the survey to its end, and hands over every node's events.
	Play func(ctx context.Context, round *scenario.Scenario, observe journal.Observer) error
}

// Take measures every direction of every link. Nodes take turns, so that no probe collides with another: first
// each broadcasts, and then each sends unicasts to those that heard it.
func Take(ctx context.Context, kit Kit, probes int) (*Survey, error) {
	s := &Survey{Format: Format, World: kit.World, Nodes: kit.Idle.Nodes.Names(), Radios: kit.Radios}
	profile, err := air.Configure(kit.Idle.Radio)
	if err != nil {
		return nil, err
	}
	if s.Links, err = kit.measure(ctx, profile, kit.Idle.Topology, probes); err != nil {
		return nil, err
	}
	if kit.World != record.Physical && kit.Idle.Topology.Layout != scenario.Cell {
		if s.Ceilings, err = kit.measure(ctx, profile, scenario.Topology{Layout: scenario.Cell, Imposed: true}, probes); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func (k Kit) measure(ctx context.Context, profile air.Profile, topology scenario.Topology, probes int) ([]Link, error) {
	nodes, what := k.Idle.Nodes, ""
	if topology.Imposed {
		what = ", with all nodes in range"
	}
	first := k.round("broadcasts"+what, topology)
	for _, node := range nodes {
		takeTurn(first, node.Addr, mesh.Broadcast, scenario.Flow{Size: broadcastSize, Rate: k.rate(profile, node.Name, 1), Count: uint32(probes)})
	}
	heard, err := k.play(ctx, first)
	if err != nil {
		return nil, err
	}
	links := []Link{}
	var pending []probing
	for i, ends := range heard.Arrivals() {
		c := heard.Counts(ends[0], ends[1])
		links = append(links, Link{From: nodes[ends[0]].Name, To: nodes[ends[1]].Name, Counts: c, Quality: scenario.Quality{Broadcast: c.BroadcastShare()}})
		ack := heard.Counts(ends[1], ends[0]).BroadcastShare()
		pending = append(pending, probing{link: i, ends: ends, ack: ack, rate: k.rate(profile, links[i].From, c.BroadcastShare()*ack)})
	}
	for name := "unicasts"; len(pending) > 0; name = "unicasts again, slowly" {
		round := k.round(name+what, topology)
		for _, p := range pending {
			takeTurn(round, nodes[p.ends[0]].Addr, nodes[p.ends[1]].Addr, scenario.Flow{Size: unicastSize, Rate: p.rate, Count: uint32(probes / 4)})
		}
		exchanged, err := k.play(ctx, round)
		if err != nil {
			return nil, err
		}
		var tooFast []probing // worse than their broadcasts said, so their retries ran into the next turn
		for _, p := range pending {
			l, c := &links[p.link], exchanged.Counts(p.ends[0], p.ends[1])
			c.Broadcasts, c.Heard = l.Counts.Broadcasts, l.Counts.Heard
			if limit := profile.SetUp(k.Radios[l.From]).Attempts(); limit != usualRetryLimit {
				c.RetryLimit = limit
			}
			l.Counts, l.Unicast, l.Signal = c, c.unicast(p.ack), heard.signals[p.ends].plus(exchanged.signals[p.ends]).mean()
			if slower := k.rate(profile, l.From, l.Unicast*p.ack); slower < p.rate {
				p.rate = slower
				tooFast = append(tooFast, p)
			}
		}
		pending = tooFast
	}
	return links, nil
}

// probing is one direction that is to be sent unicasts.
type probing struct {
	link int
	ends [2]int
	ack  mesh.Chance
	rate scenario.Rate
}

// rate leaves room on the air for each probe and, on a link that looks poor, for all of its retries.
func (k Kit) rate(profile air.Profile, sender mesh.Name, roundTrip mesh.Chance) scenario.Rate {
	good, poor := scenario.Rate(150), scenario.Rate(18)
	if k.Idle.Radio.Profile == scenario.Dot11g {
		good, poor = 400, 75
	}
	own := profile.SetUp(k.Radios[sender])
	if data, _ := own.Rates(); data < 6 && k.Radios[sender].DataRate > 0 {
		good = min(good, 100) // a probe alone takes up to 6 ms
	}
	if roundTrip < 0.6 {
		return min(poor, scenario.Rate(math.Ceil(1/own.TimeToFail(unicastSize).Seconds())))
	}
	return good
}

// round is a scenario in which nothing is sent but probes: no HELLO, and no RTS to blur the count of attempts.
func (k Kit) round(name string, topology scenario.Topology) *scenario.Scenario {
	radio := k.Idle.Radio
	radio.Settings = radio.Settings.With(param.Values{"rts_threshold": "2347"})
	return &scenario.Scenario{
		Name: name, Protocol: "aodv", Parameters: param.Values{"hello_interval": "0"}, Radio: radio,
		Seed: k.Idle.Seed, Nodes: k.Idle.Nodes, Topology: topology, End: mesh.Time(pause),
	}
}

func takeTurn(round *scenario.Scenario, from, to mesh.Addr, probes scenario.Flow) {
	round.Steps = append(round.Steps, scenario.Step{At: round.End, Kind: scenario.Probe, Node: from, Peer: to, Flow: probes})
	round.End = round.End.Add(time.Duration(probes.Count)*probes.Rate.Interval() + pause)
}
