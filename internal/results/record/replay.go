package record

import (
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"os"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/timerqueue"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Replay gives observe every event, one node after another, in the controller's time.
// A journal that is missing or torn is no error: it shows as a log without an Ended.
func (r *Run) Replay(observe journal.Observer) error {
	for node := range r.Planned.Nodes {
		if err := r.ReplayNode(node, func(e *journal.Event) { observe(node, e) }); err != nil {
			return err
		}
	}
	return nil
}

// ReplayNode is Replay for one node.
func (r *Run) ReplayNode(node int, visit func(*journal.Event)) error {
	path := r.JournalPath(r.Planned.Nodes[node].Name)
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	defer file.Close()
	clock := r.Clock(node)
	_, err = journal.Read(file, func(e *journal.Event) {
		read := e.At
		e.At, _ = clock.Correct(read)
		e.Ahead = read.Sub(e.At)
		if e.Kind == journal.Delivered && len(r.Nodes) > 0 {
			e.Stamp, _ = r.Clock(r.Planned.Nodes.Index(e.Packet.Source)).Correct(e.Stamp)
		}
		visit(e)
	})
	if err != nil && !errors.Is(err, journal.ErrTorn) {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// ReplayInOrder is Replay for the wanted events of all nodes in order of time. It is a k-way merge, which holds one block of each journal.
func (r *Run) ReplayInOrder(wanted func(*journal.Event) bool, observe journal.Observer) error {
	type source struct {
		next func() (*journal.Event, bool)
		head *journal.Event
	}
	nodes := len(r.Planned.Nodes)
	sources, faults, due := make([]source, nodes), make([]error, nodes), timerqueue.New(nodes)
	advance := func(node int) {
		s, at := &sources[node], mesh.Never
		if s.head, _ = s.next(); s.head != nil {
			at = s.head.At
		}
		due.Set(node, at)
	}
	for node := range sources {
		next, stop := iter.Pull(func(yield func(*journal.Event) bool) {
			more := true
			faults[node] = r.ReplayNode(node, func(e *journal.Event) { more = more && (!wanted(e) || yield(e)) })
		})
		defer stop()
		sources[node].next = next
		if advance(node); faults[node] != nil {
			return faults[node]
		}
	}
	for node, at := due.Next(); at != mesh.Never; node, at = due.Next() {
		observe(node, sources[node].head)
		advance(node)
	}
	return errors.Join(faults...)
}
