package bridge

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/meshctl/meshctl/internal/base/diagnosis"
)

const (
	reopenPause = 250 * time.Millisecond
	linger      = time.Second // at Close, for what was sent to be acknowledged
	resetPulse  = 100 * time.Millisecond
)

var (
	errClosed    = errors.New("the port is closed")
	errUnplugged = diagnosis.New("the port went away", "plug its adapter back in")
)

// line gives an end a clock and a port, which it reopens by path for as long as it runs.
type line struct {
	port    Port
	wake    chan struct{}
	stop    context.CancelFunc
	running sync.WaitGroup

	mu  sync.Mutex
	end *end
	dev *device
	err error // why dev is nil
}

// startLine tries the port once before it returns, so that the first status is a true one.
func startLine(port Port, e *end) *line {
	ctx, stop := context.WithCancel(context.Background())
	l := &line{port: port, end: e, wake: make(chan struct{}, 1), stop: stop}
	dev := l.setDevice(openDevice(port))
	l.running.Go(func() {
		defer l.setDevice(nil, errClosed)
		for {
			if dev != nil {
				l.serveDevice(ctx, dev)
				l.setDevice(nil, errUnplugged)
			}
			select {
			case <-time.After(reopenPause):
				dev = l.setDevice(openDevice(port))
			case <-ctx.Done():
				return
			}
		}
	})
	return l
}

// setDevice leaves the session alone, so that it outlives a brief unplugging.
func (l *line) setDevice(dev *device, err error) *device {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.dev, l.err = dev, err
	return dev
}

// serveDevice returns, with the device closed, when it fails or ctx ends.
func (l *line) serveDevice(ctx context.Context, dev *device) {
	failed := make(chan struct{})
	go func() {
		defer close(failed)
		l.read(dev)
	}()
	defer func() { dev.Close(); <-failed }()
	if l.end.isNode {
		defer dev.restore()
	}

	timer := time.NewTimer(0)
	defer timer.Stop()
	closing := ctx.Done()
	var leaveAt time.Time
	for {
		output, again, last := l.poll(leaveAt)
		if err := dev.send(output); err != nil || last {
			return
		}
		if again = earliest(again, leaveAt); again.IsZero() {
			timer.Stop()
		} else {
			timer.Reset(time.Until(again))
		}
		select {
		case <-timer.C:
		case <-l.wake:
		case <-closing:
			closing, leaveAt = nil, time.Now().Add(linger)
		case <-failed:
			return
		}
	}
}

func (l *line) poll(leaveAt time.Time) (output []byte, again time.Time, last bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := time.Now()
	if due(leaveAt, now) || !leaveAt.IsZero() && l.end.idle() && len(l.end.typed) == 0 {
		return l.end.goodbye(now), now, true
	}
	output, again = l.end.poll(now)
	return output, again, false
}

func (l *line) read(dev *device) {
	buffer := make([]byte, 4096)
	for {
		n, err := dev.Read(buffer)
		if err != nil {
			return
		}
		now := time.Now()
		_ = l.change(func(e *end) error { e.read(now, buffer[:n]); return nil })
	}
}

// change applies something to the end of an open port, which may then have more to write.
func (l *line) change(apply func(*end) error) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	err := l.err
	if err == nil {
		err = apply(l.end)
	}
	select {
	case l.wake <- struct{}{}:
	default:
	}
	return l.located(err)
}

func (l *line) post(slot Slot, message []byte) error {
	return l.change(func(e *end) error { return e.post(slot, message) })
}

func (l *line) holder() (node Name, answering bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.end.node, l.err == nil && l.end.peer != 0
}

func (l *line) status() Status {
	l.mu.Lock()
	defer l.mu.Unlock()
	err, e := l.err, l.end
	if err == nil {
		err = e.trouble()
	}
	return Status{Path: l.port.Path, Node: e.node, Err: l.located(err), Frames: e.frames, Damaged: e.damaged, Echoed: e.echoed}
}

func (l *line) reset() error {
	if l.port.Reset == NoReset {
		return l.located(diagnosis.New("no reset line is wired", "if one is, set the node's serial reset to dtr or rts"))
	}
	hold := func(asserted bool) error {
		return l.change(func(e *end) error {
			if err := l.dev.holdInReset(asserted); err != nil {
				return diagnosis.Wrap(fmt.Errorf("the port cannot drive %s: %w", l.port.Reset, err), "use an adapter that has the line")
			}
			e.restart() // and so fall silent for the boot loader
			return nil
		})
	}
	if err := hold(true); err != nil {
		return err
	}
	time.Sleep(resetPulse)
	return hold(false)
}

func (l *line) located(err error) error {
	if err == nil {
		return nil
	}
	return diagnosis.Prefix(l.port.Path+": ", err)
}
