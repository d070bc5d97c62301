package nullmodem

import (
	"os"
	"sync/atomic"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// terminal is a pseudo-terminal with a path of our choosing.
type terminal struct {
	path   string
	master *os.File
	slave  *os.File // held open, so that the master does not fail while the port's user is away
}

func newTerminal(path string) (*terminal, error) {
	master, slave, err := pty.Open()
	if err != nil {
		return nil, err
	}
	defer master.Close()
	t := &terminal{path: path, slave: slave}
	if t.master, err = pollable(master); err == nil {
		_, err = term.MakeRaw(int(slave.Fd())) // a new terminal would echo
	}
	if err == nil {
		err = os.Symlink(slave.Name(), path)
	}
	if err != nil {
		t.close()
		return nil, err
	}
	return t, nil
}

// pollable returns a copy of file whose Read holds no thread, and is woken by Close.
func pollable(file *os.File) (*os.File, error) {
	fd, err := unix.FcntlInt(file.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	if err := unix.SetNonblock(fd, true); err != nil {
		unix.Close(fd)
		return nil, err
	}
	return os.NewFile(uintptr(fd), file.Name()), nil
}

// close removes the path first, for the system may give the terminal's number to another.
func (t *terminal) close() {
	os.Remove(t.path)
	t.master.Close()
	t.slave.Close()
}

// socket holds the terminal at one end of a cable, or nil.
type socket struct{ atomic.Pointer[terminal] }

func (s *socket) pull() {
	if t := s.Swap(nil); t != nil {
		t.close()
	}
}

// deliver drops what does not fit: a line without flow control waits for nobody.
func (s *socket) deliver(data []byte) {
	t := s.Load()
	if t == nil {
		return
	}
	if raw, err := t.master.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { _, _ = unix.Write(int(fd), data) })
	}
}
