package launch

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"github.com/meshctl/meshctl/internal/base/fileio"
)

// privateDir returns the user's own folder for what lasts only as long as a kit runs.
func privateDir() (string, error) {
	dir := filepath.Join(os.TempDir(), fmt.Sprintf("meshctl-%d", os.Getuid()))
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return "", err
	}
	info, err := os.Lstat(dir)
	if err != nil {
		return "", err
	}
	if stat, ok := info.Sys().(*syscall.Stat_t); !ok || !info.IsDir() || info.Mode().Perm() != 0o700 || int(stat.Uid) != os.Getuid() {
		return "", fmt.Errorf("%s must be a folder that only you can use; remove it, or set TMPDIR", dir)
	}
	return dir, nil
}

// scratchDir makes a folder for a virtual kit, and clears away those of kits that were killed.
func scratchDir() (dir string, remove func() error, err error) {
	parent, err := privateDir()
	if err != nil {
		return "", nil, err
	}
	const lockName = "lock"
	others, _ := filepath.Glob(filepath.Join(parent, "kit-*"))
	for _, other := range others {
		// A young folder may belong to a kit that has yet to lock it.
		if info, err := os.Stat(other); err != nil || time.Since(info.ModTime()) < time.Minute {
			continue
		}
		if lock, err := fileio.Lock(filepath.Join(other, lockName)); err == nil {
			_ = errors.Join(os.RemoveAll(other), lock.Close()) // the next kit tries again
		}
	}
	if dir, err = os.MkdirTemp(parent, "kit-"); err != nil {
		return "", nil, err
	}
	lock, err := fileio.Lock(filepath.Join(dir, lockName))
	if err != nil {
		return "", nil, errors.Join(err, os.Remove(dir))
	}
	return dir, func() error { return errors.Join(os.RemoveAll(dir), lock.Close()) }, nil
}
