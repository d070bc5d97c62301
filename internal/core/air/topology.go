package air

import (
	"fmt"
	"slices"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// exception is what is said of one direction, over what the layout gives.
type exception struct {
	to      int32
	cut     bool
	quality *scenario.Quality // replaces the layout's
	limit   *scenario.Quality // a fault's
	phantom bool              // the limit is the quality, too
}

// outlook is the topology as one sender has it.
type outlook struct {
	exceptions []exception
	audience   audience
	version    int // of the topology when the audience was worked out
}

// topology works out links when a station sends, and keeps them until something changes.
type topology struct {
	rules    receiverRules
	layout   scenario.Layout
	index    map[mesh.Addr]int
	field    *field     // under the Space layout
	ordinary milliwatts // the power of a stated link without a signal; equal powers always collide
	outlooks []outlook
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

func newTopology(config Config, profile *Profile) *topology {
	const comfortable = 20 // dB over the sensitivity
	s := config.Scenario
	t := &topology{
		rules: profile.receiverRules(), layout: s.Topology.Layout, index: make(map[mesh.Addr]int, len(s.Nodes)),
		ordinary: (profile.sensitivityAt(profile.dataRate) + comfortable).milliwatts(),
		outlooks: make([]outlook, len(s.Nodes)), version: 1,
	}
	for i, n := range s.Nodes {
		t.index[n.Addr] = i
	}
	switch t.layout {
	case scenario.Space:
		t.field = newField(s.Topology.Positions, profile, config.Seed)
	case scenario.Graph:
		for _, l := range s.Topology.Links {
			t.amend(l, replace)
		}
	case scenario.Cell:
	}
	for _, fault := range config.Faults {
		t.amend(fault.Link, func(e *exception, q scenario.Quality) { e.limit, e.phantom = &q, fault.Phantom })
	}
	return t
}

func replace(e *exception, q scenario.Quality) { e.quality = &q }

// take applies a step that changes links or places.
func (t *topology) take(node int, step scenario.Step) {
	t.version++
	l := scenario.Link{From: step.Node, To: step.Peer, Forward: step.Forward, Reverse: step.Reverse}
	switch step.Kind {
	case scenario.Cut, scenario.Restore:
		t.amend(l, func(e *exception, _ scenario.Quality) { e.cut = step.Kind == scenario.Cut })
	case scenario.SetLink:
		t.amend(l, replace)
	default:
		if t.field != nil {
			t.field.move(node, step)
		}
	}
}

// amend changes both directions of l. It passes over a node that is not in the roster,
// since an inventory's faults outlive a plan's choice of nodes.
func (t *topology) amend(l scenario.Link, change func(*exception, scenario.Quality)) {
	from, fromKnown := t.index[l.From]
	to, toKnown := t.index[l.To]
	if fromKnown && toKnown && from != to {
		change(t.outlooks[from].exception(to), l.Forward)
		change(t.outlooks[to].exception(from), l.Reverse)
	}
}

func (o *outlook) exception(to int) *exception {
	i := slices.IndexFunc(o.exceptions, func(e exception) bool { return e.to == int32(to) })
	if i < 0 {
		i, o.exceptions = len(o.exceptions), append(o.exceptions, exception{to: int32(to)})
	}
	return &o.exceptions[i]
}

// audienceOf returns whom node reaches. That stays as it is until the same node is asked for again.
func (t *topology) audienceOf(node int, now mesh.Time) *audience {
	if t.field != nil && now >= t.field.stale {
		t.field.survey(now)
		t.version++
	}
	o := &t.outlooks[node]
	a := &o.audience
	if o.version == t.version {
		return a
	}
	a.links, a.terms, o.version = a.links[:0], a.terms[:0], t.version
	switch t.layout {
	case scenario.Space:
		a.links = t.field.linksFrom(node, a.links)
	case scenario.Cell:
		for to := range t.outlooks {
			if to != node {
				a.add(t.stated(int32(to), scenario.Delivering(1)))
			}
		}
	case scenario.Graph: // its links are all exceptions
	}
	for _, e := range o.exceptions {
		t.except(a, e)
	}
	return a
}

func (t *topology) except(a *audience, e exception) {
	l, terms := a.take(e.to)
	if e.quality != nil {
		l, terms = t.stated(e.to, *e.quality)
	}
	if e.phantom {
		l, terms = t.stated(e.to, *e.limit)
	} else if e.limit != nil {
		l, terms = t.spoilt(l, terms, *e.limit)
	}
	if !e.cut && terms.chance != [speeds]mesh.Chance{} {
		a.add(l, terms)
	}
}

// stated makes a link of a given quality. However weak its signal, it clears the receiver's thresholds.
func (t *topology) stated(to int32, q scenario.Quality) (link, terms) {
	power := t.ordinary
	if q.Signal.Known() {
		power = max(dBm(q.Signal).milliwatts(), 1.001*t.rules.decodable[atDataRate])
	}
	return link{to, float32(power)}, terms{chance: chances(q), stated: true, signal: q.Signal}
}

func chances(q scenario.Quality) [speeds]mesh.Chance {
	return [speeds]mesh.Chance{atBasicRate: q.Broadcast, atDataRate: q.Unicast}
}

// spoilt makes a link no better than limit.
func (t *topology) spoilt(l link, was terms, limit scenario.Quality) (link, terms) {
	if was.stated {
		if !limit.Signal.Known() || was.signal.Known() && was.signal < limit.Signal {
			limit.Signal = was.signal
		}
		limit.Broadcast, limit.Unicast = min(limit.Broadcast, was.chance[atBasicRate]), min(limit.Unicast, was.chance[atDataRate])
		return t.stated(l.to, limit)
	}
	if limit.Signal.Known() {
		l.power = min(l.power, float32(dBm(limit.Signal).milliwatts()))
	}
	for s, most := range chances(limit) {
		if most > 0 { // fading takes its share first
			most /= t.rules.fader.exceeds(float64(t.rules.decodable[s]) / float64(l.power))
		}
		was.chance[s] = min(was.chance[s], most)
	}
	return l, was
}
