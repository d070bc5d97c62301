package bridge

import (
	"fmt"
	"os"
	"slices"
	"sync"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/meshctl/meshctl/internal/world/nullmodem"
)

func TestOnlyTheWiredLineIsTouched(t *testing.T) {
	var mu sync.Mutex
	var changes []string
	defer func(ioctl func(int, uint, int) error) { modemControl = ioctl }(modemControl)
	modemControl = func(_ int, request uint, bits int) error {
		mu.Lock()
		defer mu.Unlock()
		changes = append(changes, fmt.Sprint(request == unix.TIOCMBIS, bits == unix.TIOCM_RTS))
		return nil
	}
	a, b := newCable(t, nullmodem.Config{}), newCable(t, nullmodem.Config{})
	bank := open(t, Port{Path: a.ControllerPath, Node: "n1", Reset: ResetRTS}, Port{Path: b.ControllerPath})
	if err := bank.Reset("n1"); err != nil {
		t.Fatal(err)
	}
	bank.Close()
	const assertRTS, releaseRTS = "true true", "false true"
	if want := []string{releaseRTS, assertRTS, releaseRTS}; !slices.Equal(changes, want) {
		t.Errorf("got %q, want %q", changes, want)
	}
}

func TestANodeGivesItsConsoleBack(t *testing.T) {
	c := newCable(t, nullmodem.Config{})
	shell, err := unix.Open(c.NodePath, unix.O_RDWR|unix.O_NOCTTY|unix.O_CLOEXEC, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer unix.Close(shell)
	settings := func() *unix.Termios {
		s, err := unix.IoctlGetTermios(shell, getTermios)
		if err != nil {
			t.Fatal(err)
		}
		return s
	}
	cooked := settings()
	cooked.Lflag |= unix.ECHO | unix.ICANON
	cooked.Cflag |= unix.HUPCL
	if err := unix.IoctlSetTermios(shell, setTermios, cooked); err != nil {
		t.Fatal(err)
	}
	node := serve(t, c, "n1")
	if s := settings(); s.Lflag&(unix.ECHO|unix.ICANON) != 0 || s.Cflag&unix.HUPCL != 0 {
		t.Errorf("while it serves, the port is set to %+v", s)
	}
	if node.Close(); *settings() != *cooked {
		t.Errorf("afterwards it is set to %+v, not %+v", settings(), cooked)
	}
}

// inheritable lists the descriptors that a child process would get.
func inheritable() (fds []int) {
	for fd := range 2048 {
		if flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFD, 0); err == nil && flags&unix.FD_CLOEXEC == 0 {
			fds = append(fds, fd)
		}
	}
	return fds
}

func TestDescriptorsMayBeHighAndAreNotInherited(t *testing.T) {
	before := inheritable()
	for range 1024 {
		filler, err := os.Open(os.DevNull)
		if err != nil {
			t.Skip("this process may not open 1024 files")
		}
		t.Cleanup(func() { filler.Close() })
	}
	c := newCable(t, nullmodem.Config{})
	node, bank := serve(t, c, "n1"), open(t, Port{Path: c.ControllerPath})
	cross(t, bank, node, "n1", []byte("hello"))
	if after := inheritable(); !slices.Equal(after, before) {
		t.Errorf("a child would inherit %v, not just %v", after, before)
	}
}
