package virtual

import (
	"net"
	"os"
	"sync"
	"syscall"

	"github.com/meshctl/meshctl/internal/mesh"
)

// maxUnread is how far an agent may fall behind, many seconds of a saturated channel, before frames for it are lost.
const maxUnread = 16 << 20

// socket is the air's end of a wire. The air never waits for an agent.
type socket struct {
	wire  net.Conn
	ready chan struct{}

	mu     sync.Mutex
	unsent []byte
}

// newSocket also returns the agent's end.
func newSocket() (*socket, *os.File, error) {
	// No other child may inherit an end, or an agent would not notice that the kit has gone.
	syscall.ForkLock.RLock()
	ends, err := syscall.Socketpair(syscall.AF_UNIX, syscall.SOCK_STREAM, 0)
	if err == nil {
		syscall.CloseOnExec(ends[0])
		syscall.CloseOnExec(ends[1])
	}
	syscall.ForkLock.RUnlock()
	if err != nil {
		return nil, nil, os.NewSyscallError("socketpair", err)
	}
	ours, theirs := os.NewFile(uintptr(ends[0]), "air"), os.NewFile(uintptr(ends[1]), "agent")
	defer ours.Close()
	wire, err := net.FileConn(ours)
	if err != nil {
		theirs.Close()
		return nil, nil, err
	}
	return &socket{wire: wire, ready: make(chan struct{}, 1)}, theirs, nil
}

func (s *socket) put(report mesh.Report, queue int) {
	s.mu.Lock()
	if len(s.unsent) < maxUnread {
		s.unsent = appendWire(s.unsent, report, queue)
	}
	s.mu.Unlock()
	select {
	case s.ready <- struct{}{}:
	default:
	}
}

// serve carries frames both ways until the agent is gone.
func (s *socket) serve(transmit func(mesh.Frame)) {
	gone := make(chan struct{})
	go func() {
		defer close(gone)
		readWire(s.wire, func(r mesh.Report, _ int) { transmit(r.Frame) })
	}()
	for batch := []byte(nil); ; {
		select {
		case <-gone:
			return
		case <-s.ready:
			s.mu.Lock()
			batch, s.unsent = s.unsent, batch[:0]
			s.mu.Unlock()
			_, _ = s.wire.Write(batch) // the reader sees the same failure
		}
	}
}
