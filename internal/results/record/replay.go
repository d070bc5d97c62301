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
// A journal that is missing or torn is no error: it shows as a log without an Ended. One that is not its node's is a ForeignError.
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
	if err := r.CheckJournals(); err != nil {
		return err
	}
	clock := r.Clock(node)
	_, err := r.readJournal(node, func(e *journal.Event) {
		read := e.At
		e.At, _ = clock.Correct(read)
		e.Ahead = read.Sub(e.At)
		if e.Kind == journal.Delivered && len(r.Nodes) > 0 {
			e.Stamp, _ = r.Clock(r.Planned.Nodes.Index(e.Packet.Source)).Correct(e.Stamp)
		}
		visit(e)
	})
	return err
}

// readJournal gives visit the events as the node wrote them, and returns how many bytes are whole.
func (r *Run) readJournal(node int, visit func(*journal.Event)) (whole int64, err error) {
	path := r.JournalPath(r.Planned.Nodes[node].Name)
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return 0, nil
	} else if err != nil {
		return 0, err
	}
	defer file.Close()
	if whole, err = journal.Read(file, visit); err != nil && !errors.Is(err, journal.ErrTorn) {
		return whole, fmt.Errorf("%s: %w", path, err)
	}
	return whole, nil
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
