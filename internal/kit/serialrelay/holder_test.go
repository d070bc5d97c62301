package serialrelay

import (
	"errors"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	bridge "github.com/meshctl/meshctl/firmware-bridge"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/broker"
	"github.com/meshctl/meshctl/internal/control/mqtt"
	"github.com/meshctl/meshctl/internal/testenv"
	"github.com/meshctl/meshctl/internal/world/nullmodem"
)

func closing[T interface{ Close() error }](t *testing.T) func(T, error) T {
	return func(thing T, err error) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { thing.Close() })
		return thing
	}
}

// TestOnlySignedInputReachesAPortAndOnlyOnce has no agent on the line.
func TestOnlySignedInputReachesAPortAndOnlyOnce(t *testing.T) {
	ctx, key := t.Context(), control.NewKey()
	config := mqtt.Config{URL: closing[*broker.Broker](t)(broker.Start(broker.Config{})).URL(), Lab: "lab"}
	line := closing[*nullmodem.Cable](t)(nullmodem.New(nullmodem.Config{Dir: t.TempDir()}))
	shell := closing[*os.File](t)(os.OpenFile(line.NodePath, os.O_RDWR|syscall.O_NOCTTY|syscall.O_NONBLOCK, 0))
	wanted := bridge.Port{Path: line.ControllerPath, Node: "n1"}
	closing[*Holder](t)(Hold(config, key.Public(), wanted))
	latecomer := closing[*Holder](t)(Hold(config, key.Public(), wanted))
	if !Describe(latecomer.Bank)[0].Busy {
		t.Fatal("two holders have one port")
	}
	connect := func(key control.Key) *control.Client {
		return closing[*control.Client](t)(control.NewClient(key, "me", closing[*mqtt.Link](t)(mqtt.Controller(config))), nil)
	}
	client, outsider := connect(key), connect(control.NewKey())

	testenv.Eventually(t, "both holders", func() bool { return len(List(ctx, client)) == 2 })
	port, err := Find(ctx, client, "n1")
	if err != nil || !strings.HasSuffix(port.Diagnosis.Cause, ": nothing has arrived") || port.Trouble != port.Diagnosis.Error() {
		t.Fatalf("found %+v, %v", port, err)
	}
	if refusal, ok := errors.AsType[*control.Refusal](port.Type(ctx, outsider, []byte("forged "))); !ok || refusal.Cause != control.WrongKey {
		t.Errorf("another key's input met with %v", refusal)
	}
	for range 2 {
		if _, err := control.Call(ctx, client, port.Holder, typeOp, action{ID: 1, Node: "n1", Input: []byte("once ")}); err != nil {
			t.Fatal(err)
		}
	}
	if err := errors.Join(port.Type(ctx, client, []byte("end\n")), shell.SetReadDeadline(time.Now().Add(testenv.Patience))); err != nil {
		t.Fatal(err)
	}
	var typed string
	for buffer := make([]byte, 100); !strings.Contains(typed, "end"); {
		n, err := shell.Read(buffer)
		if err != nil {
			t.Fatal(err)
		}
		typed += string(buffer[:n])
	}
	if !strings.HasPrefix(typed, "once end") {
		t.Errorf("the node read %q", typed)
	}
	if err := port.Reset(ctx, client); err == nil || !strings.Contains(err.Error(), "no reset line is wired") {
		t.Errorf("a reset with no line met with %v", err)
	}
}
