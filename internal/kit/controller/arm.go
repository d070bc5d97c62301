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
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/core/timeline"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
	"github.com/meshctl/meshctl/internal/results/record"
)

const (
	clockRoundTrips = 7
	// quiet is how long every node must have been armed, and so silent, before the start.
	quiet        = 100 * time.Millisecond
	armingRounds = 5
)

// distribution is a scenario compiled into scripts, on its way to the nodes.
type distribution struct {
	scenario *scenario.Scenario
	scripts  map[mesh.Name][]byte // packed
	// members must all take part. Bystanders are the rest of the kit, asked to keep quiet.
	members, bystanders []mesh.Name

	mu    sync.Mutex
	ready map[mesh.Name]readiness
}

// readiness is a node with its script in the blob store and its clock measured.
type readiness struct {
	script control.Digest
	clock  control.Reading
}

// Filtered reports whether the nodes must enforce a scenario's topology themselves.
func (c *Controller) Filtered() bool { return c.World == record.Physical }

func (c *Controller) distribute(s *scenario.Scenario, seed mesh.Seed, members []mesh.Name) (*distribution, error) {
	if err := c.checkTunable(s); err != nil {
		return nil, err
	}
	scripts, err := timeline.Compile(s, seed, c.Filtered())
	if err != nil {
		return nil, err
	}
	d := &distribution{scenario: s, scripts: map[mesh.Name][]byte{}, members: c.withAir(members), ready: map[mesh.Name]readiness{}}
	d.scripts[control.AirName] = control.Pack(node.Script{Scenario: s, Seed: seed})
	var outdated []mesh.Addr
	for _, n := range s.Nodes {
		if c.revision(n.Name) == param.FirstRevision {
			outdated = append(outdated, n.Addr)
		}
	}
	for i, script := range scripts {
		if script.Outdated = outdated; script.Filter != nil {
			script.Filter.Attempts = c.Client.Peer(s.Nodes[i].Name).Status.Radio.Attempts
		}
		if d.scripts[s.Nodes[i].Name], err = pack(script, c.revision(s.Nodes[i].Name)); err != nil {
			return nil, err
		}
	}
	for _, name := range c.agents() {
		if d.scripts[name] == nil {
			d.bystanders = append(d.bystanders, name)
			script := node.Script{Self: c.Client.Peer(name).Status.Addr, Scenario: s, Seed: seed, Revision: param.LatestRevision, Outdated: outdated}
			if d.scripts[name], err = pack(script, c.revision(name)); err != nil {
				return nil, err
			}
		}
	}
	return d, nil
}

// revision is the first for a node that has not been heard, since every agent can follow a script for that.
func (c *Controller) revision(name mesh.Name) param.Revision {
	return c.Client.Peer(name).Status.Revision
}

// pack encodes a script for an agent of some revision, less the moves, which only the air needs.
func pack(script node.Script, revision param.Revision) (packed []byte, err error) {
	brief := *script.Scenario
	brief.Topology.Moves = nil
	if brief.Parameters, err = protocols.ValuesFor(revision, brief.Protocol, brief.Parameters); err != nil {
		return nil, err
	}
	script.Scenario = &brief
	return control.Pack(script), nil
}

// forAll does something on every node, and fails only for a member.
func (d *distribution) forAll(ctx context.Context, do func(context.Context, mesh.Name) error) error {
	return each(slices.Concat(d.members, d.bystanders), func(name mesh.Name) error {
		if slices.Contains(d.members, name) {
			return do(ctx, name)
		}
		const enough = 10 * time.Second
		ctx, cancel := context.WithTimeout(ctx, enough)
		defer cancel()
		_ = do(ctx, name) // members ignore a bystander that goes on talking
		return nil
	})
}

func (d *distribution) readiness(name mesh.Name) (r readiness, ok bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	r, ok = d.ready[name]
	return r, ok
}

// begin arms the kit with a new session, which is recorded if there is a function to enter it in a folder.
// The caller holds the lease and c.operating.
func (c *Controller) begin(ctx context.Context, d *distribution, enter func(*session) error) (*session, error) {
	defer c.doing("")
	c.doing("sending the timeline and measuring clocks")
	if err := d.forAll(ctx, func(ctx context.Context, name mesh.Name) error { return c.prepare(ctx, d, name) }); err != nil {
		return nil, err
	}
	c.doing("arming")
	lead := 2*quiet + time.Duration(len(d.ready))*5*time.Millisecond
	for _, r := range d.ready {
		lead = max(lead, 2*quiet+10*r.clock.Bound)
	}
	for range armingRounds {
		s := &session{id: control.SessionID(control.NewToken()), planned: d.scenario, origin: time.Now().Add(lead), record: enter != nil}
		if enter != nil {
			if err := enter(s); err != nil {
				return nil, err
			}
		}
		err := d.forAll(ctx, func(ctx context.Context, name mesh.Name) error { return c.arm(ctx, d, s, name) })
		late := quiet - time.Until(s.origin)
		if err == nil && late <= 0 {
			c.setCurrent(s)
			return s, nil
		}
		if c.abandon(d, s); err != nil {
			return nil, err
		}
		lead = 2 * (lead + late)
	}
	return nil, errors.New("the nodes answer too slowly to start together; `meshctl doctor` shows each one's link")
}

func (c *Controller) prepare(ctx context.Context, d *distribution, name mesh.Name) (err error) {
	var r readiness
	if r.script, err = c.Client.Upload(ctx, name, d.scripts[name], nil); err != nil {
		return err
	}
	if r.clock, err = c.readClock(ctx, name); err != nil {
		return err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.ready[name] = r
	return nil
}

func (c *Controller) readClock(ctx context.Context, name mesh.Name) (control.Reading, error) {
	reading, err := c.Client.ReadClock(ctx, name, clockRoundTrips)
	if err == nil {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.clocks[name] = reading
	}
	return reading, err
}

func (c *Controller) arm(ctx context.Context, d *distribution, s *session, name mesh.Name) error {
	r, ok := d.readiness(name)
	if !ok {
		return fmt.Errorf("%s: it has no timeline", name)
	}
	return tell(ctx, c, name, control.Arm, control.Arming{
		Session: s.id, Script: r.script, Epoch: r.clock.Epoch,
		Start:  r.clock.Remote.Add(s.origin.Sub(r.clock.Local)),
		Record: s.record && slices.Contains(d.members, name),
	})
}

// abandon ends a session that did not start together, and has the nodes drop its journals.
func (c *Controller) abandon(d *distribution, s *session) {
	ctx, cancel := context.WithTimeout(context.Background(), shortTimeout)
	defer cancel()
	finish := control.Amendment{Session: s.id, Step: scenario.Step{Kind: scenario.Finish, Manual: newManualID()}}
	_ = d.forAll(ctx, func(ctx context.Context, name mesh.Name) error { // a node that misses this plays a run that nobody collects
		if err := tell(ctx, c, name, control.Amend, finish); err != nil || name == control.AirName {
			return err
		}
		for { // the node closes its journal only when the session's start has come
			piece, err := control.Call(ctx, c.Client, name, control.Fetch, control.Place{Session: s.id, Offset: -1})
			if err != nil {
				return err
			} else if !piece.Growing {
				return tell(ctx, c, name, control.Release, control.Place{Session: s.id, Offset: piece.Size})
			} else if err := sleep(ctx, pollInterval); err != nil {
				return err
			}
		}
	})
	c.setCurrent(nil)
}
