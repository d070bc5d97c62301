package inventory_test

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
	"github.com/meshctl/meshctl/internal/testenv"
)

const roof = `version: 1
name: roof
kind: Physical
key: keys/roof.key
broker: {url: "SSL://192.0.2.1", username: lab, password_file: secret, tls: {ca: /etc/ca.pem}} # was hunter2
radio: {profile: 802.11B, mode: mesh, ssid: "lab #1", channel: 6, country: no, settings: {shadowing: 4}}
nodes:
  - {name: no, position: [0, 12.5]}
  - {name: 01, address: 10.77.0.1, serial: {port: /dev/ttyUSB0, reset: DTR}, radio: {interface: wlan1, tx_power: 5 dBm}}
`

const practice = `version: 1
kind: virtual
nodes: [n1, {name: n2, serial: {}}, n3]
faults:
  - {link: [n2, N3], delivery: 20%}
  - {link: [n1, n3], phantom: yes, reverse: 0.5}
  - {node: n2, clock_offset: -48h, clock_drift_ppm: 100, serial_noise: 0.001}
`

func parse(t *testing.T, text string) *inventory.Inventory {
	t.Helper()
	inv, err := inventory.Parse("/lab/kit.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return inv
}

const first mesh.Addr = 0x0a4d0001

func TestPhysicalKit(t *testing.T) {
	inv := parse(t, roof)
	radio := inventory.Radio{
		Model: scenario.Radio{Profile: scenario.Dot11b, Settings: param.Values{"shadowing": "4"}},
		Mode:  inventory.MeshPoint, Interface: "wlan0", SSID: "lab #1", BSSID: "02:ca:fe:00:00:01", Channel: 6, Country: "NO",
	}
	own := radio
	own.Interface, own.TxPower = "wlan1", 5
	public := string(inv.Public)
	inv.Public = nil
	testenv.Equal(t, "inventory", *inv, inventory.Inventory{
		Path: "/lab/kit.yaml", Name: "roof", Kind: inventory.Physical, KeyFile: "/lab/keys/roof.key",
		Subnet: netip.MustParsePrefix("10.77.0.0/24"), Radio: radio,
		Broker: inventory.Broker{URL: "ssl://192.0.2.1:8883", Username: "lab", PasswordFile: "/lab/secret", TLS: inventory.TLS{CA: "/etc/ca.pem"}},
		Nodes: []inventory.Node{
			{Name: "no", Address: first + 1, Position: &scenario.Position{Y: 12.5}, Radio: radio},
			{Name: "01", Address: first, Radio: own,
				Serial: &inventory.Serial{Port: "/dev/ttyUSB0", NodePort: "/dev/ttyS0", Baud: 115200, Reset: inventory.ResetDTR}},
		},
	})
	testenv.Equal(t, "public text", public, strings.Replace(roof, " # was hunter2", "", 1))
}

func TestVirtualKit(t *testing.T) {
	inv := parse(t, practice)
	testenv.Equal(t, "key", inv.KeyFile, "/lab/lab.key")
	testenv.Equal(t, "serial nodes", []bool{inv.Nodes[0].Serial != nil, inv.Nodes[1].Serial != nil}, []bool{false, true})
	testenv.Equal(t, "faults", inv.Faults, inventory.Faults{
		Links: []scenario.Fault{
			{Link: scenario.Link{From: first + 1, To: first + 2, Forward: scenario.Delivering(0.2), Reverse: scenario.Delivering(0.2)}},
			{Link: scenario.Link{From: first, To: first + 2, Forward: scenario.Delivering(1), Reverse: scenario.Delivering(0.5)}, Phantom: true},
		},
		Nodes: map[mesh.Name]inventory.NodeFault{"n2": {ClockOffset: -48 * time.Hour, ClockDrift: 100, SerialNoise: 0.001}},
	})
}

func TestAddressesAndSubnet(t *testing.T) {
	for _, c := range []struct{ text, subnet, last string }{
		{"nodes: 254", "10.77.0.0/24", "10.77.0.254"},
		{"nodes: 255", "10.77.0.0/23", "10.77.1.1"},
		{"subnet: 172.16.4.9/22\nnodes: 2", "172.16.4.0/22", "172.16.4.2"},
		{"nodes: [{name: a, address: 192.168.5.1}, b]", "192.168.5.0/24", "192.168.5.2"},
		{"nodes: [a, {name: b, address: 10.77.0.255}]", "10.77.0.0/23", "10.77.0.255"},
		{"nodes: [{name: a, address: 10.77.1.1}, {name: b, address: 10.77.2.1}]", "10.77.0.0/22", "10.77.2.1"},
	} {
		inv := parse(t, "version: 1\nkind: virtual\n"+c.text)
		testenv.Equal(t, c.text, []string{inv.Subnet.String(), inv.Nodes[len(inv.Nodes)-1].Address.String()}, []string{c.subnet, c.last})
	}
}

func TestEachSlipGetsOneMessage(t *testing.T) {
	for _, c := range []struct{ base, old, slip, want string }{
		{roof, "kind: Physical\n", "", `1:1: "kind" is missing`},
		{roof, "Physical", "physcal", `3:7: kind: "physcal" is not known; did you mean "physical"?`},
		{roof, "SSL://", "ssl://lab:hunter2@", "password_file"},
		{roof, "SSL://", "lab:hunter2@", "password_file"},
		{roof, "192.0.2.1", "192.0.2.1/?token=hunter2", "password_file"},
		{roof, "password_file: secret", "password: hunter2", "password does not belong in an inventory"},
		{roof, "SSL://", "", "not a broker's address"},
		{roof, "SSL://", "tcp://", "tls would go unused"},
		{roof, "username: lab, ", "", "add username"},
		{roof, "username", "listen: ':1883', username", "listen is for the embedded broker"},
		{roof, "ca:", "cert:", "give both cert and key"},
		{roof, "channel: 6", "channel: 20", "not a Wi-Fi channel"},
		{roof, "channel: 6", "bssid: 01:00:5e:00:00:01", "not a unicast MAC"},
		{roof, "channel: 6", "data_rate: 24", "is not a rate of this radio"},
		{roof, "channel: 6", "basic_rate: auto", "is not a rate of this radio"},
		{roof, "channel: 6", "data_rate: 2, basic_rate: 5.5", "basic_rate is 5.5, above data_rate at 2"},
		{roof, "channel: 6", "channel: 36, data_rate: 11", "there is no 11 Mbit/s on channel 36"},
		{roof, "settings: {", "data_rate: 2, settings: {data_rate: 11, ", "this says 2, and data_rate under settings says 11"},
		{roof, "shadowing", "shadowng", `did you mean "shadowing"?`},
		{roof, "wlan1", "wlan1;reboot", "cannot be an interface"},
		{roof, "name: 01", "name: NO", `9:12: a node called "NO" is already on line 8`},
		{roof, "name: 01", "name: ../x", "cannot be a name"},
		{roof, "name: no", "name: no, address: 10.77.0.1", "the address 10.77.0.1 is already on line 8"},
		{roof, "name: no", "name: no, address: 192.168.1.1", "give all nodes addresses in one subnet"},
		{roof, "10.77.0.1", "224.0.0.1", "cannot belong to one node"},
		{roof, "name: no", "name: no, serial: {port: /dev/ttyUSB0}", "the port /dev/ttyUSB0 of the controller is already on line 8"},
		{roof, "port: /dev/ttyUSB0, ", "", "needs a port"},
		{roof, "12.5", "12,5", "takes two values"},
		{roof, "nodes:", "faults: [{link: [no, 01], delivery: 0}]\nnodes:", "only into a virtual kit"},
		{practice, "nodes:", "subnet: 10.0.0.0/30\nnodes:", "too small for 3 nodes"},
		{practice, "N3", "n2", "both ends are"},
		{practice, "N3", "n33", `did you mean "n3"?`},
		{practice, "[n1, n3]", "[n3, n2]", "already on line 5"},
		{practice, "20%", "20", "write 20% if it is a percentage"},
		{practice, ", delivery: 20%", "", "leaves the link as it is"},
		{practice, "node: n2", "node: n1", "needs a serial line"},
		{practice, "kind: virtual", "duration: 5s", "this is a test plan"},
	} {
		_, err := inventory.Parse("kit.yaml", []byte(strings.Replace(c.base, c.old, c.slip, 1)))
		if err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "\n") || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q for %q: got %v, want only %q", c.slip, c.old, err, c.want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(roof)
	f.Add(practice)
	f.Fuzz(func(t *testing.T, text string) {
		inv, err := inventory.Parse("kit.yaml", []byte(text))
		if err != nil {
			return
		}
		seen := map[mesh.Addr]bool{}
		for _, node := range inv.Nodes {
			if node.Name.Validate() != nil || seen[node.Address] || !inv.Subnet.Contains(node.Address.IP()) {
				t.Errorf("accepted %+v in %v", node, inv.Subnet)
			}
			seen[node.Address] = true
		}
	})
}
