package bridge

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"
	"time"

	"go.bug.st/serial"
	"golang.org/x/sys/unix"

	"github.com/meshctl/meshctl/internal/base/diagnosis"
)

// writeLimit is for a port that takes no more bytes. The frame then counts as lost.
const writeLimit = time.Second

// modemControl is replaced in tests, because a pseudo-terminal has no modem lines.
var modemControl = unix.IoctlSetPointerInt

// device is an open port, raw and locked.
//
// The serial library sets the port up, and then its descriptor is closed. Bytes go through
// one that Go's poller serves, because the library's leaks into child processes, cannot be
// read if it is numbered 1024 or more, and cannot be woken from a write.
type device struct {
	*os.File
	port  Port
	found unix.Termios // the settings before ours
}

func openDevice(port Port) (*device, error) {
	file, err := os.OpenFile(port.Path, os.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, explainOpen(err)
	}
	d := &device{File: file, port: port}
	if err := d.control(d.prepare); err != nil {
		file.Close()
		return nil, explainOpen(err)
	}
	return d, nil
}

func (d *device) prepare(fd int) error {
	// Unlike the terminal's own exclusive mode, this lock binds root too, and ends with its process.
	if err := unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB); err != nil {
		return err
	}
	settings, err := unix.IoctlGetTermios(fd, getTermios)
	if err != nil {
		return err
	}
	d.found = *settings
	// Without HUPCL, closing leaves DTR and RTS as they are, so the next opening makes no edge.
	settings.Cflag &^= unix.HUPCL
	if err := unix.IoctlSetTermios(fd, setTermios, settings); err != nil {
		return err
	}
	err = d.configure()
	if d.port.Reset != NoReset {
		// Opening asserted the line. A port that has none is still good for all but Reset.
		_ = modemControl(fd, unix.TIOCMBIC, modemBits[d.port.Reset])
	}
	return err
}

func (d *device) configure() error {
	syscall.ForkLock.RLock() // no child starts while the library has descriptors open
	defer syscall.ForkLock.RUnlock()
	port, err := serial.Open(d.port.Path, &serial.Mode{BaudRate: d.port.Baud})
	if err != nil {
		return err
	}
	// What waits in the buffer may be from an agent that has since died.
	return errors.Join(port.ResetInputBuffer(), port.Close())
}

// restore gives a console back to its shell as it was found, once our last byte has left.
func (d *device) restore() {
	_ = d.control(func(fd int) error { return unix.IoctlSetTermios(fd, drainAndSetTermios, &d.found) }) // it may be gone
}

func (d *device) holdInReset(hold bool) error {
	return d.control(func(fd int) error {
		if hold {
			return modemControl(fd, unix.TIOCMBIS, modemBits[d.port.Reset])
		}
		return modemControl(fd, unix.TIOCMBIC, modemBits[d.port.Reset])
	})
}

func (d *device) send(output []byte) error {
	if len(output) == 0 {
		return nil
	}
	_ = d.SetWriteDeadline(time.Now().Add(writeLimit)) // what is wrong with the file shows in Write
	if _, err := d.Write(output); !errors.Is(err, os.ErrDeadlineExceeded) {
		return err
	}
	return nil
}

func (d *device) control(use func(fd int) error) error {
	raw, err := d.SyscallConn()
	if err != nil {
		return err
	}
	var useErr error
	err = raw.Control(func(fd uintptr) { useErr = use(int(fd)) })
	return cmp.Or(err, useErr)
}

// ErrBusy is in the Status of a port that another program holds.
var ErrBusy = errors.New("another program holds the port")

func explainOpen(err error) error {
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return diagnosis.New("there is no such port", "plug its adapter in, or correct the path")
	case errors.Is(err, fs.ErrPermission):
		return diagnosis.New("this user may not open the port", "join the group that owns it, usually dialout")
	case errors.Is(err, unix.EWOULDBLOCK), errors.Is(err, unix.EBUSY):
		return diagnosis.Wrap(ErrBusy, "close that one, which may be a terminal program or another meshctl")
	case errors.Is(err, unix.ENOTTY), errors.Is(err, unix.ENODEV), errors.Is(err, unix.EISDIR):
		return diagnosis.New("this is not a serial port", "correct the path")
	default:
		return diagnosis.Wrap(fmt.Errorf("the port cannot be set up: %w", err), "check its path and baud rate")
	}
}
