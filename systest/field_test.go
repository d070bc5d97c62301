//go:build system && linux

package systest

import (
	"fmt"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/meshctl/meshctl/internal/control/mqtt"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/testenv"
)

// checkClockStep sets the nodes' date years on and then years back, as NTP does to a board with no clock of its own.
func (k *wifiKit) checkClockStep(t *testing.T) {
	run := k.begin(t, diamondPlan("aodv", "allowed_hello_loss: 10"))
	for _, date := range []string{"2037-01-01", "2001-01-01"} {
		k.awaitDeliveries(t, 20)
		contains(t, k.guest(t, "date -s %s", date), date[:4])
	}
	k.awaitDeliveries(t, 100)
	r := k.end(t, run)
	// The sink is on the serial line, so its clock is known less well than a packet's delay.
	delay, limit := r.Metrics["delay_mean_ms"], float64(testenv.Patience.Milliseconds())
	if r.Metrics["delivered"] == 0 || r.Metrics["delivered"]+r.Unaccounted < 140 || delay < -r.ClockError || max(delay, r.ClockError) > limit {
		t.Errorf("the steps show in the metrics: %+v", r)
	}
	stored, err := record.Open(filepath.Join(k.dir, r.Dir))
	must(t, err)
	for _, n := range stored.Nodes {
		if len(n.Clock.Jumps()) > 0 {
			t.Errorf("the steps show in the clock of %s: %+v", n.Name, n.Clock)
		}
	}
}

func TestTheEmbeddedBrokerDemandsCredentialsOffLoopback(t *testing.T) {
	const address = "192.0.2.254:1884"
	n := startNetwork(t)
	n.write(t, "inventory.yaml", "version: 1\nkind: physical\nbroker: {listen: \""+address+"\"}\nradio: {mode: none, interface: air0}\nnodes: 1\n")
	daemon(t, n.command("up")).await(t, "is up")
	n.agents["n1"].signal(syscall.SIGTERM)
	n.do(t, "provision n1 --out n1")
	n.launch(t, "n1")
	if nodes := n.status(t).Nodes; len(nodes) != 1 || !nodes[0].Online {
		t.Errorf("n1 was not let in: %+v", nodes)
	}

	password := strings.TrimSpace(string(readFile(t, filepath.Join(n.dir, "n1", "broker.password"))))
	// A stranger, a node that poses as another, and a node that would listen in.
	for refusal, account := range map[string]mqtt.Config{
		"not Authorized; it wants a username":        {},
		`not Authorized; check the password of "n2"`: {Username: "n2", Password: password},
		"it refused the subscription":                {Username: "n1", Password: password},
	} {
		account.URL, account.Lab = "tcp://"+address, "lab"
		link, err := mqtt.Controller(account)
		must(t, err)
		poll(t, "the refusal: "+refusal, func() bool { return strings.Contains(fmt.Sprint(link.Err()), refusal) })
		must(t, link.Close())
	}
}
