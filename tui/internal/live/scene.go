package live

import (
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/kit/controller"
	"github.com/meshctl/meshctl/internal/kit/doctor"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/tui/internal/scene"
)

// staleAfter is how old a table may be. A watched node sends its own every second.
const staleAfter = 3 * time.Second

// watcher makes scenes of snapshots, and remembers what one snapshot cannot tell.
type watcher struct {
	session    control.SessionID
	meters     *meters
	tables     map[mesh.Addr]*table
	linkFinder scene.LinkFinder
	log        []scene.Entry
	logged     int
	newest     controller.Entry
}

func (w *watcher) scene(snapshot controller.Snapshot) *scene.Scene {
	progress := snapshot.Progress
	s := &scene.Scene{
		World: snapshot.World, Scenario: snapshot.Scenario, Time: progress.Time,
		Session: progress.Session, Phase: progress.Phase(), Recorded: progress.Record,
		LeaseHolder: snapshot.LeaseHolder, Activity: snapshot.Activity, Warning: snapshot.Warning, Log: w.entries(snapshot.Log),
	}
	s.State = s.Scenario.At(max(s.Time, 0))
	if w.meters == nil || w.session != progress.Session {
		w.session, w.meters, w.tables = progress.Session, newMeters(s.Time), map[mesh.Addr]*table{}
	}
	nodes := make([]scene.Node, len(snapshot.Nodes))
	for i, n := range snapshot.Nodes {
		nodes[i] = w.node(n, s.Time)
	}
	s.SetNodes(nodes)
	s.Links = w.linkFinder.Links(s)
	for _, flow := range s.State.Flows {
		s.Flows = append(s.Flows, scene.Flow{
			Flow: flow, Seconds: w.meters.series(flow, s.Time), Delivered: snapshot.Meters[flow.Name.ID()].Delivered,
			Stale: s.Node(flow.From).State.Away() || s.Node(flow.To).State.Away(),
		})
	}
	return s
}

func (w *watcher) node(n controller.Node, now mesh.Time) scene.Node {
	node := scene.Node{
		Node: n.Node, State: scene.State(n.State()), Age: scene.Unknown,
		Protocol: n.Status.Progress.Protocol, ClockBound: n.ClockBound, Stale: !n.Present(),
	}
	if !n.Heard.IsZero() {
		node.Via, node.Age = controller.Via(n.Peer), time.Since(n.Heard)
	}
	if w.session == 0 || n.Status.Progress.Session != w.session {
		return node
	}
	w.meters.hear(n.Addr, n.Status)
	node.Neighbours = n.Status.Neighbours
	if age := time.Since(n.RoutesHeard); age < time.Duration(now) { // or else it is of the session before
		t := w.tables[n.Addr]
		if t == nil {
			t = &table{}
			w.tables[n.Addr] = t
		}
		t.hear(n.Routes, n.RoutesHeard, now)
		node.Routes, node.RoutesAt, node.Changes = n.Routes, n.RoutesAt, t.changes
		node.Stale = node.Stale || age > staleAfter
	} else {
		node.Stale = node.Stale || now > mesh.Time(staleAfter)
	}
	return node
}

// entries converts only what is new in the log.
func (w *watcher) entries(log []controller.Entry) []scene.Entry {
	known := len(log)
	for known > 0 && log[known-1] != w.newest {
		known--
	}
	for _, e := range log[known:] {
		w.newest, w.logged = e, w.logged+1
		w.log = append(w.log, scene.Entry{When: e.Time.Format("15:04:05.0"), Node: e.Node, Text: e.Text, Console: e.Console, Number: w.logged})
	}
	w.log = w.log[max(len(w.log)-len(log), 0):]
	return slices.Clip(w.log)
}

// Scene returns the lab as last heard. It never waits for a node. Call it from one goroutine at a time.
func (l *Lab) Scene() *scene.Scene {
	snapshot := l.lab.Controller.Snapshot()
	if snapshot.Progress.Phase() == control.Ended && snapshot.Activity == "" {
		snapshot = l.atRest(snapshot)
	}
	s := l.watcher.scene(snapshot)
	s.Name = string(l.lab.Inventory.Name)
	if examined := l.examined.Load(); examined != nil { // until then the nodes have not had their time to be heard
		s.Examined, s.Findings = true, l.findings(s, *examined)
	}
	return s
}

// atRest shows the kit as the next action will find it, since the ended run's cuts and flows are gone by then.
func (l *Lab) atRest(ended controller.Snapshot) controller.Snapshot {
	if l.restingAfter != ended.Progress.Session {
		l.restingAfter, l.resting = ended.Progress.Session, l.lab.Controller.Onward()
	}
	rest := ended
	rest.Scenario, rest.Progress, rest.Meters, rest.Nodes = l.resting, control.Progress{}, nil, nil
	for _, member := range l.resting.Nodes {
		n := controller.Node{Node: member}
		if i := slices.IndexFunc(ended.Nodes, func(n controller.Node) bool { return n.Name == member.Name }); i >= 0 {
			n.Peer, n.ClockBound = ended.Nodes[i].Peer, ended.Nodes[i].ClockBound
			n.Status.Progress, n.Status.Stopped = control.Progress{Protocol: l.resting.Protocol}, false
		}
		rest.Nodes = append(rest.Nodes, n)
	}
	return rest
}

// findings joins what heartbeats show now to what the last examination found besides.
func (l *Lab) findings(s *scene.Scene, examined []doctor.Finding) []doctor.Finding {
	if time.Since(l.glancedAt) >= control.HeartbeatInterval {
		l.glanced, l.glancedAt = doctor.Glance(l.lab, s.Scenario.Nodes), time.Now()
	}
	return slices.Concat(l.glanced, without(examined, l.glanced))
}

func without(findings, others []doctor.Finding) []doctor.Finding {
	return slices.DeleteFunc(slices.Clone(findings), func(f doctor.Finding) bool {
		return slices.ContainsFunc(others, func(o doctor.Finding) bool { return o.Node == f.Node && o.Check == f.Check })
	})
}
