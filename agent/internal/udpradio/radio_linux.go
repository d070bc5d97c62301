package udpradio

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"sync"
	"sync/atomic"

	"golang.org/x/sys/unix"

	"github.com/meshctl/meshctl/internal/mesh"
)

// Config says where a radio sends and listens.
type Config struct {
	Interface string
	Self      mesh.Addr // an address of the interface
	Subnet    netip.Prefix
	Ports     []mesh.Port
}

// Listener takes what a radio hears. Payloads are only lent.
type Listener interface {
	Receive(mesh.Frame)
	Report(mesh.Report)
}

// Radio is a socket for each port.
type Radio struct {
	config Config
	// ready is an epoll instance that watches the sockets. Go's poller cannot watch them itself:
	// it takes a report on a socket that is too full to write to for a fault of the socket.
	ready   *os.File
	signals atomic.Pointer[map[mesh.Addr]mesh.Signal]
	// unreported counts the unicasts that the driver has yet to report on, once it has shown that it does.
	unreported atomic.Int32
	// trusted is set if the driver can report a failure, and reports once it has also reported a success.
	trusted, reports atomic.Bool

	sockets []int // as config.Ports

	mu     sync.Mutex
	closed bool
	out    outgoing
	taken  []uint32 // of each socket's overflows
}

// Open binds the ports.
func Open(config Config) (*Radio, error) {
	epoll, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, err
	}
	err = unix.SetNonblock(epoll, true)
	r := &Radio{config: config, ready: os.NewFile(uintptr(epoll), "radio"), taken: make([]uint32, len(config.Ports))}
	r.out.prepare(config.Self)
	r.SetSignals(nil)
	for i := 0; i < len(config.Ports) && err == nil; i++ {
		var socket int
		if socket, err = openSocket(config.Interface, config.Ports[i]); err != nil {
			err = fmt.Errorf("UDP port %d of %s: %w", config.Ports[i], config.Interface, err)
		} else {
			r.sockets = append(r.sockets, socket)
			err = unix.EpollCtl(epoll, unix.EPOLL_CTL_ADD, socket, &unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(i)})
		}
	}
	if err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return r, nil
}

// Send never waits. It returns SocketFull for a frame that the kernel did not take, and otherwise 0.
func (r *Radio) Send(frame mesh.Frame) mesh.Outcome {
	r.mu.Lock()
	defer r.mu.Unlock()
	for i, port := range r.config.Ports {
		if port == frame.Port && !r.closed && r.out.send(r.sockets[i], frame) {
			if frame.To != mesh.Broadcast && r.reports.Load() {
				r.unreported.Add(1)
			}
			return 0
		}
	}
	return mesh.SocketFull
}

// QueueLength is the number of frames behind the one being sent, or 0 without reports that are true.
func (r *Radio) QueueLength() int { return max(int(r.unreported.Load())-1, 0) }

// Feedback is what the driver has so far shown that it tells.
func (r *Radio) Feedback() mesh.Feedback {
	return mesh.Feedback{Acks: r.reports.Load(), Signal: *r.signals.Load() != nil}
}

// TrustReports is for a driver that has reported a frame to nobody as failed. Its reports are passed on from the first
// that tells of an ACK, since a driver that knows nothing of ACKs may call every frame a failure. No other driver's are.
func (r *Radio) TrustReports() { r.trusted.Store(true) }

// SetSignals gives the RSSI to put on frames from each neighbour. It keeps the map.
func (r *Radio) SetSignals(signals map[mesh.Addr]mesh.Signal) { r.signals.Store(&signals) }

// Audit returns how many frames the kernel has dropped since Open, because they were not read in time.
// Call it every second or so: it also corrects QueueLength for frames that a driver dropped without a report.
func (r *Radio) Audit() (overflows uint32) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed {
		return 0
	}
	var unsent uint32
	for _, socket := range r.sockets {
		memory := socketMemory(socket)
		overflows += memory[unix.SK_MEMINFO_DROPS]
		unsent += memory[unix.SK_MEMINFO_WMEM_ALLOC]
	}
	const leastCharge = 512 // for a frame's buffer, however short the frame
	r.unreported.Store(max(min(r.unreported.Load(), int32(unsent/leastCharge)), 0))
	return overflows
}

// TakeOverflows visits each port on which the kernel has dropped frames since the last call.
func (r *Radio) TakeOverflows(visit func(port mesh.Port, frames uint32)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed {
		return
	}
	for i, socket := range r.sockets {
		if frames := socketMemory(socket)[unix.SK_MEMINFO_DROPS] - r.taken[i]; frames > 0 {
			r.taken[i] += frames
			visit(r.config.Ports[i], frames)
		}
	}
}

// Listen hands what arrives to the listener, until Close.
func (r *Radio) Listen(listener Listener) {
	events := make([]unix.EpollEvent, len(r.sockets))
	in := newBatch()
	round := func(epoll uintptr) (done bool) {
		n, err := unix.EpollWait(int(epoll), events, 0)
		for _, event := range events[:max(n, 0)] {
			if event.Events&unix.EPOLLERR != 0 { // first, as a broken link changes where frames go
				r.takeReports(in, int(event.Fd), listener)
			}
			r.takeFrames(in, int(event.Fd), listener)
		}
		return n > 0 || err != nil
	}
	for raw, err := r.ready.SyscallConn(); err == nil; {
		err = raw.Read(round)
	}
}

func (r *Radio) takeFrames(in *batch, socket int, listener Listener) {
	signals := *r.signals.Load()
	for i := range in.receive(r.sockets[socket], 0) {
		d := in.datagram(i)
		if d.truncated || len(d.data) > mesh.MaxPayload || d.from == r.config.Self || !r.config.Subnet.Contains(d.from.IP()) {
			continue
		}
		frame := mesh.Frame{From: d.from, To: d.to, Port: r.config.Ports[socket], TTL: d.ttl, Signal: signals[d.from], Payload: d.data}
		if d.to != r.config.Self {
			frame.To = mesh.Broadcast // of whatever kind
		}
		listener.Receive(frame)
	}
}

func (r *Radio) takeReports(in *batch, socket int, listener Listener) {
	for i := range in.receive(r.sockets[socket], unix.MSG_ERRQUEUE) {
		d := in.datagram(i)
		if frame, found := findFrame(d.data, r.config.Self); found && d.outcome != 0 && frame.To != mesh.Broadcast {
			r.report(mesh.Report{Frame: frame, Outcome: d.outcome}, listener)
		}
	}
}

func (r *Radio) report(report mesh.Report, listener Listener) {
	switch {
	case r.reports.Load():
		r.unreported.Add(-1)
	case r.trusted.Load() && report.Outcome == mesh.Acked:
		r.reports.Store(true)
	default:
		return
	}
	listener.Report(report)
}

// Close returns once the listener has been called for the last time. Frames sent after it go nowhere.
func (r *Radio) Close() error {
	faults := []error{r.ready.Close()} // waits for a round that is under way
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.closed {
		r.closed = true
		for _, socket := range r.sockets {
			faults = append(faults, unix.Close(socket))
		}
	}
	return errors.Join(faults...)
}
