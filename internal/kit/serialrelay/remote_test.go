package serialrelay

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"

	"github.com/meshctl/meshctl/internal/base/monoclock"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/controltest"
	"github.com/meshctl/meshctl/internal/mesh"
)

func TestOnlyTheLeaseHoldersOperatorResetsANode(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		key, hub, resets := control.NewKey(), &controltest.Hub{}, 0
		port := Port{Node: "n1", Holder: holderPrefix + "x"}
		newClient := func(operator string) *control.Client {
			client := control.NewClient(key, operator, hub.Controller())
			t.Cleanup(func() { client.Close() })
			return client
		}
		ann, annAgain, bob := newClient("ann@field"), newClient("ann@field"), newClient("bob@desk")
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		for _, name := range []mesh.Name{port.Node, port.Holder} {
			server := control.NewServer(name, key.Public(), monoclock.Fake("boot"), hub.Node(name))
			control.Handle(server, resetOp, func(action) (control.None, error) { resets++; return control.None{}, nil })
			go server.Serve(ctx, func() control.Status { return control.Status{} })
		}
		if _, err := control.Call(ctx, ann, port.Node, control.Hold, control.None{}); err != nil {
			t.Fatal(err)
		}
		synctest.Wait()
		if refusal, ok := errors.AsType[*control.Refusal](port.Reset(ctx, bob)); !ok || refusal.Detail != "ann@field" || resets != 0 {
			t.Errorf("another operator got %v, and %d resets", refusal, resets)
		}
		if err := port.Reset(ctx, annAgain); err != nil || resets != 1 {
			t.Errorf("the holder's operator got %v, and %d resets", err, resets)
		}
	})
}
