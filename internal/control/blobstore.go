package control

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/meshctl/meshctl/internal/base/fileio"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Digest is the SHA-256 of a file. A signed command that names one vouches for the whole file.
type Digest [sha256.Size]byte

// Chunk is part of a file. An empty one asks how much the node has.
type Chunk struct {
	File   Digest `cbor:"1,keyasint"`
	Offset int64  `cbor:"2,keyasint"`
	Data   []byte `cbor:"3,keyasint,omitempty"`
}

const (
	maxBlobSize = 64 << 20
	maxBlobs    = 4
)

// BlobStore is a folder of files on their way to a node: timelines and new agents. It is content-addressed:
// files are named by digest, so no message can choose a path and an interrupted transfer resumes.
type BlobStore struct{ dir string }

// NewBlobStore makes the folder if need be, and has the server take Put.
func NewBlobStore(dir string, server *Server) (*BlobStore, error) {
	store := &BlobStore{dir: dir}
	Handle(server, Put, store.put)
	return store, os.MkdirAll(dir, 0o700)
}

func (s *BlobStore) path(file Digest) string {
	return filepath.Join(s.dir, hex.EncodeToString(file[:]))
}

func (s *BlobStore) put(chunk Chunk) (size int64, err error) {
	path := s.path(chunk.File)
	if info, err := os.Stat(path); err == nil {
		size = info.Size()
	}
	if chunk.Offset != size || len(chunk.Data) == 0 {
		return size, nil
	}
	if size += int64(len(chunk.Data)); size > maxBlobSize {
		return 0, fmt.Errorf("the file is larger than the limit of %d MiB", maxBlobSize>>20)
	}
	if chunk.Offset == 0 {
		s.makeRoom()
	}
	return size, fileio.Append(path, chunk.Data)
}

// makeRoom evicts the files that were least recently written.
func (s *BlobStore) makeRoom() {
	entries, _ := os.ReadDir(s.dir)
	var files []fs.FileInfo
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil {
			files = append(files, info)
		}
	}
	slices.SortFunc(files, func(a, b fs.FileInfo) int { return b.ModTime().Compare(a.ModTime()) })
	for _, old := range files[min(len(files), maxBlobs-1):] {
		_ = os.Remove(filepath.Join(s.dir, old.Name())) // the write that follows reports a disk in trouble
	}
}

// Verified returns the path of a file that has arrived whole. One that is damaged is removed.
func (s *BlobStore) Verified(file Digest) (path string, err error) {
	path = s.path(file)
	content, err := os.Open(path)
	if err != nil {
		return "", fmt.Errorf("the file has not arrived: %w", err)
	}
	defer content.Close()
	hash := sha256.New()
	if _, err := io.Copy(hash, content); err != nil {
		return "", err
	}
	if Digest(hash.Sum(nil)) != file {
		return "", errors.Join(errors.New("the file arrived damaged; send it again"), os.Remove(path))
	}
	return path, nil
}

// Read returns a file that has arrived whole.
func (s *BlobStore) Read(file Digest) ([]byte, error) {
	path, err := s.Verified(file)
	if err != nil {
		return nil, err
	}
	return os.ReadFile(path)
}

// Upload puts a file in a node's blob store, carrying on from what is there. Progress may be nil.
func (c *Client) Upload(ctx context.Context, node mesh.Name, data []byte, progress func(done int64)) (Digest, error) {
	file, size := Digest(sha256.Sum256(data)), int64(len(data))
	for offset := int64(0); offset < size; {
		end := min(offset+int64(c.ChunkSize(node)), size)
		held, err := Call(ctx, c, node, Put, Chunk{File: file, Offset: offset, Data: data[offset:end]})
		if err != nil || held < 0 {
			return file, cmp.Or(err, fmt.Errorf("%s: it claims to hold %d bytes", node, held))
		}
		if offset = held; progress != nil {
			progress(min(offset, size))
		}
	}
	return file, nil
}
