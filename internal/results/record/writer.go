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
	started []bool
	err     error
}

// NewWriter starts the run's journals.
func NewWriter(run *Run) *Writer {
	nodes := len(run.Planned.Nodes)
	return &Writer{run: run, blocks: make([]journal.Block, nodes), started: make([]bool, nodes)}
}

// Observe is a journal.Observer.
func (w *Writer) Observe(node int, event *journal.Event) {
	block := &w.blocks[node]
	if block.Add(event); block.Len() >= journal.BlockSize {
		w.flush(node)
	}
}

// Err is the first write that failed. Nothing is written after it.
func (w *Writer) Err() error { return w.err }

// Close writes what is left.
func (w *Writer) Close() error {
	for node := range w.blocks {
		w.flush(node)
	}
	return w.err
}

func (w *Writer) flush(node int) {
	data := w.blocks[node].Take()
	if !w.started[node] {
		data, w.started[node] = append([]byte(journal.Header), data...), true
	}
	if w.err == nil {
		w.err = fileio.Append(w.run.JournalPath(w.run.Planned.Nodes[node].Name), data)
	}
}
