package record

import (
	"github.com/meshctl/meshctl/internal/base/fileio"
	"github.com/meshctl/meshctl/internal/core/journal"
)

// Writer journals a simulation. It keeps one block per node and no open file, so neither
// a long run nor a thousand nodes can exhaust memory or descriptors.
type Writer struct {
	run     *Run
	blocks  []journal.Block
	written []Checksum
	session journal.Session
	err     error
}

// NewWriter starts the run's journals.
func NewWriter(run *Run) *Writer {
	nodes := len(run.Planned.Nodes)
	session, _ := journal.ParseSession(run.Session) // a run without one has journals that name only their node
	return &Writer{run: run, session: session, blocks: make([]journal.Block, nodes), written: make([]Checksum, nodes)}
}

// Observe is a journal.Observer.
func (w *Writer) Observe(node int, event *journal.Event) {
	block := &w.blocks[node]
	if block.Add(event.Signed(journal.Owner{Node: w.run.Planned.Nodes[node].Addr, Session: w.session})); block.Len() >= journal.BlockSize {
		w.flush(node)
	}
}

// Err is the first write that failed. Nothing is written after it.
func (w *Writer) Err() error { return w.err }

// Close writes what is left, and stores the checksums.
func (w *Writer) Close() error {
	for node := range w.blocks {
		w.flush(node)
		w.run.SetChecksum(w.run.Planned.Nodes[node].Name, w.written[node])
	}
	if w.err != nil {
		return w.err
	}
	return w.run.Save()
}

func (w *Writer) flush(node int) {
	data := w.blocks[node].Take()
	if w.written[node].Bytes == 0 {
		data = append([]byte(journal.Header), data...)
	}
	_, _ = w.written[node].Write(data) // it cannot fail
	if w.err == nil {
		w.err = fileio.Append(w.run.JournalPath(w.run.Planned.Nodes[node].Name), data)
	}
}
