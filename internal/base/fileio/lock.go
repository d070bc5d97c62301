package fileio

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// ErrLocked means that a live process has the lock.
var ErrLocked = errors.New("another process holds the lock")

// Lock marks the file at path as in use (flock), making it if need be, until the file is closed.
// The kernel lifts the lock however the process ends, so none goes stale.
func Lock(path string) (*os.File, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	if err := unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB); err != nil {
		file.Close()
		if errors.Is(err, unix.EWOULDBLOCK) {
			return nil, ErrLocked
		}
		return nil, &os.PathError{Op: "lock", Path: path, Err: err}
	}
	return file, nil
}
