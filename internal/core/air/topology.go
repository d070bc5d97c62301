package air

import (
	"fmt"
	"slices"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// override is what is said of one direction, over what the layout gives.
type override struct {
	to      int32
	cut     bool
	quality *scenario.Quality // replaces the layout's
	pinned  bool              // a step gave the quality, so the sender's tuning leaves it alone
	limit   *scenario.Quality // a fault's
	phantom bool              // the limit is the quality, too
}

// senderLinks is the topology as one sender has it.
type senderLinks struct {
	transmitter *transmitter
	overrides   []override
	receivers   receivers
	version     int // of the topology when the receivers were worked out
}

// topology works out links when a station sends, and keeps them until something changes.
type topology struct {
	fader    fader
	layout   scenario.Layout
	index    map[mesh.Addr]int
	field    *field     // under the Space layout
	ordinary milliwatts // the power of a stated link without a signal; equal powers always collide
	senders  []senderLinks
	version  int
}

// CheckTopology says why a scenario's topology cannot be modelled, if it cannot.
func CheckTopology(s *scenario.Scenario) error {
	layouts := []scenario.Layout{scenario.Cell, scenario.Graph, scenario.Space}
	switch t := s.Topology; {
	case !slices.Contains(layouts, t.Layout):
		return fmt.Errorf("%q is not a layout; %s", t.Layout, textfmt.Hint(t.Layout, layouts))
	case t.Layout == scenario.Space && len(t.Positions) != len(s.Nodes):
		return fmt.Errorf("the topology has %d positions for %d nodes; give each node one", len(t.Positions), len(s.Nodes))
	default:
		return nil
	}
}

func newTopology(config Config, profile *Profile, transmitters []*transmitter) *topology {
	const comfortable = 20 // dB over the sensitivity
	s := config.Scenario
	t := &topology{
		fader: profile.fader(), layout: s.Topology.Layout, index: make(map[mesh.Addr]int, len(s.Nodes)),
		ordinary: (profile.sensitivityAt(profile.dataRate) + comfortable).milliwatts(),
		senders:  make([]senderLinks, len(s.Nodes)), version: 1,
	}
	for i, n := range s.Nodes {
		t.index[n.Addr], t.senders[i].transmitter = i, transmitters[i]
	}
	switch t.layout {
	case scenario.Space:
		t.field = newField(s.Topology.Positions, profile, config.Seed)
	case scenario.Graph:
		for _, l := range s.Topology.Links {
			t.amend(l, func(e *override, q scenario.Quality) { e.quality = &q })
		}
	case scenario.Cell:
	}
	for _, fault := range config.Faults {
		t.amend(fault.Link, func(e *override, q scenario.Quality) { e.limit, e.phantom = &q, fault.Phantom })
	}
	return t
}

func (t *topology) setTransmitter(node int, tx *transmitter) {
	t.version++
	t.senders[node].transmitter = tx
	if t.field != nil {
		t.field.amplify(node, decibels(tx.txPower-tx.untuned.txPower))
	}
}

// take applies a step that changes links or places.
func (t *topology) take(node int, step scenario.Step) {
	t.version++
	l := scenario.Link{From: step.Node, To: step.Peer, Forward: step.Forward, Reverse: step.Reverse}
	switch step.Kind {
	case scenario.Cut, scenario.Restore:
		t.amend(l, func(e *override, _ scenario.Quality) { e.cut = step.Kind == scenario.Cut })
	case scenario.SetLink:
		t.amend(l, func(e *override, q scenario.Quality) { e.quality, e.pinned = &q, true })
	default:
		if t.field != nil {
			t.field.move(node, step)
		}
	}
}

// amend changes both directions of l. It passes over a node that is not in the roster,
// since an inventory's faults outlive a plan's choice of nodes.
func (t *topology) amend(l scenario.Link, change func(*override, scenario.Quality)) {
	from, fromKnown := t.index[l.From]
	to, toKnown := t.index[l.To]
	if fromKnown && toKnown && from != to {
		change(t.senders[from].override(to), l.Forward)
		change(t.senders[to].override(from), l.Reverse)
	}
}

func (o *senderLinks) override(to int) *override {
	i := slices.IndexFunc(o.overrides, func(e override) bool { return e.to == int32(to) })
	if i < 0 {
		i, o.overrides = len(o.overrides), append(o.overrides, override{to: int32(to)})
	}
	return &o.overrides[i]
}

// receiversOf returns whom node reaches. That stays as it is until the same node is asked for again.
func (t *topology) receiversOf(node int, now mesh.Time) *receivers {
	if t.field != nil && now >= t.field.stale {
		t.field.updatePositions(now)
		t.version++
	}
	o := &t.senders[node]
	a := &o.receivers
	if o.version == t.version {
		return a
	}
	a.links, a.linkTerms, o.version = a.links[:0], a.linkTerms[:0], t.version
	switch t.layout {
	case scenario.Space:
		a.links = t.field.linksFrom(node, a.links)
	case scenario.Cell:
		for to := range t.senders {
			if to != node {
				a.add(t.stated(o.transmitter, int32(to), scenario.Delivering(1)))
			}
		}
	case scenario.Graph: // its links are all exceptions
	}
	for _, e := range o.overrides {
		t.apply(o.transmitter, a, e)
	}
	return a
}

func (t *topology) apply(tx *transmitter, a *receivers, e override) {
	l, linkTerms := a.take(e.to)
	if e.pinned {
		l, linkTerms = t.stated(tx, e.to, *e.quality)
	} else if e.quality != nil {
		l, linkTerms = t.stated(tx, e.to, tx.retuned(*e.quality))
	}
	if e.phantom {
		l, linkTerms = t.stated(tx, e.to, *e.limit)
	} else if e.limit != nil {
		l, linkTerms = t.degraded(tx, l, linkTerms, *e.limit)
	}
	if !e.cut && linkTerms.chance != [rateClasses]mesh.Chance{} {
		a.add(l, linkTerms)
	}
}

// stated makes a link of a given quality. However weak its signal, it clears the receiver's thresholds.
func (t *topology) stated(tx *transmitter, to int32, q scenario.Quality) (link, linkTerms) {
	power := t.ordinary
	if q.Signal.Known() {
		power = dBm(q.Signal).milliwatts()
	}
	power = max(power, 1.001*tx.weakestForAll())
	return link{to, float32(power)}, linkTerms{chance: chances(q), stated: true, signal: q.Signal}
}

func chances(q scenario.Quality) [rateClasses]mesh.Chance {
	return [rateClasses]mesh.Chance{atBasicRate: q.Broadcast, atDataRate: q.Unicast}
}

// degraded makes a link no better than limit.
func (t *topology) degraded(tx *transmitter, l link, was linkTerms, limit scenario.Quality) (link, linkTerms) {
	if was.stated {
		if !limit.Signal.Known() || was.signal.Known() && was.signal < limit.Signal {
			limit.Signal = was.signal
		}
		limit.Broadcast, limit.Unicast = min(limit.Broadcast, was.chance[atBasicRate]), min(limit.Unicast, was.chance[atDataRate])
		return t.stated(tx, l.to, limit)
	}
	if limit.Signal.Known() {
		l.power = min(l.power, float32(dBm(limit.Signal).milliwatts()))
	}
	kinds := [rateClasses]frameType{atBasicRate: broadcast, atDataRate: unicast}
	for s, most := range chances(limit) {
		if most > 0 { // fading takes its share first
			most /= t.fader.exceeds(float64(tx.thresholds[kinds[s]].decodable) / float64(l.power))
		}
		was.chance[s] = min(was.chance[s], most)
	}
	return l, was
}
