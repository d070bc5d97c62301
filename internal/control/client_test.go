package control_test

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/meshctl/meshctl/internal/base/monoclock"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/controltest"
	"github.com/meshctl/meshctl/internal/mesh"
)

var (
	key     = control.NewKey()
	operate = control.Op[control.None, control.None]{Verb: "operate", Needs: control.ToOperate}
)

// serve starts an agent called n1, and returns how to stop it.
func serve(t *testing.T, hub *controltest.Hub, clock monoclock.Clock, set func(*control.Server)) (stop func()) {
	server := control.NewServer("n1", key.Public(), clock, hub.Node("n1"))
	control.Handle(server, operate, func(control.None) (control.None, error) { return control.None{}, nil })
	if set != nil {
		set(server)
	}
	ctx, stop := context.WithCancel(t.Context())
	go server.Serve(ctx, func() control.Status { return control.Status{} })
	return stop
}

func newClient(t *testing.T, hub *controltest.Hub, operator string) *control.Client {
	client := control.NewClient(key, operator, hub.Controller())
	t.Cleanup(func() { client.Close() })
	return client
}

func causeOf(err error) control.Cause {
	if refusal, ok := errors.AsType[*control.Refusal](err); ok {
		return refusal.Cause
	}
	return ""
}

func TestACallOutlastsLossAndARestart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var messages atomic.Int32
		hub := &controltest.Hub{Delay: func(mesh.Name, bool) time.Duration { return min(time.Duration(messages.Add(1)-3), 0) }}
		client := newClient(t, hub, "ann@field")
		stop := serve(t, hub, monoclock.Fake("boot"), nil)
		if _, err := control.Call(t.Context(), client, "n1", operate, control.None{}); err != nil {
			t.Fatal(err)
		}
		stop()
		if _, err := control.Call(t.Context(), client, "n1", operate, control.None{}); !errors.Is(err, control.ErrNoAnswer) {
			t.Fatalf("a dead agent gives %v", err)
		}
		serve(t, hub, monoclock.Fake("boot"), nil)
		if _, err := control.Call(t.Context(), client, "n1", operate, control.None{}); err != nil || client.Peer("n1").Twinned() {
			t.Fatalf("a restarted agent gives %v; twinned: %v", err, client.Peer("n1").Twinned())
		}
		if _, err := control.Call(t.Context(), client, "n1", control.Op[control.None, control.None]{Verb: "levitate"}, control.None{}); causeOf(err) != control.Unknown {
			t.Fatalf("a verb from a later release gives %v", err)
		}
	})
}

func TestTwoAgentsWithOneNameAreNoticed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		hub := &controltest.Hub{}
		client := newClient(t, hub, "ann@field")
		serve(t, hub, monoclock.Fake("one"), nil)
		time.Sleep(control.HeartbeatInterval / 3)
		serve(t, hub, monoclock.Fake("other"), nil)
		if time.Sleep(2 * control.HeartbeatInterval); !client.Peer("n1").Twinned() {
			t.Fatal("the twins went unnoticed")
		}
	})
}

func TestTheLease(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		hub := &controltest.Hub{}
		ann, annAgain, bob := newClient(t, hub, "ann@field"), newClient(t, hub, "ann@field"), newClient(t, hub, "bob@shed")
		serve(t, hub, monoclock.Fake("boot"), nil)
		expect := func(who *control.Client, op control.Op[control.None, control.None], want control.Cause) {
			t.Helper()
			_, err := control.Call(t.Context(), who, "n1", op, control.None{})
			if causeOf(err) != want || want == control.Held && !strings.Contains(err.Error(), "held by ann@field") {
				t.Fatalf("%s by %s gives %v, want %q", op.Verb, who.Self.Operator, err, want)
			}
		}
		expect(bob, operate, "")
		expect(ann, control.Hold, "")
		expect(bob, control.Hold, control.Held)
		expect(bob, control.Unhold, control.Held)
		expect(bob, operate, control.Held)
		expect(bob, control.Ping, "")
		expect(annAgain, operate, "")
		expect(annAgain, control.Hold, control.Held)
		time.Sleep(control.LeaseTerm)
		expect(bob, control.Hold, "")
		expect(bob, control.Unhold, "")
		expect(ann, control.Hold, "")
	})
}

func TestAClockIsMeasuredWithinItsBound(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var trips atomic.Int64
		hub := &controltest.Hub{Delay: func(_ mesh.Name, toNode bool) time.Duration {
			if toNode {
				return time.Duration(1+trips.Add(1)%5*7) * time.Millisecond
			}
			return 3 * time.Millisecond
		}}
		client, clock := newClient(t, hub, "ann@field"), monoclock.Fake("boot").Skewed(-72*time.Hour, 100)
		serve(t, hub, clock, nil)
		reading, err := client.ReadClock(t.Context(), "n1", 7)
		if wrong := reading.Remote.Sub(clock.At(reading.Local)); err != nil || reading.Bound != 2*time.Millisecond || wrong.Abs() > reading.Bound {
			t.Fatalf("got %+v, %v, which is wrong by %v", reading, err, wrong)
		}
	})
}

func TestAnUploadResumes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		hub, dir := &controltest.Hub{}, t.TempDir()
		client := newClient(t, hub, "ann@field")
		var store *control.BlobStore
		serve(t, hub, monoclock.Fake("boot"), func(s *control.Server) { store, _ = control.NewBlobStore(dir, s) })
		data := bytes.Repeat([]byte("meshctl!"), control.MaxMessage/2)
		ctx, interrupt := context.WithCancel(t.Context())
		file, err := client.Upload(ctx, "n1", data, func(done int64) {
			if done >= int64(len(data)/2) {
				interrupt()
			}
		})
		if !errors.Is(err, context.Canceled) {
			t.Fatal(err)
		}
		var first int64
		if _, err := client.Upload(t.Context(), "n1", data, func(done int64) { first = cmp.Or(first, done) }); err != nil {
			t.Fatal(err)
		}
		if got, err := store.Read(file); err != nil || !bytes.Equal(got, data) || first < int64(len(data)/2) {
			t.Fatalf("%d bytes arrived, resuming at %d: %v", len(got), first, err)
		}
	})
}
