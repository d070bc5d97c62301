package controller

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/core/node"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/core/timeline"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
)

const (
	probeTrips = 7
	// quiet is how long every node must have been armed, and so silent, before the start.
	quiet        = 100 * time.Millisecond
	armingRounds = 5
)

// casting is a scenario shared out among the nodes.
type casting struct {
	scenario *scenario.Scenario
	scripts  map[mesh.Name][]byte // packed
	// members must all take part. Bystanders are the rest of the kit, asked to keep quiet.
	members, bystanders []mesh.Name

	mu    sync.Mutex
	ready map[mesh.Name]readiness
}

// readiness is a node with its script on the shelf and its clock measured.
type readiness struct {
	script control.Digest
	clock  control.Reading
}

// Filtered reports whether the nodes must enforce a scenario's topology themselves.
func (l *Controller) Filtered() bool { return l.World == record.Physical }

func (l *Controller) cast(s *scenario.Scenario, seed mesh.Seed, members []mesh.Name) (*casting, error) {
	scripts, err := timeline.Compile(s, seed, l.Filtered())
	if err != nil {
		return nil, err
	}
	c := &casting{scenario: s, scripts: map[mesh.Name][]byte{}, members: l.withAir(members), ready: map[mesh.Name]readiness{}}
	c.scripts[control.AirName] = control.Pack(node.Script{Scenario: s, Seed: seed})
	brief := *s
	brief.Topology.Moves = nil
	for i, script := range scripts {
		script.Scenario = &brief
		c.scripts[s.Nodes[i].Name] = control.Pack(script)
	}
	for _, name := range l.agents() {
		if c.scripts[name] == nil {
			c.bystanders = append(c.bystanders, name)
			c.scripts[name] = control.Pack(node.Script{Self: l.Client.Peer(name).Status.Addr, Scenario: &brief, Seed: seed})
		}
	}
	return c, nil
}

// forAll does something on every node, and fails only for a member.
func (c *casting) forAll(ctx context.Context, do func(context.Context, mesh.Name) error) error {
	return each(slices.Concat(c.members, c.bystanders), func(name mesh.Name) error {
		if slices.Contains(c.members, name) {
			return do(ctx, name)
		}
		const enough = 10 * time.Second
		ctx, cancel := context.WithTimeout(ctx, enough)
		defer cancel()
		_ = do(ctx, name) // members ignore a bystander that goes on talking
		return nil
	})
}

func (c *casting) readiness(name mesh.Name) (r readiness, ok bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	r, ok = c.ready[name]
	return r, ok
}

// begin arms the kit with a new session, which is recorded if there is a function to enter it in a folder.
// The caller holds the lease and l.operating.
func (l *Controller) begin(ctx context.Context, c *casting, enter func(*session) error) (*session, error) {
	defer l.doing("")
	l.doing("sending the timeline and measuring clocks")
	if err := c.forAll(ctx, func(ctx context.Context, name mesh.Name) error { return l.prepare(ctx, c, name) }); err != nil {
		return nil, err
	}
	l.doing("arming")
	lead := 2*quiet + time.Duration(len(c.ready))*5*time.Millisecond
	for _, r := range c.ready {
		lead = max(lead, 2*quiet+10*r.clock.Bound)
	}
	for range armingRounds {
		s := &session{id: control.SessionID(control.NewToken()), planned: c.scenario, origin: time.Now().Add(lead), record: enter != nil}
		if enter != nil {
			if err := enter(s); err != nil {
				return nil, err
			}
		}
		err := c.forAll(ctx, func(ctx context.Context, name mesh.Name) error { return l.arm(ctx, c, s, name) })
		late := quiet - time.Until(s.origin)
		if err == nil && late <= 0 {
			l.setCurrent(s)
			return s, nil
		}
		if l.abandon(c, s); err != nil {
			return nil, err
		}
		lead = 2 * (lead + late)
	}
	return nil, errors.New("the nodes answer too slowly to start together; `meshctl doctor` shows each one's link")
}

func (l *Controller) prepare(ctx context.Context, c *casting, name mesh.Name) (err error) {
	var r readiness
	if r.script, err = l.Client.Upload(ctx, name, c.scripts[name], nil); err != nil {
		return err
	}
	if r.clock, err = l.probe(ctx, name); err != nil {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.ready[name] = r
	return nil
}

func (l *Controller) probe(ctx context.Context, name mesh.Name) (control.Reading, error) {
	reading, err := l.Client.Probe(ctx, name, probeTrips)
	if err == nil {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.clocks[name] = reading
	}
	return reading, err
}

func (l *Controller) arm(ctx context.Context, c *casting, s *session, name mesh.Name) error {
	r, ok := c.readiness(name)
	if !ok {
		return fmt.Errorf("%s: it has no timeline", name)
	}
	return tell(ctx, l, name, control.Arm, control.Arming{
		Session: s.id, Script: r.script, Epoch: r.clock.Epoch,
		Start:  r.clock.Remote.Add(s.origin.Sub(r.clock.Local)),
		Record: s.record && slices.Contains(c.members, name),
	})
}

// abandon ends a session that did not start together, and has the nodes drop its journals.
func (l *Controller) abandon(c *casting, s *session) {
	ctx, cancel := context.WithTimeout(context.Background(), briefly)
	defer cancel()
	finish := control.Amendment{Session: s.id, Step: scenario.Step{Kind: scenario.Finish, Manual: newManualID()}}
	_ = c.forAll(ctx, func(ctx context.Context, name mesh.Name) error { // a node that misses this plays a run that nobody collects
		if err := tell(ctx, l, name, control.Amend, finish); err != nil || name == control.AirName {
			return err
		}
		piece, err := control.Call(ctx, l.Client, name, control.Fetch, control.Place{Session: s.id, Offset: -1})
		if err != nil {
			return err
		}
		return tell(ctx, l, name, control.Release, control.Place{Session: s.id, Offset: piece.Size})
	})
	l.setCurrent(nil)
}
