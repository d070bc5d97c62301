package controller

import (
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"time"

	"github.com/meshctl/meshctl/internal/base/fileio"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
)

// replica is the run folder's copy of one node's journal. A node that keeps its journal in memory starts
// another when it reboots; the copy then has the whole blocks of the first, followed by the second's.
type replica struct {
	node  mesh.Name
	path  string
	place control.Place // how far the node's present journal has been fetched
	mark  journal.Mark  // of that journal
	shift int64         // from its offsets to the copy's
}

// contents is what a replica holds so far.
type contents struct {
	whole          int64
	ended, skipped bool
	manual         []scenario.Step
}

func (r *replica) read() (c contents) {
	file, err := os.Open(r.path)
	if err != nil {
		return c
	}
	defer file.Close()
	c.whole, _ = journal.Read(file, func(e *journal.Event) { // a torn end is fetched again
		var step scenario.Step
		if e.Kind == journal.Amended && json.Unmarshal(e.Data, &step) == nil {
			c.manual = append(c.manual, step)
		}
		c.ended = c.ended || e.Kind == journal.Ended
		c.skipped = c.skipped || e.Kind == journal.Skipped
	})
	return c
}

// fetch copies what the node has written, for at most about the given time, and reports whether there is or will be more.
func (r *replica) fetch(ctx context.Context, client *control.Client, most time.Duration) (more bool, err error) {
	for began := time.Now(); time.Since(began) < most; {
		r.place.Limit = client.ChunkSize(r.node)
		piece, err := control.Call(ctx, client, r.node, control.Fetch, r.place)
		switch {
		case err != nil:
			return false, err
		case piece.Missing:
			return false, errors.New("it no longer holds a journal of this run")
		case piece.Mark == 0:
			r.place.Offset, r.mark = piece.Size, 0
			return piece.Growing, nil // it has no events
		case piece.Mark != r.mark:
			asked := r.place.Offset
			if err := r.align(piece.Mark); err != nil {
				return false, err
			} else if r.place.Offset != asked {
				continue
			}
		}
		if err := fileio.WriteAt(r.path, piece.Data, r.place.Offset+r.shift); err != nil {
			return false, err
		}
		if r.place.Offset += int64(len(piece.Data)); r.place.Offset >= piece.Size || len(piece.Data) == 0 {
			return piece.Growing, nil
		}
	}
	return true, nil
}

// align finds where the journal with the given mark lies in the copy, or is to go, and drops any torn end.
func (r *replica) align(mark journal.Mark) error {
	held := r.read()
	whole, firstContact := held.whole, r.mark == 0
	if err := os.Truncate(r.path, whole); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	r.mark, r.shift = mark, 0
	if whole > 0 {
		file, err := os.Open(r.path)
		if err != nil {
			return err
		}
		defer file.Close()
		start := journal.Locate(file, mark, whole)
		if start == whole && held.ended && firstContact {
			return record.ForeignError{Path: r.path, Why: "this is a journal of another node or run: the node holds a different one"}
		}
		r.shift = start - int64(len(journal.Header))
	}
	r.place.Offset = whole - r.shift
	return nil
}

// holdsAll reports whether everything that was fetched can be read back.
func (r *replica) holdsAll(c contents) bool { return r.mark == 0 || c.whole == r.place.Offset+r.shift }
