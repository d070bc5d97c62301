package control

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/base/monoclock"
	"github.com/meshctl/meshctl/internal/mesh"
)

var (
	labKey  = NewKey()
	operate = Op[None, None]{"operate", ToOperate}
)

func TestAnAgentRefusesAndCountsWhatItShouldNotObey(t *testing.T) {
	clock := monoclock.System()
	server := NewServer("n1", labKey.Public(), clock)
	obeyed := 0
	Handle(server, operate, func(None) (None, error) { obeyed++; return None{}, nil })
	with := func(change func(*command)) command {
		c := command{Node: "n1", Boot: server.boot, ID: NewToken(), NotAfter: clock.Now().Add(commandLifetime), Verb: operate.Verb, Request: encode(None{})}
		change(&c)
		return c
	}
	good := with(func(*command) {})
	tampered := bytes.Replace(labKey.sign(with(func(c *command) { c.Verb = "operatf" })), []byte("operatf"), []byte("operate"), 1)
	for _, message := range [][]byte{
		labKey.sign(good),
		labKey.sign(good),
		[]byte("\x01rm -rf /"),
		encodeMessage(signed{Command: encode(with(func(*command) {}))}),
		NewKey().sign(with(func(*command) {})),
		tampered,
		labKey.sign(with(func(c *command) { c.Node = "n2" })),
		labKey.sign(with(func(c *command) { c.Boot++ })),
		labKey.sign(with(func(c *command) { c.NotAfter = clock.Now().Add(-time.Millisecond) })),
		labKey.sign(with(func(c *command) { c.NotAfter = clock.Now().Add(time.Hour) })),
	} {
		server.answer(Parcel{Message: message, At: time.Now()})
	}
	want := map[Cause]uint32{Replayed: 1, Unreadable: 1, Unsigned: 1, WrongKey: 2, WrongNode: 1, WrongBoot: 1, Stale: 2}
	if obeyed != 1 || !reflect.DeepEqual(server.guard.refused, want) {
		t.Fatalf("obeyed %d and refused %v; want 1 and %v", obeyed, server.guard.refused, want)
	}
}

func TestAProbeAndItsReplyAreEquallyLong(t *testing.T) {
	clock := monoclock.System()
	server := NewServer("n1", labKey.Public(), clock)
	probe := labKey.sign(command{Node: "n1", Boot: server.boot, ID: NewToken(), NotAfter: clock.Now().Add(commandLifetime), Verb: Ping.Verb, Request: encode(None{})})
	if answer := server.answer(Parcel{Message: probe, At: time.Now()}); len(answer) != len(probe) {
		t.Fatalf("a probe of %d bytes is answered with %d", len(probe), len(answer))
	}
}

func TestAKeyFileMustBePrivate(t *testing.T) {
	path := filepath.Join(t.TempDir(), "lab.key")
	text, err := labKey.MarshalText()
	if err = errors.Join(err, os.WriteFile(path, text, 0o600)); err != nil {
		t.Fatal(err)
	}
	if key, err := LoadKey(path); err != nil || key.Public() != labKey.Public() {
		t.Fatalf("it came back as %v, %v", key.Public(), err)
	}
	if err := os.Chmod(path, 0o644); err != nil {
		t.Fatal(err)
	}
	if _, err := LoadKey(path); err == nil || !strings.Contains(err.Error(), "chmod 600") {
		t.Fatalf("a key that all can read gives %v", err)
	}
}

func TestAPackedValueCannotSwellWithoutBound(t *testing.T) {
	if _, err := Unpack[[]byte](Pack(make([]byte, maxUnpacked+1))); err == nil || !strings.Contains(err.Error(), "limit") {
		t.Fatalf("got %v", err)
	}
}

func FuzzMessages(f *testing.F) {
	table := NewTable(5, []mesh.Route{{Destination: 1, Paths: []mesh.Path{{NextHop: 2, Expires: mesh.Never}}}})
	f.Add(labKey.sign(command{Node: "n1", ID: 1, Verb: Ping.Verb, Request: encode(None{})}))
	f.Add(encodeMessage(report{Status: &Status{Boot: 1, Meters: []Meter{{Flow: 1}}}}))
	f.Add(encodeMessage(report{Table: &table}))
	f.Add(Pack(Session{}))
	f.Fuzz(func(t *testing.T, message []byte) {
		server := NewServer("n1", labKey.Public(), monoclock.System())
		if server.answer(Parcel{Message: message}); len(server.guard.refused) != 1 {
			t.Fatal("a message for another boot was not refused")
		}
		NewClient(labKey, "").receive(nil, Parcel{Node: "n1", Message: message})
		if session, err := Unpack[Session](message); err == nil && session.Validate() == nil {
			session.Progress(0)
		}
	})
}
