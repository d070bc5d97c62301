package mqtt_test

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"net"
	"net/http/httptest"
	"strings"
	"testing"

	paho "github.com/eclipse/paho.mqtt.golang"
	"golang.org/x/net/websocket"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/broker"
	"github.com/meshctl/meshctl/internal/control/mqtt"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/testenv"
)

type restartable interface {
	Stop()
	Start()
}

type embedded struct {
	*broker.Broker
	t      *testing.T
	listen string
}

func (e *embedded) Stop() { e.Close() }

func (e *embedded) Start() {
	var err error
	if e.Broker, err = broker.Start(broker.Config{Listen: e.listen}); err != nil {
		e.t.Fatal(err)
	}
	e.listen = strings.TrimPrefix(e.URL(), "tcp://")
}

func withEachBroker(t *testing.T, test func(*testing.T, mqtt.Config, restartable)) {
	t.Run("embedded", func(t *testing.T) {
		testenv.NoLeaks(t)
		e := &embedded{t: t}
		e.Start()
		t.Cleanup(e.Stop)
		test(t, mqtt.Config{URL: e.URL(), Lab: "roof"}, e)
	})
	t.Run("mosquitto", func(t *testing.T) {
		testenv.NoLeaks(t)
		m := testenv.StartMosquitto(t, testenv.MosquittoConfig{})
		test(t, mqtt.Config{URL: m.URL, Lab: "roof"}, m)
	})
}

type opener func(mqtt.Config) (*mqtt.Link, error)

func named(name mesh.Name) opener {
	return func(c mqtt.Config) (*mqtt.Link, error) { return mqtt.Node(c, name) }
}

func (open opener) dial(t *testing.T, config mqtt.Config) *mqtt.Link {
	t.Helper()
	link, err := open(config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { link.Close() })
	return link
}

func join(t *testing.T, open opener, config mqtt.Config) *mqtt.Link {
	t.Helper()
	link := open.dial(t, config)
	ctx, cancel := context.WithTimeout(t.Context(), testenv.Patience)
	defer cancel()
	if err := link.Ready(ctx); err != nil {
		t.Fatal(err)
	}
	return link
}

func send(t *testing.T, link *mqtt.Link, node mesh.Name, text string) {
	t.Helper()
	if err := link.Send(node, []byte(text)); err != nil {
		t.Fatal(err)
	}
}

// expect checks the next parcel that is not a discovery request.
func expect(t *testing.T, link *mqtt.Link, node mesh.Name, slot control.Slot, text string) {
	t.Helper()
	var p control.Parcel
	for len(p.Message) == 0 {
		p = testenv.Receive(t, "a message", link.Inbox())
	}
	if p.Node != node || p.Slot != slot || string(p.Message) != text || p.Serial || p.At.IsZero() {
		t.Fatalf("got %.40q from %s in slot %d, want %.40q from %s in slot %d", p.Message, p.Node, p.Slot, text, node, slot)
	}
}

func awaitErr(t *testing.T, link *mqtt.Link, want string) {
	t.Helper()
	defer func() { t.Log(link.Err()) }()
	testenv.Eventually(t, want, func() bool { return strings.Contains(fmt.Sprint(link.Err()), want) })
}

func TestMessagesReachWhomTheyShould(t *testing.T) {
	withEachBroker(t, func(t *testing.T, config mqtt.Config, _ restartable) {
		node, clone, other := join(t, named("pi.1"), config), join(t, named("pi.1"), config), join(t, named("roll"), config)
		first, second := join(t, mqtt.Controller, config), join(t, mqtt.Controller, config)
		config.Lab = "cellar"
		stranger := join(t, named("pi.1"), config)
		send(t, stranger, "", "from another lab")
		stranger.Close()

		largest := strings.Repeat("x", control.MaxMessage)
		send(t, first, "pi.1", largest)
		send(t, first, "roll", "for the other")
		expect(t, node, "pi.1", 0, largest)
		expect(t, clone, "pi.1", 0, largest)
		expect(t, other, "roll", 0, "for the other")
		node.Offer("an alias", 7, []byte("routes"))
		expect(t, first, "pi.1", 7, "routes")
		expect(t, second, "pi.1", 7, "routes")

		if first.Send("pi.1", []byte(largest+"x")) == nil || first.Send("+", nil) == nil {
			t.Error("an oversize message or a bad name was accepted")
		}
	})
}

func TestOverAWebSocket(t *testing.T) {
	testenv.NoLeaks(t)
	m := testenv.StartMosquitto(t, testenv.MosquittoConfig{})
	config := mqtt.Config{URL: m.URL, Lab: "roof"}
	node := join(t, named("n1"), config)
	// A web server in front of the broker, as a campus would have.
	gateway := httptest.NewTLSServer(websocket.Server{Handler: func(client *websocket.Conn) {
		client.PayloadType = websocket.BinaryFrame
		if server, err := net.Dial("tcp", strings.TrimPrefix(m.URL, "tcp://")); err == nil {
			defer server.Close()
			go func() { _, _ = io.Copy(client, server) }()
			_, _ = io.Copy(server, client)
		}
	}})
	t.Cleanup(gateway.Close)
	config.URL, config.TLS = "wss://"+gateway.Listener.Addr().String()+"/mqtt", &tls.Config{RootCAs: x509.NewCertPool()}
	config.TLS.RootCAs.AddCert(gateway.Certificate())
	controller := join(t, mqtt.Controller, config)
	send(t, controller, "n1", "command")
	expect(t, node, "n1", 0, "command")
	send(t, node, "n1", "reply")
	expect(t, controller, "n1", 0, "reply")
}

func TestANodeIsAskedToAnnounceItself(t *testing.T) {
	withEachBroker(t, func(t *testing.T, config mqtt.Config, _ restartable) {
		node := join(t, named("n1"), config)
		for _, occasion := range []string{"its own connection", "the first controller", "the second"} {
			if p := testenv.Receive(t, occasion, node.Inbox()); p.Node != "n1" || len(p.Message) > 0 {
				t.Errorf("on %s it got %+v", occasion, p)
			}
			join(t, mqtt.Controller, config)
		}
	})
}

func TestLinksOutliveTheirBrokerAndReplayNothing(t *testing.T) {
	withEachBroker(t, func(t *testing.T, config mqtt.Config, b restartable) {
		node := join(t, named("n1"), config)
		b.Stop()
		controller := opener(mqtt.Controller).dial(t, config)
		awaitErr(t, node, "start it, or correct its URL")
		awaitErr(t, controller, "start it, or correct its URL")
		ended, cancel := context.WithCancel(t.Context())
		cancel()
		for _, err := range []error{controller.Ready(ended), controller.Send("n1", []byte("late"))} {
			if !strings.Contains(fmt.Sprint(err), "connection refused") {
				t.Errorf("while the broker is away: %v", err)
			}
		}
		node.Offer("n1", 1, []byte("stale"))

		b.Start()
		awaitErr(t, node, "<nil>")
		awaitErr(t, controller, "<nil>")
		send(t, controller, "n1", "command")
		expect(t, node, "n1", 0, "command")
		send(t, node, "n1", "reply")
		expect(t, controller, "n1", 0, "reply")
	})
}

func TestWhatOthersPublishIsIgnored(t *testing.T) {
	withEachBroker(t, func(t *testing.T, config mqtt.Config, _ restartable) {
		other := paho.NewClient(paho.NewClientOptions().AddBroker(config.URL))
		if token := other.Connect(); token.Wait() && token.Error() != nil {
			t.Fatal(token.Error())
		}
		defer other.Disconnect(0)
		other.Publish("meshctl/v1/roof/n1/up/0", 1, true, "retained").Wait()
		controller := join(t, mqtt.Controller, config)
		other.Publish("meshctl/v1/roof/n1/up/0", 0, false, make([]byte, control.MaxMessage+1))
		other.Publish("meshctl/v1/roof/n1/up/x", 0, false, "no slot")
		other.Publish("meshctl/v1/roof/-/up/0", 0, false, "no name")
		other.Publish("meshctl/v1/roof/n1/up/0", 0, false, "proper")
		expect(t, controller, "n1", 0, "proper")
	})
}

func TestCloseLetsTheLastReplyLeave(t *testing.T) {
	withEachBroker(t, func(t *testing.T, config mqtt.Config, _ restartable) {
		controller, node := join(t, mqtt.Controller, config), join(t, named("n1"), config)
		for i := range 20 {
			send(t, node, "n1", fmt.Sprint(i))
		}
		node.Close()
		for i := range 20 {
			expect(t, controller, "n1", 0, fmt.Sprint(i))
		}
		if _, open := <-node.Inbox(); open || node.Send("n1", nil) == nil || node.Ready(t.Context()) == nil {
			t.Error("a closed link still works")
		}
	})
}

func TestCloseDoesNotWaitForASilentServer(t *testing.T) {
	testenv.NoLeaks(t)
	server, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer server.Close()
	link := opener(mqtt.Controller).dial(t, mqtt.Config{URL: "tcp://" + server.Addr().String(), Lab: "roof"})
	conn, err := server.Accept()
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	awaitErr(t, link, "has not answered yet")
	link.Close()
	awaitErr(t, link, "is closed")
}
