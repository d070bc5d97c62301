//go:build system && linux

package systest

import (
	"strings"
	"testing"

	"github.com/meshctl/meshctl/internal/core/routing"
)

// TestAnotherProcessor goes through all that the agent asks of a kernel, where the sizes and numbers may differ.
// It has two nodes and no step that goes by the clock, as an emulated processor is slow.
func TestAnotherProcessor(t *testing.T) {
	if *guestArch == "amd64" {
		t.Skip("scripts/platforms runs this with -guest")
	}
	k := startWiFiKit(t)
	k.write(t, "inventory.yaml", strings.Replace(string(readFile(t, k.dir+"/inventory.yaml")), "n2, n3, {", "{address: 10.77.0.4, ", 1))
	t.Log(k.guest(t, "uname -m; meshagent --version; masks 1 2 4 1; launch n1 ibss; launch n4 ibss"))
	k.awaitView(t, "ibss[n4 -30] ibss[n1 -30] mqtt/ack serial/ack")

	run := k.begin(t, "protocol: aodv\nparameters: {hello_interval: 0, active_route_timeout: 10m}\nduration: 10m\n"+
		"flows: [{name: f, from: n1, to: n4, rate: 1/s, size: 1460}]\n")
	k.awaitDeliveries(t, 5)
	poll(t, "a full-size ping", func() bool {
		_, answered := k.try(t, "on n1 ping -c 1 -W 10 -s 1432 10.77.0.4")
		return answered
	})
	k.guest(t, "masks 1 2 4 8")
	poll(t, "n1 to lose its route", func() bool { return len(k.relays(t)) == 0 })
	r := k.end(t, run)
	if notes := k.notes(t, r, "n1"); notes[routing.LinkUnanswered] == 0 {
		t.Errorf("n1 noted %v, and no unanswered link", notes)
	}
	t.Logf("delivered %v of %v, dropped %v", r.Metrics["delivered"], r.Metrics["sent"], r.Drops)
	contains(t, k.guest(t, "halt n1; on n1 iw dev wlan0 info"), "type managed")
}
