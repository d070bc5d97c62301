package bridge

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/meshctl/meshctl/internal/testenv"
	"github.com/meshctl/meshctl/internal/world/nullmodem"
)

func newCable(t testing.TB, config nullmodem.Config) *nullmodem.Cable {
	t.Helper()
	config.Dir = t.TempDir()
	c, err := nullmodem.New(config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { c.Close() })
	return c
}

func serve(t testing.TB, c *nullmodem.Cable, name Name) *Node {
	t.Helper()
	node, err := Serve(Port{Path: c.NodePath}, name)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { node.Close() })
	return node
}

func open(t testing.TB, ports ...Port) *Bank {
	t.Helper()
	bank, err := Open(ports...)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { bank.Close() })
	return bank
}

func randomBytes(seed byte, n int) []byte {
	data := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data)
	return data
}

// cross sends a message, again and again as a caller would, until it has arrived.
func cross(t testing.TB, from, to Link, node Name, message []byte) (arrived Parcel) {
	t.Helper()
	testenv.Eventually(t, "a message to cross", func() bool {
		_ = from.Send(node, message)
		for {
			select {
			case arrived = <-to.Inbox():
				if bytes.Equal(arrived.Message, message) {
					return true
				}
			default:
				return false
			}
		}
	})
	return arrived
}

func awaitDiscovery(t testing.TB, node Link) {
	t.Helper()
	for len(testenv.Receive(t, "a discovery request", node.Inbox()).Message) > 0 {
		continue
	}
}

func awaitText(t testing.TB, link Link, node Name, want string) {
	t.Helper()
	for text := ""; !strings.Contains(text, want); {
		if p := testenv.Receive(t, "console text", link.Inbox()); p.Slot == Console && p.Node == node {
			text += string(p.Message)
		}
	}
}

func awaitTrouble(t testing.TB, bank *Bank, port int, want string) {
	t.Helper()
	testenv.Eventually(t, want, func() bool { return strings.Contains(fmt.Sprint(bank.Status()[port].Err), want) })
}

func TestMessagesCrossANoisyCable(t *testing.T) {
	testenv.NoLeaks(t)
	c := newCable(t, nullmodem.Config{Noise: 0.001, Seed: 1})
	node, bank := serve(t, c, "n1"), open(t, Port{Path: c.ControllerPath})
	awaitDiscovery(t, node)
	cross(t, bank, node, "n1", randomBytes(1, 4000))
	if p := cross(t, node, bank, "", randomBytes(2, 4000)); p.Node != "n1" || !p.Serial || p.Slot != 0 || p.At.IsZero() {
		t.Errorf("the parcel is labelled %s, slot %d, serial %v, at %v", p.Node, p.Slot, p.Serial, p.At)
	}
}

func TestNodesAreKnownByWhatTheySayNotByTheirPort(t *testing.T) {
	a, b := newCable(t, nullmodem.Config{}), newCable(t, nullmodem.Config{})
	onA, onB := serve(t, a, "n2"), serve(t, b, "n1")
	bank := open(t, Port{Path: a.ControllerPath, Node: "n1"})
	if err := bank.Add(Port{Path: b.ControllerPath, Node: "n2"}); err != nil {
		t.Fatal(err)
	}
	cross(t, bank, onB, "n1", []byte("for n1"))
	cross(t, bank, onA, "n2", []byte("for n2"))
	if err := bank.Send("n3", []byte("for nobody")); err == nil || bank.Holds("n3") {
		t.Error("the bank claims a node that it does not have")
	}
}

func TestALineComesBack(t *testing.T) {
	testenv.NoLeaks(t)
	c := newCable(t, nullmodem.Config{})
	node, bank := serve(t, c, "n1"), open(t, Port{Path: c.ControllerPath})
	cross(t, bank, node, "n1", []byte("at first"))

	c.Unplug()
	awaitTrouble(t, bank, 0, "plug its adapter")
	if err := bank.Send("n1", []byte("unplugged")); err == nil {
		t.Error("a message was accepted for an unplugged port")
	}
	if err := c.Plug(); err != nil {
		t.Fatal(err)
	}
	cross(t, bank, node, "n1", []byte("plugged in again"))

	node.Close()
	awaitTrouble(t, bank, 0, "stopped speaking")
	node = serve(t, c, "n1")
	cross(t, node, bank, "", []byte("from a new agent"))

	bank.Close()
	bank = open(t, Port{Path: c.ControllerPath})
	cross(t, bank, node, "n1", []byte("from a new controller"))
}

func TestCloseLetsTheLastReplyArrive(t *testing.T) {
	c := newCable(t, nullmodem.Config{})
	node, bank := serve(t, c, "n1"), open(t, Port{Path: c.ControllerPath})
	awaitDiscovery(t, node)
	if err := node.Send("", []byte("restarting")); err != nil {
		t.Fatal(err)
	}
	node.Close()
	if p := testenv.Receive(t, "the reply", bank.Inbox()); string(p.Message) != "restarting" {
		t.Errorf("got %q", p.Message)
	}
}

func TestTheConsoleWorksWithoutAnAgent(t *testing.T) {
	c := newCable(t, nullmodem.Config{})
	bank := open(t, Port{Path: c.ControllerPath, Node: "n1"})
	shell, err := openDevice(Port{Path: c.NodePath, Baud: defaultBaud, Reset: NoReset})
	if err != nil {
		t.Fatal(err)
	}
	defer shell.Close()
	c.Inject("Booting…\r\nlogin: ")
	awaitText(t, bank, "n1", "Booting…\r\nlogin: ")
	awaitTrouble(t, bank, 0, "none from an agent")
	if err := bank.Type("n1", []byte("root\r")); err != nil {
		t.Fatal(err)
	}
	typed := make([]byte, 100)
	if n, err := io.ReadAtLeast(shell, typed, len("root\r")); string(typed[:n]) != "root\r" {
		t.Errorf("the node read %q, %v", typed[:n], err)
	}
}

func TestStatusNamesWhatIsWrongWithAPort(t *testing.T) {
	dir, c := t.TempDir(), newCable(t, nullmodem.Config{})
	file := filepath.Join(dir, "notes")
	if err := os.WriteFile(file, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	holder := open(t, Port{Path: c.ControllerPath})
	bank := open(t, Port{Path: filepath.Join(dir, "ttyUSB9")}, Port{Path: file}, Port{Path: c.ControllerPath})
	for i, want := range []string{"ttyUSB9: there is no such port", "notes: this is not a serial port", "another program holds"} {
		if err := bank.Status()[i].Err; !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	if err := bank.Status()[2].Err; !errors.Is(err, ErrBusy) {
		t.Errorf("%v is not ErrBusy", err)
	}
	holder.Close()
	awaitTrouble(t, bank, 2, "nothing has arrived")
}

func TestBadPortsAreRefused(t *testing.T) {
	path := filepath.Join(t.TempDir(), "port")
	for want, ports := range map[string][]Port{
		"needs a path":     {{}},
		"at 50 baud":       {{Path: path, Baud: 50}},
		"dtr, rts or none": {{Path: path, Reset: "cts"}},
		"cannot be a name": {{Path: path, Node: "a/b"}},
		"listed twice":     {{Path: path}, {Path: path}},
	} {
		if _, err := Open(ports...); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestResetSaysWhyItCannot(t *testing.T) {
	a, b := newCable(t, nullmodem.Config{}), newCable(t, nullmodem.Config{})
	bank := open(t, Port{Path: a.ControllerPath, Node: "n1"}, Port{Path: b.ControllerPath, Node: "n2", Reset: ResetDTR})
	for node, want := range map[Name]string{"n1": "no reset line is wired", "n2": "cannot drive dtr", "n3": "none of this host's"} {
		if err := bank.Reset(node); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %s", node, err, want)
		}
	}
}
