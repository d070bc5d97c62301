package nullmodem

import (
	"bytes"
	"errors"
	"io"
	"os"
	"syscall"
	"testing"
	"time"

	"go.bug.st/serial"

	"github.com/meshctl/meshctl/internal/testenv"
)

func lay(t *testing.T, config Config) *Cable {
	t.Helper()
	config.Dir = t.TempDir()
	c, err := New(config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { c.Close() })
	return c
}

func open(t *testing.T, path string) serial.Port {
	t.Helper()
	port, err := serial.Open(path, &serial.Mode{BaudRate: 115200})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { port.Close() })
	return port
}

// writeAll carries on where a signal cuts the serial library's write short.
func writeAll(port serial.Port, data []byte) error {
	for len(data) > 0 {
		n, err := port.Write(data)
		if err != nil && !errors.Is(err, syscall.EINTR) {
			return err
		}
		data = data[n:]
	}
	return nil
}

func pass(t *testing.T, from, to serial.Port, data []byte) []byte {
	t.Helper()
	defer time.AfterFunc(testenv.Patience, func() { to.Close() }).Stop()
	if err := writeAll(from, data); err != nil {
		t.Fatal(err)
	}
	got := make([]byte, len(data))
	if _, err := io.ReadFull(to, got); err != nil {
		t.Fatal(err)
	}
	return got
}

func TestEveryByteCrossesNoFasterThanTheBaudRate(t *testing.T) {
	c := lay(t, Config{Baud: 19200})
	controller, node := open(t, c.ControllerPath), open(t, c.NodePath)
	var data []byte
	for b := range 256 {
		data = append(data, byte(b))
	}
	began := time.Now()
	if up, down := pass(t, node, controller, data), pass(t, controller, node, data); !bytes.Equal(up, data) || !bytes.Equal(down, data) {
		t.Errorf("got % x\nand % x", up, down)
	}
	if took, least := time.Since(began), 2*256*time.Second/1920; took < least {
		t.Errorf("they took %v, and a real line takes %v", took, least)
	}
}

func TestASeedCorruptsTheSameBytes(t *testing.T) {
	corrupted := func(seed uint64) []byte {
		c := lay(t, Config{Baud: 1e6, Noise: 0.1, Seed: seed})
		return pass(t, open(t, c.NodePath), open(t, c.ControllerPath), make([]byte, 1000))
	}
	got := corrupted(1)
	if n := len(got) - bytes.Count(got, []byte{0}); n < 70 || n > 130 {
		t.Errorf("%d bytes in 1000 were corrupted, want about 100", n)
	}
	if !bytes.Equal(got, corrupted(1)) || bytes.Equal(got, corrupted(2)) {
		t.Error("the noise does not follow from the seed")
	}
}

func TestEndsComeAndGo(t *testing.T) {
	testenv.NoLeaks(t)
	c := lay(t, Config{})
	controller, node := open(t, c.ControllerPath), open(t, c.NodePath)
	node.Close()
	node = open(t, c.NodePath)
	if got := pass(t, node, controller, []byte("reopened")); string(got) != "reopened" {
		t.Errorf("got %q", got)
	}

	c.Unplug()
	if _, err := controller.Read(make([]byte, 1)); err == nil {
		t.Error("an unplugged port can be read")
	}
	if _, err := os.Lstat(c.ControllerPath); err == nil {
		t.Error("an unplugged port has a path")
	}
	if err := c.Plug(); err != nil {
		t.Fatal(err)
	}
	if got := pass(t, open(t, c.ControllerPath), node, []byte("plugged")); string(got) != "plugged" {
		t.Errorf("got %q", got)
	}
	if c.Close(); c.Plug() == nil {
		t.Error("a closed cable can be plugged in")
	}
}

func TestAPortThatNobodyReadsHoldsNobodyUp(t *testing.T) {
	testenv.NoLeaks(t)
	c := lay(t, Config{Baud: 1e9})
	node, written := open(t, c.NodePath), make(chan error)
	go func() { written <- writeAll(node, make([]byte, 256<<10)) }()
	if err := testenv.Receive(t, "the write", written); err != nil {
		t.Error(err)
	}
}
