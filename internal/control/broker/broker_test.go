package broker

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"syscall"
	"testing"

	paho "github.com/eclipse/paho.mqtt.golang"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/mqtt"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/testenv"
)

const lab = "roof.top"

var secret = []byte("thirty-two bytes of a lab's seed")

func start(t *testing.T, config Config) *Broker {
	t.Helper()
	b, err := Start(config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { b.Close() })
	return b
}

func startGuarded(t *testing.T, nodes ...mesh.Name) *Broker {
	return start(t, Config{Lab: lab, Nodes: nodes, Secret: secret, Guarded: true})
}

func (b *Broker) account(user string) mqtt.Config {
	return mqtt.Config{URL: b.URL(), Lab: lab, Username: user, Password: Password(secret, user)}
}

// dial returns a node's link, or for no name a controller's.
func dial(t *testing.T, config mqtt.Config, node mesh.Name) *mqtt.Link {
	t.Helper()
	open := mqtt.Controller
	if node != "" {
		open = func(c mqtt.Config) (*mqtt.Link, error) { return mqtt.Node(c, node) }
	}
	link, err := open(config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { link.Close() })
	return link
}

func join(t *testing.T, config mqtt.Config, node mesh.Name) *mqtt.Link {
	t.Helper()
	link := dial(t, config, node)
	ctx, cancel := context.WithTimeout(t.Context(), testenv.Patience)
	defer cancel()
	if err := link.Ready(ctx); err != nil {
		t.Fatal(err)
	}
	return link
}

func TestStrangersAreTurnedAway(t *testing.T) {
	b := startGuarded(t, "n1", "n2")
	borrowed := b.account("n1")
	borrowed.Password = Password(secret, "n2")
	for name, c := range map[string]struct {
		config mqtt.Config
		as     mesh.Name
		want   string
	}{
		"no credentials":           {mqtt.Config{URL: b.URL(), Lab: lab}, "n1", "wants a username and a password"},
		"another's password":       {borrowed, "n1", `check the password of "n1"`},
		"not in the lab":           {b.account("n3"), "n3", `check the password of "n3"`},
		"another's commands":       {b.account("n1"), "n2", "refused the subscription to meshctl/v1/roof.top/n2/down/+"},
		"a node that would listen": {b.account("n1"), "", "refused the subscription"},
	} {
		t.Run(name, func(t *testing.T) {
			link := dial(t, c.config, c.as)
			testenv.Eventually(t, c.want, func() bool { return strings.Contains(fmt.Sprint(link.Err()), c.want) })
		})
	}
}

func TestANodePublishesOnlyAsItself(t *testing.T) {
	b := startGuarded(t, "pi.1", "pi", "pi..2")
	controller := join(t, b.account(ControllerUser), "")
	other := join(t, b.account("pi..2"), "pi..2")
	node := paho.NewClient(paho.NewClientOptions().AddBroker(b.URL()).SetUsername("pi.1").SetPassword(Password(secret, "pi.1")))
	if token := node.Connect(); token.Wait() && token.Error() != nil {
		t.Fatal(token.Error())
	}
	defer node.Disconnect(0)
	for _, topic := range []string{"pi/up/0", "pi..2/up/0", "pi..2/down/0", "pi.1/serial/0", "pi.1/up/0"} {
		node.Publish("meshctl/v1/roof.top/"+topic, 0, false, topic).Wait()
	}
	if p := testenv.Receive(t, "the node's own message", controller.Inbox()); p.Node != "pi.1" || string(p.Message) != "pi.1/up/0" {
		t.Errorf("the controller heard %q from %s", p.Message, p.Node)
	}
	if err := controller.Send("pi..2", []byte("genuine")); err != nil {
		t.Fatal(err)
	}
	var p control.Parcel
	for len(p.Message) == 0 {
		p = testenv.Receive(t, "the controller's command", other.Inbox())
	}
	if string(p.Message) != "genuine" {
		t.Errorf("one node commanded another: %q", p.Message)
	}
}

func TestOnLoopbackAnybodyMayJoin(t *testing.T) {
	b := start(t, Config{Lab: lab, Secret: secret})
	if !strings.HasPrefix(b.URL(), "tcp://127.0.0.1:") {
		t.Errorf("the URL is %s", b.URL())
	}
	join(t, mqtt.Config{URL: b.URL(), Lab: lab}, "")
	join(t, b.account("n1"), "n1")
	if address := b.server.Addr(); address != nil {
		t.Errorf("the server also speaks its own protocol, on %s", address)
	}
}

// These options are only looked at: no test listens beyond loopback.
func TestBeyondLoopbackCredentialsAreDemanded(t *testing.T) {
	for listen, guarded := range map[string]bool{
		"": false, "127.0.0.1:1883": false, "[::1]:1883": false,
		":1883": true, "0.0.0.0:1883": true, "[::]:1883": true, "192.0.2.1:1883": true,
	} {
		address, err := listenAddress(listen)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := (Config{Lab: lab}).options(address); (err != nil) != guarded {
			t.Errorf("%q without a secret: %v", listen, err)
		}
		if options, err := (Config{Lab: lab, Secret: secret}).options(address); err != nil || (len(options.Users) > 0) != guarded {
			t.Errorf("%q with a secret: want accounts %v, error %v", listen, guarded, err)
		}
	}
}

func TestNothingIsLeftBehind(t *testing.T) {
	testenv.NoLeaks(t)
	scratch := t.TempDir()
	t.Setenv("TMPDIR", scratch)
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	if _, err := Start(Config{Listen: taken.Addr().String()}); !errors.Is(err, syscall.EADDRINUSE) || !strings.Contains(err.Error(), "choose another port") {
		t.Errorf("on a port in use: %v", err)
	}
	if _, err := Start(Config{Listen: "1883"}); err == nil || !strings.Contains(err.Error(), "an address and a port") {
		t.Errorf("on a bare port: %v", err)
	}
	b := startGuarded(t, "n1")
	join(t, b.account("n1"), "n1")
	if err := b.Close(); err != nil {
		t.Error(err)
	}
	if left, _ := os.ReadDir(scratch); len(left) > 0 {
		t.Errorf("%s is left", left[0].Name())
	}
}

func TestTwoHundredAndFiftyNodesAnswer(t *testing.T) {
	var names []mesh.Name
	for i := range 250 {
		names = append(names, mesh.Name(fmt.Sprint("n", i)))
	}
	b := startGuarded(t, names...)
	controller := join(t, b.account(ControllerUser), "")
	for _, name := range names {
		node := join(t, b.account(string(name)), name)
		for i := range 40 {
			node.Offer(name, control.Slot(1+i%4), make([]byte, 2000))
		}
		if err := node.Send(name, []byte("reply")); err != nil {
			t.Fatal(err)
		}
	}
	for answered := map[mesh.Name]bool{}; len(answered) < len(names); {
		if p := testenv.Receive(t, "every reply", controller.Inbox()); p.Slot == 0 {
			answered[p.Node] = true
		}
	}
}

// Provisioned nodes hold these passwords, so the derivation can never change.
// The value is from openssl dgst -sha256 -hmac.
func TestPasswordIsStable(t *testing.T) {
	if got, want := Password(secret, "n1"), "f6f666b64a33576fea35bc8882844d70"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
