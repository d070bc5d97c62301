// Package fileio writes files atomically, so that a crash cannot leave them half-written. It also
// locks files, and reads them within a limit.
package fileio

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// Replace puts data at path in one step, and returns once it is on the disk.
func Replace(path string, data []byte, mode fs.FileMode) error {
	return writeDraft(path, data, mode, (*Draft).Commit)
}

// Swap is Replace without the wait, for data that can be made again after a power cut.
func Swap(path string, data []byte, mode fs.FileMode) error {
	return writeDraft(path, data, mode, (*Draft).rename)
}

func writeDraft(path string, data []byte, mode fs.FileMode, finish func(*Draft) error) error {
	draft, err := NewDraft(path, mode)
	if err != nil {
		return err
	}
	defer draft.Discard()
	if _, err := draft.Write(data); err != nil {
		return err
	}
	return finish(draft)
}

// Draft is a file that is written beside its path, and takes the path's place once it is whole.
type Draft struct {
	*os.File
	path string
	mode fs.FileMode
}

// NewDraft leaves path alone until Commit. The caller defers Discard.
func NewDraft(path string, mode fs.FileMode) (*Draft, error) {
	file, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".*")
	if err != nil {
		return nil, err
	}
	return &Draft{File: file, path: path, mode: mode}, nil
}

// Commit returns once the draft is on the disk, at its path.
func (d *Draft) Commit() error {
	if err := d.Sync(); err != nil {
		return err
	}
	if err := d.rename(); err != nil {
		return err
	}
	return Sync(filepath.Dir(d.path))
}

func (d *Draft) rename() error {
	if err := errors.Join(d.Chmod(d.mode), d.Close()); err != nil {
		return err
	}
	return os.Rename(d.Name(), d.path)
}

// Discard removes a draft that was not committed.
func (d *Draft) Discard() { _, _ = d.Close(), os.Remove(d.Name()) } // both fail after Commit

// Sync returns once the file or folder at path is on the disk.
func Sync(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}

// Append adds data to the end of the file at path, which it makes if need be.
func Append(path string, data []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o644)
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	return errors.Join(err, file.Close())
}

// WriteAt puts data into the file at path, which it makes if need be. Doing so twice does no harm.
func WriteAt(path string, data []byte, offset int64) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o644)
	if err != nil {
		return err
	}
	_, err = file.WriteAt(data, offset)
	return errors.Join(err, file.Close())
}

// Read returns the file at path, unless it is larger than limit bytes.
func Read(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, limit+1))
	if err == nil && int64(len(data)) > limit {
		err = fmt.Errorf("%s is larger than the limit of %d bytes", path, limit)
	}
	return data, err
}
