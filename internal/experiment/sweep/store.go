package sweep

import (
	"bufio"
	"bytes"
	"cmp"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/meshctl/meshctl/internal/base/jsonfile"
)

// A sweep's folder holds one file for each process that has worked on it: a header line, then
// a line for each finished cell. No file has two writers, so shards need no locks, which
// network file systems do badly, and files from several machines never replace each other.

const (
	// Format is the version of the stored files and of the JSON report.
	Format = 1

	extension = ".cells.jsonl"
	maxLine   = 1 << 20
)

type header struct {
	Format int    `json:"format"`
	Origin Origin `json:"origin"`
	Grid   Grid   `json:"grid"`
	Shard  Shard  `json:"shard,omitzero"`
}

// cellWriter is the file that this process adds to. Any goroutine may use it.
type cellWriter struct {
	mu   sync.Mutex
	file *os.File
}

func newCellWriter(dir string, h header) (*cellWriter, error) {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return nil, err
	}
	name := time.Now().UTC().Format("20060102-150405-") + strings.ToLower(rand.Text()[:8]) + extension
	file, err := os.OpenFile(filepath.Join(dir, name), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if err != nil {
		return nil, err
	}
	if err := json.NewEncoder(file).Encode(h); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &cellWriter{file: file}, nil
}

func (l *cellWriter) add(result Result) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return json.NewEncoder(l.file).Encode(result)
}

func (l *cellWriter) close() error { return errors.Join(l.file.Sync(), l.file.Close()) }

// errNoHeader marks a file whose writer has not finished its first line, or never did.
var errNoHeader = errors.New("it is empty")

// cellReader passes over an unfinished last line, which is a write that was cut short or is under way.
type cellReader struct {
	header
	lines *bufio.Scanner
}

func newCellReader(in io.Reader) (*cellReader, error) {
	r := &cellReader{lines: bufio.NewScanner(in)}
	r.lines.Buffer(nil, maxLine)
	r.lines.Split(func(data []byte, _ bool) (int, []byte, error) {
		if end := bytes.IndexByte(data, '\n'); end >= 0 {
			return end + 1, data[:end], nil
		}
		return 0, nil, nil
	})
	if !r.lines.Scan() {
		return nil, cmp.Or(r.err(), errNoHeader)
	}
	err := jsonfile.Unmarshal(r.lines.Bytes(), &r.header)
	switch {
	case r.Format > Format:
		return nil, fmt.Errorf("it has format %d, and this meshctl reads up to %d; use a newer one", r.Format, Format)
	case err != nil:
		return nil, fmt.Errorf("it does not begin as a sweep's file does (%w); move it away", err)
	case !r.valid():
		return nil, errors.New("it does not begin as a sweep's file does; move it away")
	}
	return r, nil
}

func (h header) valid() bool {
	return h.Format > 0 && h.Origin.Text != "" && h.Grid.check() == nil && slices.Equal(sortedKeys(h.Grid.Axes), h.Origin.Varied)
}

// results also returns the numbers of the lines that are damaged.
func (r *cellReader) results() (results []Result, damaged []int, err error) {
	for line := 2; r.lines.Scan(); line++ {
		var result Result
		if json.Unmarshal(r.lines.Bytes(), &result) != nil || len(result.Metrics) == 0 {
			damaged = append(damaged, line)
		} else {
			results = append(results, result)
		}
	}
	return results, damaged, r.err()
}

func (r *cellReader) err() error {
	if errors.Is(r.lines.Err(), bufio.ErrTooLong) {
		return fmt.Errorf("it has a line of over %d bytes, which no sweep writes; move it away", maxLine)
	}
	return r.lines.Err()
}
