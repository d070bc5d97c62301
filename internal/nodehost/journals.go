package nodehost

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/mesh"
)

const (
	// DefaultJournalLimit holds about ten million packets' worth.
	DefaultJournalLimit = 256 << 20

	flushInterval = 200 * time.Millisecond // all that a killed agent loses
	syncInterval  = 2 * time.Second        // all that a power cut loses
	// maxBacklog is what waits in memory for a disk that is slow or full.
	maxBacklog = 4 << 20
)

// journals keeps a journal for each recorded session until a controller has it.
// The node adds to memory and never waits for the disk.
type journals struct {
	dir   string
	limit int64
	node  mesh.Addr

	mu      sync.Mutex
	block   journal.Block
	backlog []byte // sealed blocks not yet written
	taking  bool   // between open and the Ended event
	dropped bool   // events were lost, and the next must mark the gap
	trouble error

	disk    sync.Mutex        // taken before mu
	session control.SessionID // changed under both locks
	file    *os.File
	size    int64
	synced  time.Time
}

func newJournals(node mesh.Addr, dir string, limit int64) (*journals, error) {
	return &journals{node: node, dir: dir, limit: cmp.Or(limit, DefaultJournalLimit)}, os.MkdirAll(dir, 0o700)
}

func (j *journals) path(session control.SessionID) string {
	return filepath.Join(j.dir, session.String()+".journal")
}

// open starts a session's journal, or carries on from its last whole block.
func (j *journals) open(session control.SessionID) {
	j.disk.Lock()
	defer j.disk.Unlock()
	j.mu.Lock()
	defer j.mu.Unlock()
	j.session, j.size, j.taking, j.dropped, j.backlog = session, 0, true, false, nil
	if j.file, j.trouble = os.OpenFile(j.path(session), os.O_RDWR|os.O_CREATE, 0o600); j.trouble == nil {
		j.size, _ = journal.Read(j.file, func(*journal.Event) {}) // a torn end is what is being looked for
		j.trouble = j.file.Truncate(j.size)
	}
	if j.size == 0 {
		j.backlog = []byte(journal.Header)
	}
}

func (j *journals) add(event *journal.Event) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if !j.taking {
		return
	}
	if len(j.backlog) >= maxBacklog && event.Kind != journal.Ended {
		j.dropped = true
		return
	}
	if j.dropped {
		j.dropped = false
		j.block.Add(&journal.Event{At: event.At, Kind: journal.Skipped})
	}
	if j.block.Add(event.Signed(journal.Owner{Node: j.node, Session: journal.Session(j.session)})); j.block.Len() >= journal.BlockSize {
		j.backlog = append(j.backlog, j.block.Take()...)
	}
	j.taking = event.Kind != journal.Ended
}

func (j *journals) problem() string {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.trouble == nil {
		return ""
	}
	return "cannot write its journal: " + j.trouble.Error()
}

func (j *journals) keepFlushing(ctx context.Context) {
	ticker := time.NewTicker(flushInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			j.disk.Lock()
			j.flush(time.Since(j.synced) >= syncInterval)
			j.disk.Unlock()
		}
	}
}

// flush writes the backlog, and returns what it could not. The caller holds the disk.
func (j *journals) flush(sync bool) (unwritten []byte, taking bool) {
	j.mu.Lock()
	j.backlog = append(j.backlog, j.block.Take()...)
	unwritten, taking = j.backlog, j.taking
	j.mu.Unlock()
	if j.file == nil || len(unwritten) == 0 && !sync {
		return unwritten, taking
	}
	err := j.write(unwritten)
	if sync {
		j.synced = time.Now()
		_ = j.file.Sync() // a disk that fails here fails the next write too
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.trouble = err; err != nil {
		return unwritten, taking
	}
	j.backlog = j.backlog[:copy(j.backlog, j.backlog[len(unwritten):])]
	return nil, taking
}

// write adds all of data or none, so that the file always ends with a whole block.
func (j *journals) write(data []byte) error {
	if j.size+int64(len(data)) > j.limit {
		return fmt.Errorf("it has reached journal_limit, %d bytes", j.limit)
	}
	if _, err := j.file.WriteAt(data, j.size); err != nil {
		return errors.Join(err, j.file.Truncate(j.size))
	}
	j.size += int64(len(data))
	return nil
}

// close ends the open journal, wherever it is.
func (j *journals) close() {
	j.disk.Lock()
	defer j.disk.Unlock()
	j.flush(true)
	j.forget()
}

func (j *journals) forget() {
	if j.file != nil {
		_ = j.file.Close() // just synced, or about to be removed
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	j.session, j.file, j.taking, j.backlog, j.trouble = 0, nil, false, nil, nil
}

// measure says how large a journal is. It counts only what is safely on the disk, which a restart
// cannot take back, unless the journal is finished: then what a full disk refused is served from memory.
func (j *journals) measure(session control.SessionID) (piece control.Piece, tail []byte, err error) {
	if session == j.session && session != 0 {
		if tail, piece.Growing = j.flush(true); piece.Growing {
			tail = nil
		}
		piece.Size = j.size + int64(len(tail))
		return piece, tail, nil
	}
	info, err := os.Stat(j.path(session))
	if errors.Is(err, fs.ErrNotExist) {
		return control.Piece{Missing: true}, nil, nil
	} else if err != nil {
		return piece, nil, err
	}
	return control.Piece{Size: info.Size()}, nil, nil
}

func (j *journals) fetch(place control.Place) (control.Piece, error) {
	j.disk.Lock()
	defer j.disk.Unlock()
	piece, tail, err := j.measure(place.Session)
	if err != nil || piece.Missing {
		return piece, err
	}
	content := stored{size: piece.Size - int64(len(tail)), tail: tail}
	if content.size > 0 {
		if content.file, err = os.Open(j.path(place.Session)); err != nil {
			return piece, err
		}
		defer content.file.Close()
	}
	piece.Mark = journal.MarkOf(content)
	if place.Offset >= 0 && place.Offset < piece.Size {
		piece.Data = make([]byte, min(int64(min(max(place.Limit, 1), control.MaxMessage/2)), piece.Size-place.Offset))
		_, err = content.ReadAt(piece.Data, place.Offset)
	}
	return piece, err
}

// stored is a journal of which size bytes are in a file, and the rest in memory.
type stored struct {
	file *os.File
	size int64
	tail []byte
}

func (s stored) ReadAt(into []byte, offset int64) (n int, err error) {
	if offset < s.size {
		if n, err = s.file.ReadAt(into[:min(int64(len(into)), s.size-offset)], offset); err != nil || n == len(into) {
			return n, err
		}
	}
	rest, err := bytes.NewReader(s.tail).ReadAt(into[n:], offset+int64(n)-s.size)
	return n + rest, err
}

// release deletes a journal that a controller holds in full.
func (j *journals) release(place control.Place) (control.None, error) {
	j.disk.Lock()
	defer j.disk.Unlock()
	piece, _, err := j.measure(place.Session)
	if err != nil || piece.Missing {
		return control.None{}, err
	}
	if piece.Growing || piece.Size != place.Offset {
		return control.None{}, errors.New("it keeps its journal, of which the controller has only a part")
	}
	if place.Session == j.session {
		j.forget()
	}
	if err := os.Remove(j.path(place.Session)); !errors.Is(err, fs.ErrNotExist) {
		return control.None{}, err
	}
	return control.None{}, nil
}
