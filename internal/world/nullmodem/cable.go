// Package nullmodem is a null-modem cable between two pseudo-terminals. Unlike them,
// it is as slow as a real one, can be noisy, and can be unplugged.
package nullmodem

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/meshctl/meshctl/internal/mesh"
)

// Config describes a cable.
type Config struct {
	Dir   string      // an existing folder, in which the cable makes one of its own
	Baud  int         // 0 means 115200
	Noise mesh.Chance // of each byte being corrupted, in either direction
	Seed  uint64
}

// Cable joins two ports, each of which may be opened, closed and opened again.
// Bytes for a port that nobody reads are lost once its buffer is full.
type Cable struct {
	ControllerPath, NodePath string

	dir              string
	controller, node socket
	up, down         *wire
	closed           chan struct{}
	running          sync.WaitGroup
	mu               sync.Mutex // for plugging and closing
}

// New returns a cable that is plugged in.
func New(config Config) (*Cable, error) {
	if config.Baud < 0 {
		return nil, fmt.Errorf("a cable cannot run at %d baud", config.Baud)
	}
	dir, err := os.MkdirTemp(config.Dir, "cable-")
	if err != nil {
		return nil, fmt.Errorf("cannot make a virtual serial cable: %w", err)
	}
	c := &Cable{
		ControllerPath: filepath.Join(dir, "controller"), NodePath: filepath.Join(dir, "node"),
		dir: dir, closed: make(chan struct{}),
	}
	c.up, c.down = c.newWire(config, 1, &c.controller), c.newWire(config, 2, &c.node)
	if err := errors.Join(c.plug(&c.node, c.NodePath, c.up), c.Plug()); err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

func (c *Cable) newWire(config Config, stream uint64, to *socket) *wire {
	const bitsPerByte = 10
	w := &wire{
		perByte: bitsPerByte * time.Second / time.Duration(cmp.Or(config.Baud, 115200)),
		noise:   float64(config.Noise),
		random:  rand.New(rand.NewPCG(config.Seed, stream)),
		bursts:  make(chan burst, bufferSize/burstSize),
		closed:  c.closed,
	}
	c.running.Go(func() { w.carry(to) })
	return w
}

// Inject sends text to the controller as if the node's kernel had written it.
func (c *Cable) Inject(text string) { c.up.put([]byte(text)) }

// Unplug pulls out the controller's USB adapter: its port fails and its path vanishes.
// The node's port stays open, and hears nothing.
func (c *Cable) Unplug() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.controller.pull()
}

// Plug puts a new port at the controller's path, unless one is there.
func (c *Cable) Plug() error { return c.plug(&c.controller, c.ControllerPath, c.down) }

func (c *Cable) plug(s *socket, path string, from *wire) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.isClosed() {
		return os.ErrClosed
	}
	if s.Load() != nil {
		return nil
	}
	t, err := newTerminal(path)
	if err != nil {
		return fmt.Errorf("cannot make a pseudo-terminal for a virtual serial cable: %w", err)
	}
	s.Store(t)
	c.running.Go(func() { from.draw(t.master) })
	return nil
}

func (c *Cable) isClosed() bool {
	select {
	case <-c.closed:
		return true
	default:
		return false
	}
}

// Close removes both ports.
func (c *Cable) Close() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.isClosed() {
		return nil
	}
	close(c.closed)
	c.controller.pull()
	c.node.pull()
	c.running.Wait()
	return os.RemoveAll(c.dir)
}
