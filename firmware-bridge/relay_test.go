package bridge

import (
	"context"
	"sync"
	"testing"

	"github.com/meshctl/meshctl/internal/control/broker"
	"github.com/meshctl/meshctl/internal/control/mqtt"
	"github.com/meshctl/meshctl/internal/testenv"
	"github.com/meshctl/meshctl/internal/world/nullmodem"
)

func connect(t *testing.T, as func(mqtt.Config) (*mqtt.Link, error), url string) *mqtt.Link {
	t.Helper()
	link, err := as(mqtt.Config{URL: url, Lab: "roof"})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { link.Close() })
	testenv.Eventually(t, "the broker", func() bool { return link.Err() == nil })
	return link
}

func TestRelayedNodesLookLikeAnyOther(t *testing.T) {
	testenv.NoLeaks(t)
	b, err := broker.Start(broker.Config{})
	if err != nil {
		t.Fatal(err)
	}
	defer b.Close()
	c := newCable(t, nullmodem.Config{})
	node, bank := serve(t, c, "n1"), open(t, Port{Path: c.ControllerPath})
	awaitDiscovery(t, node)

	uplink := connect(t, mqtt.Relay, b.URL())
	ctx, stop := context.WithCancel(t.Context())
	var relaying sync.WaitGroup
	defer relaying.Wait()
	defer stop()
	relaying.Go(func() {
		Relay(ctx, bank, uplink, func(name Name, message []byte) bool {
			return string(message) == "reset" && uplink.Send(name, []byte("reset done")) == nil
		})
	})
	awaitDiscovery(t, node) // the relay has connected
	controller := connect(t, mqtt.Controller, b.URL())
	awaitDiscovery(t, node)

	for _, command := range []struct {
		node Name
		text string
	}{{"elsewhere", "reset"}, {"n1", "reset"}, {"n1", "status"}} {
		if err := controller.Send(command.node, []byte(command.text)); err != nil {
			t.Fatal(err)
		}
	}
	if p := testenv.Receive(t, "the relay's answer", controller.Inbox()); p.Node != "n1" || string(p.Message) != "reset done" {
		t.Errorf("the controller heard %q from %s", p.Message, p.Node)
	}
	if p := testenv.Receive(t, "the command", node.Inbox()); string(p.Message) != "status" {
		t.Errorf("the node heard %q", p.Message)
	}

	node.Offer("n1", 3, []byte("routes"))
	if p := testenv.Receive(t, "telemetry", controller.Inbox()); p.Node != "n1" || p.Slot != 3 || !p.Serial || string(p.Message) != "routes" {
		t.Errorf("the controller heard %+v", p)
	}
	c.Inject("one\r\ntwo\r\nthree\r\n")
	awaitText(t, controller, "n1", "one\r\ntwo\r\nthree\r\n")
}
