package launch

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/meshctl/meshctl/internal/base/fileio"
	"github.com/meshctl/meshctl/internal/config/inventory"
)

const (
	lockFileFormat = 1
	// guestTimeout lets a script start `up` in the background and use the kit on its next line.
	guestTimeout    = 2 * time.Second
	lockFileTimeout = time.Minute
)

// lockFile is the file by which commands find the process that keeps an inventory's kit running.
// It counts only while that process has it locked. A nil one belongs to a kit that nobody can join.
type lockFile struct{ file *os.File }

// joinOrLock joins the kit if the role wants to and it is running. Otherwise it returns the lock file, for publishing the address.
func (lab *Lab) joinOrLock(ctx context.Context, role Role) (*lockFile, error) {
	inv := lab.Inventory
	if role != Host && inv.Kind == inventory.Physical && lab.hasOutsideBroker() && !lab.anyNode(isOnLocalPort) {
		return nil, nil // there is nothing on this machine to share
	}
	path, err := lockFilePath(inv)
	if err != nil {
		return nil, err
	}
	for began := time.Now(); ctx.Err() == nil; time.Sleep(50 * time.Millisecond) {
		file, err := fileio.Lock(path)
		if errors.Is(err, fileio.ErrLocked) {
			if done, err := lab.join(path, role); done {
				return nil, err
			} else if time.Since(began) > lockFileTimeout {
				return nil, errors.New("another meshctl is starting this kit and has not finished; stop it and try again")
			}
			continue
		} else if err != nil {
			return nil, err
		}
		lock := &lockFile{file: file}
		if role != Guest || inv.Kind == inventory.Physical {
			lab.onClose(lock.close)
			return lock, file.Truncate(0)
		}
		if err := lock.close(); err != nil || time.Since(began) > guestTimeout {
			return nil, errors.Join(ErrNotUp, err)
		}
	}
	return nil, ctx.Err()
}

// join is not done while the kit is still starting.
func (lab *Lab) join(path string, role Role) (done bool, err error) {
	var found address
	if data, err := os.ReadFile(path); err != nil || json.Unmarshal(data, &found) != nil {
		return false, nil
	}
	switch {
	case found.Format != lockFileFormat:
		return true, fmt.Errorf("another release of meshctl (process %d) keeps this kit running; stop it, or use that release", found.PID)
	case role == Host:
		return true, fmt.Errorf("process %d keeps this kit running already; use it, or stop it first", found.PID)
	case role == Visitor && found.Passing && lab.Inventory.Kind == inventory.Virtual:
		return true, nil
	}
	lab.address, lab.Joined = found, true
	return true, nil
}

func (lock *lockFile) publish(a address) error {
	if lock == nil {
		return nil
	}
	return json.NewEncoder(lock.file).Encode(a)
}

// close empties the file and leaves it: removing it would let two processes lock two files of one name.
func (lock *lockFile) close() error { return errors.Join(lock.file.Truncate(0), lock.file.Close()) }

func lockFilePath(inv *inventory.Inventory) (string, error) {
	path := inv.Path
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		path = resolved
	}
	dir, err := privateDir()
	return filepath.Join(dir, fmt.Sprintf("%.8x.kit", sha256.Sum256([]byte(path)))), err
}
