package controller

import (
	"errors"
	"fmt"
	"os"
	"syscall"

	"github.com/meshctl/meshctl/internal/results/record"
)

// isLocal reports whether an error is of this machine's disk, not of a node or its link.
func isLocal(err error) bool {
	_, ofPath := errors.AsType[*os.PathError](err)
	_, ofRename := errors.AsType[*os.LinkError](err)
	return ofPath || ofRename
}

// cannotWrite words a fault of the disk without the file at which it happened to show.
func (col *collector) cannotWrite(err error) string {
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		err = errno
	}
	return fmt.Sprintf("cannot write in %s: %v", col.run.Dir, err)
}

// wrote takes the outcome of writing one of the run's files while the run lasts. The first failure raises
// a warning, which stands until every file has been written again.
func (col *collector) wrote(file string, err error) {
	col.mu.Lock()
	defer col.mu.Unlock()
	c, wasFailing := col.controller, len(col.unwritten) > 0
	if err == nil {
		delete(col.unwritten, file)
	} else if isLocal(err) {
		col.unwritten[file] = true
	}
	switch failing := len(col.unwritten) > 0; {
	case failing && !wasFailing && c.Transient:
		c.warn(col.cannotWrite(err) + "; make room before the run ends, or the rest of it is lost with the virtual kit")
	case failing && !wasFailing:
		c.warn(col.cannotWrite(err) + "; make room there. The run goes on, and the nodes keep their journals")
	case wasFailing && !failing:
		c.warn("")
		c.Logf("", "the run's folder can be written again")
	}
}

// explain says what has become of the journals that collecting failed to store.
func (col *collector) explain(err error) error {
	if _, foreign := errors.AsType[record.ForeignError](err); foreign {
		return err
	}
	if isLocal(err) {
		err = errors.New(col.cannotWrite(err))
	}
	if col.controller.Transient {
		return fmt.Errorf("%w\nthe virtual kit ends with this command, and what was not stored is lost; run the plan again, with --runs on a disk that has room", err)
	}
	return fmt.Errorf("%w\nthe nodes keep their journals; `meshctl collect %s` fetches them again", err, col.run.ID)
}
