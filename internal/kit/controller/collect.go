package controller

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/meshctl/meshctl/internal/base/fileio"
	"github.com/meshctl/meshctl/internal/base/monoclock"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
)

// returnTimeout is how long collecting waits for a node that is away. `collect` can always try again.
const returnTimeout = 15 * time.Second

// collector brings one run's journals and clock samples into its folder.
type collector struct {
	controller *Controller
	session    control.SessionID
	origin     time.Time  // zero if this machine has rebooted since the run, so that clocks cannot be compared
	replicas   []*replica // each belongs to its node's goroutine

	mu  sync.Mutex
	run *record.Run
	// unwritten are the files whose last write failed.
	unwritten map[string]bool
}

func newCollector(c *Controller, run *record.Run, session control.SessionID, origin time.Time) *collector {
	col := &collector{controller: c, run: run, session: session, origin: origin, unwritten: map[string]bool{}}
	for i, n := range run.Planned.Nodes {
		if i >= len(run.Nodes) {
			run.Nodes = append(run.Nodes, record.Node{Name: n.Name})
		}
		col.replicas = append(col.replicas, &replica{node: n.Name, path: run.JournalPath(n.Name), place: control.Place{Session: session}})
	}
	return col
}

// Collect fetches what the nodes still hold of a run. If that is still going on it waits, or with stop
// ends it. It can be interrupted and repeated. A node that cannot be had is no error, but a gap in the record.
func (c *Controller) Collect(ctx context.Context, run *record.Run, stop bool) error {
	id, err := journal.ParseSession(run.Session)
	if err != nil {
		return nil // its controller died before it could arm any node
	}
	if err := run.CheckJournals(); err != nil {
		return err
	}
	maps.DeleteFunc(run.Checksums, func(node mesh.Name, _ record.Checksum) bool { // a journal that was removed is fetched anew
		_, err := os.Stat(run.JournalPath(node))
		return err != nil
	})
	var origin time.Time
	if clock := monoclock.System(); clock.Epoch == run.Origin.Epoch {
		origin = time.Now().Add(clock.Until(monoclock.Time(run.Origin.At)))
	}
	if err := c.Refresh(ctx); err != nil {
		return err
	}
	s := c.current()
	if s == nil || s.id != control.SessionID(id) {
		s = &session{id: control.SessionID(id), planned: run.Planned}
	} else if s.end() == mesh.Never || stop && s.now() < s.end() {
		release, err := c.Hold(ctx) // only a run whose controller is gone may be ended from here
		if err != nil {
			return err
		}
		defer release()
		c.finishEarly(s)
	}
	s.learn(run.Manual...)
	return newCollector(c, run, s.id, origin).collect(ctx, s)
}

// collect fails only if the folder cannot be written, or ctx ends.
func (col *collector) collect(ctx context.Context, s *session) error {
	defer col.controller.doing("")
	nodes := col.run.Planned.Nodes.Names()
	if !s.origin.IsZero() && s.now() < s.end() {
		col.controller.doing("waiting for the run to end")
		if err := s.awaitEnd(ctx); err != nil {
			return err
		}
	}
	col.controller.doing("collecting journals")
	var done atomic.Int32
	fetched := make([]bool, len(nodes))
	err := each(nodes, func(name mesh.Name) (err error) {
		node := slices.Index(nodes, name)
		fetched[node], err = col.finish(ctx, s, node)
		col.controller.doing(fmt.Sprintf("collecting journals, %d of %d done", done.Add(1), len(nodes)))
		return err
	})
	if err := errors.Join(err, col.save(s.manualSteps())); err != nil {
		return col.explain(err)
	}
	ctx, cancel := context.WithTimeout(ctx, 2*shortTimeout)
	defer cancel()
	_ = each(nodes, func(name mesh.Name) error { // a journal that stays costs only space
		if node := slices.Index(nodes, name); fetched[node] {
			return tell(ctx, col.controller, name, control.Release, col.replicas[node].place)
		}
		return nil
	})
	return nil
}

// finish gets the rest of one node's journal, and reports whether all that the node has is now safe here.
func (col *collector) finish(ctx context.Context, s *session, node int) (safe bool, err error) {
	replica, timeout := col.replicas[node], returnTimeout
	if replica.read().ended {
		timeout = 0
	}
	lacks := col.controller.await(ctx, []mesh.Name{replica.node}, timeout)
	if lacks == nil {
		col.measure(ctx, node) // before a long transfer, in which the node may go away
		lacks = col.fetchAll(ctx, s, replica)
	}
	if _, foreign := errors.AsType[record.ForeignError](lacks); foreign || isLocal(lacks) || ctx.Err() != nil {
		return false, lacks
	}
	held := replica.read()
	if held.whole > 0 {
		if err := errors.Join(fileio.Sync(replica.path), fileio.Sync(col.run.JournalsDir())); err != nil {
			return false, err
		}
	}
	if err := col.keepChecksum(replica, held); err != nil {
		return false, err
	}
	s.learn(held.manual...)
	col.describe(node, held, lacks)
	return lacks == nil && replica.holdsAll(held), nil
}

// keepChecksum vouches only for a copy that has been compared with the node's own.
func (col *collector) keepChecksum(r *replica, held contents) error {
	if r.mark == 0 || held.whole == 0 {
		return nil
	}
	checksum, err := record.ChecksumOf(r.path, held.whole)
	if err == nil {
		col.mu.Lock()
		defer col.mu.Unlock()
		col.run.SetChecksum(r.node, checksum)
	}
	return err
}

// fetchAll returns once the node has closed its journal and all of it has come.
func (col *collector) fetchAll(ctx context.Context, s *session, r *replica) error {
	for giveUp := time.Now().Add(returnTimeout); ; {
		col.controller.repeatSteps(ctx, s, r.node)
		const anyTime = 24 * time.Hour
		if more, err := r.fetch(ctx, col.controller.Client, anyTime); err != nil || !more {
			return err
		}
		if err := sleep(ctx, 5*pollInterval); err != nil {
			return err
		} else if time.Now().After(giveUp) {
			return errors.New("it is still writing its journal")
		}
	}
}

// describe notes what is known of a node, and why its journal is short, if it is.
func (col *collector) describe(node int, held contents, lacks error) {
	col.mu.Lock()
	defer col.mu.Unlock()
	n := &col.run.Nodes[node]
	peer := col.controller.Client.Peer(n.Name)
	if _, absent := errors.AsType[AbsentError](lacks); absent {
		lacks = errors.New("it could not be reached; if it comes back, `meshctl collect` fetches the rest")
		if col.controller.Transient {
			lacks = errors.New("it could not be reached")
		}
	}
	switch {
	case !held.ended && lacks != nil:
		n.Lacks = lacks.Error()
	case held.skipped && peer.Status.Trouble != "" && peer.Status.Progress.Session == col.session:
		n.Lacks = "it " + peer.Status.Trouble
	case !held.skipped:
		n.Lacks = ""
	}
}

func (col *collector) save(manual []scenario.Step) error {
	col.mu.Lock()
	defer col.mu.Unlock()
	run := col.run
	run.Manual = mergeSteps(run.Manual, manual)
	run.Interrupted = run.Planned.End != mesh.Never && run.Scenario().End < run.Planned.End
	if air := col.controller.Client.Peer(control.AirName).Status; air.Progress.Session == col.session {
		run.AirStalls = air.Stalls
	}
	for i := range run.Nodes {
		n := &run.Nodes[i]
		if peer := col.controller.Client.Peer(n.Name); peer.Present() && (n.Agent == "" || peer.Status.Progress.Session == col.session) {
			n.Agent, n.Via = peer.Status.Version, Via(peer)
			n.Revision, n.Detector, n.Lacking = peer.Status.Revision, cmp.Or(peer.Status.Detector, n.Detector), peer.Status.Lacking
			n.Radio = col.controller.radioIn(col.session, n.Name, n.Radio)
		}
	}
	return run.Save()
}

// Via names the link that a node is heard on.
func Via(peer control.Peer) string {
	if peer.Serial {
		return "serial"
	}
	return "mqtt"
}
